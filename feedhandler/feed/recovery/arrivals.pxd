# How an instrument comes to exist, and how it is flagged with its channel.

from libc.stdint cimport int32_t, uint8_t

from feedhandler.book.levels cimport forget_book
from feedhandler.book.rows cimport MAX_DEPTH
from feedhandler.feed.publishing.details cimport restate_status
from feedhandler.feed.recovery.current.details cimport begin_instrument
from feedhandler.feed.recovery.current.orders cimport set_order_state
from feedhandler.feed.recovery.current.questions cimport is_current
from feedhandler.feed.recovery.current.states cimport review_flags, set_quote, set_state
from feedhandler.feed.recovery.daily cimport fill_from_file
from feedhandler.feed.recovery.definitions cimport FROM_ELSEWHERE, define
from feedhandler.feed.recovery.sides cimport usual_implied_depth
from feedhandler.feed.state.channel cimport MAX_INSTRUMENTS, Channel, is_selected
from feedhandler.feed.state.instrument cimport Instrument
from feedhandler.feed.state.instrument_table cimport add_instrument, find_instrument
from feedhandler.hints cimport Outlined, likely
from feedhandler.mdp.catalog cimport Entry, find_entry, legs_of
from feedhandler.records.layout cimport FEED_RESUMED, GAP_FILLED, IN_RECOVERY, SILENCE


cdef inline void flag_instrument(Channel* channel, Instrument* instrument, uint8_t reason) noexcept nogil:
    """It keeps its rows, in case it proves to have lost nothing."""
    cdef bint flags_changed = review_flags(channel, instrument)
    set_state(channel, instrument, IN_RECOVERY, reason)
    set_quote(channel, instrument, False, False)
    if flags_changed:
        restate_status(channel, instrument)
    instrument.recovery.cure = 0
    if instrument.orders != NULL:
        set_order_state(channel, instrument, IN_RECOVERY, reason)
        instrument.orders.cure = FEED_RESUMED if reason == SILENCE else GAP_FILLED


cdef inline void define_from_catalog(Channel* channel, Instrument* instrument) noexcept nogil:
    cdef const Entry* entry = find_entry(channel.shared.catalog, instrument.security_id)
    if entry != NULL:
        channel.expects_definitions = True
        define(channel, instrument, &entry.terms, legs_of(channel.shared.catalog, entry), 0, FROM_ELSEWHERE,
               channel.proof.join_position)
        fill_from_file(channel, instrument, &entry.daily)


cdef inline Outlined meet_instrument(Channel* channel, int32_t security_id) noexcept nogil:
    cdef Instrument* instrument = NULL
    if channel.shared.instrument_count < MAX_INSTRUMENTS:
        instrument = add_instrument(&channel.instruments, security_id)
    if instrument == NULL:
        channel.counters.refused_instruments += 1
        return
    channel.shared.instrument_count += 1
    instrument.selected = instrument.details.is_selected_by_id = is_selected(channel.shared, security_id)
    instrument.depths[0], instrument.depths[1] = MAX_DEPTH, usual_implied_depth(channel)
    instrument.depth.proven, instrument.depth.doubted_at = 1, channel.sending_time
    forget_book(&instrument.published, MAX_DEPTH, instrument.depths[1])
    if instrument.orders != NULL:
        instrument.orders.table.allowance = instrument.orders.anchor.allowance = &channel.shared.order_allowance
    begin_instrument(channel, instrument)
    channel.undefined_count += 1
    channel.definitions.stranger_time = channel.sending_time
    channel.shared.has_requests = True
    if channel.shared.catalog != NULL:
        define_from_catalog(channel, instrument)
    if channel.proof.stall_reason or not is_current(channel, instrument):
        flag_instrument(channel, instrument, channel.proof.stall_reason or channel.proof.loss_reason)


cdef inline Instrument* instrument_for(Channel* channel, int32_t security_id) noexcept nogil:
    """NULL past the limit on instruments."""
    cdef Instrument* instrument = find_instrument(&channel.instruments, security_id)
    if likely(instrument != NULL):
        return instrument
    meet_instrument(channel, security_id)
    return find_instrument(&channel.instruments, security_id)
