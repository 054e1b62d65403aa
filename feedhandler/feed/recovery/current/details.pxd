# Since when an instrument's definition, status and statistics are known.

from libc.stdint cimport uint64_t

from feedhandler.feed.recovery.current.orders cimport set_orders_empty
from feedhandler.feed.recovery.current.questions cimport is_confirmed
from feedhandler.feed.recovery.current.rows cimport start_empty
from feedhandler.feed.recovery.current.states cimport announce_flags
from feedhandler.feed.state.channel cimport Channel, ChannelProof
from feedhandler.feed.state.instrument cimport Instrument, Proof
from feedhandler.records.layout cimport UNANNOUNCED

cdef enum:
    # A position before any packet.
    LONG_AGO = 1


cdef inline void confirm_definition(Channel* channel, Instrument* instrument, uint64_t position) noexcept nogil:
    instrument.proof.definition = max(instrument.proof.definition, position)
    if position >= channel.proof.week_position:
        note_active(channel, instrument)
    if is_confirmed(channel, instrument):
        instrument.proof.may_be_reused = False


cdef inline void note_active(const Channel* channel, Instrument* instrument) noexcept nogil:
    instrument.proof.week = channel.proof.week


cdef inline void unconfirm_definition(Instrument* instrument) noexcept nogil:
    instrument.proof.definition = 0


cdef inline void outdate_definition(Instrument* instrument) noexcept nogil:
    instrument.proof.definition = LONG_AGO


cdef inline void set_leftover(const Channel* channel, Instrument* instrument) noexcept nogil:
    outdate_definition(instrument)
    instrument.proof.may_be_reused = True
    instrument.proof.week = channel.proof.week - 1


cdef inline void doubt_identity(Channel* channel, Instrument* instrument) noexcept nogil:
    instrument.proof.may_be_reused = not is_confirmed(channel, instrument)


cdef inline void confirm_status(Instrument* instrument, uint64_t position) noexcept nogil:
    if position > instrument.proof.disowned_through:
        instrument.proof.status = max(instrument.proof.status, position)


cdef inline void confirm_statistics(Instrument* instrument, uint64_t session, uint64_t daily) noexcept nogil:
    cdef Proof* proof = &instrument.proof
    proof.session_statistics = max(proof.session_statistics, session * (session > proof.disowned_through))
    proof.daily_statistics = max(proof.daily_statistics, daily * (daily > proof.disowned_through))


cdef inline void set_disowned(Instrument* instrument, uint64_t position, uint64_t time) noexcept nogil:
    instrument.proof.disowned_through, instrument.proof.disowned_time = position, time


cdef inline void doubt_status(Instrument* instrument) noexcept nogil:
    instrument.proof.status = 0


cdef inline void doubt_statistics(Channel* channel, Instrument* instrument, bint daily_too) noexcept nogil:
    instrument.proof.session_statistics = 0
    if daily_too:
        instrument.proof.daily_statistics = 0
    channel.snapshots.wanted_position = channel.position
    channel.shared.has_requests = True


cdef inline void doubt_daily_statistics(Instrument* instrument) noexcept nogil:
    instrument.proof.daily_statistics = 0


cdef inline void withdraw_flags(Channel* channel, Instrument* instrument) noexcept nogil:
    instrument.proof.status = instrument.proof.session_statistics = 0
    announce_flags(channel, instrument)


cdef inline void begin_instrument(Channel* channel, Instrument* instrument) noexcept nogil:
    """An instrument never seen has had no book, status or statistics, as far as the channel has been heard."""
    cdef const ChannelProof* proof = &channel.proof
    instrument.state = UNANNOUNCED
    instrument.proof.week = proof.week
    start_empty(channel, instrument, proof.blank_reason, 0, proof.blank_position, proof.blank_rpt_seq_is_open)
    confirm_status(instrument, 0 if channel.expects_definitions else proof.opening_position)
    confirm_statistics(instrument, proof.blank_position, max(proof.week_position, proof.cleared_position))
    if instrument.orders != NULL:
        instrument.orders.state = UNANNOUNCED
        set_orders_empty(instrument.orders, proof.blank_reason, proof.blank_position)
