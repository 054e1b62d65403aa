# How an instrument comes to exist, and how its book gains or loses the standing of being exact.

from libc.stdint cimport int32_t, uint8_t, uint32_t, uint64_t

from feedhandler.book.levels cimport ALL_ROWS, clear_book, copy_book, forget_book
from feedhandler.book.rows cimport MAX_DEPTH, MAX_IMPLIED_DEPTH
from feedhandler.feed.publishing.books cimport set_state
from feedhandler.feed.recovery.order_books cimport set_order_state
from feedhandler.feed.state.cache cimport Chain
from feedhandler.feed.state.channel cimport MAX_INSTRUMENTS, Channel, is_current, is_selected, touch
from feedhandler.feed.state.instrument cimport Instrument, add_instrument, find_instrument
from feedhandler.hints cimport Outlined, likely
from feedhandler.records.layout cimport ABSENT_FROM_LOOP, GAP_FILLED, IN_RECOVERY, UNANNOUNCED


cdef inline void mark_exact(Instrument* instrument, uint8_t basis, uint32_t rpt_seq, uint64_t position) noexcept nogil:
    instrument.exact = True
    instrument.basis = basis
    instrument.is_presumed = basis == ABSENT_FROM_LOOP
    instrument.basis_rpt_seq = rpt_seq
    instrument.basis_position = position
    instrument.rpt_seq_is_open = False
    instrument.changed_rows = ALL_ROWS
    instrument.unchecked_sides = 0


cdef inline void forget_history(Instrument* instrument) noexcept nogil:
    instrument.chain = Chain(0, 0)
    instrument.anchor.is_set = False
    instrument.should_join = False


cdef inline Outlined start_empty(
    Instrument* instrument, uint8_t reason, uint32_t rpt_seq, uint64_t position
) noexcept nogil:
    clear_book(&instrument.book)
    mark_exact(instrument, reason, rpt_seq, position)
    forget_history(instrument)
    instrument.rpt_seq = rpt_seq
    instrument.position = position
    instrument.cure = reason
    instrument.first_book_position = 0


cdef inline Outlined anchor_own_book(Instrument* instrument) noexcept nogil:
    """Keeps an exact book that is about to fall behind, unless a snapshot already serves."""
    if instrument.exact and not instrument.anchor.is_set:
        copy_book(&instrument.anchor.book, &instrument.book)
        instrument.anchor.rpt_seq = instrument.rpt_seq
        instrument.anchor.position = instrument.position
        instrument.anchor.transact_time = instrument.transact_time
        instrument.anchor.source = 0
        instrument.anchor.is_set = True


cdef inline void anchor_empty(
    Instrument* instrument, uint8_t source, uint32_t rpt_seq, uint64_t position
) noexcept nogil:
    clear_book(&instrument.anchor.book)
    instrument.anchor.rpt_seq = rpt_seq
    instrument.anchor.position = position
    instrument.anchor.transact_time = 0
    instrument.anchor.source = source
    instrument.anchor.is_set = True
    instrument.should_join = True


cdef inline Outlined lose_book(Channel* channel, Instrument* instrument, uint8_t reason) noexcept nogil:
    """Makes every level unknown."""
    forget_book(&instrument.book, instrument.depths[0], instrument.depths[1])
    instrument.exact = False
    instrument.changed_rows = ALL_ROWS
    instrument.unchecked_sides = 0
    set_state(channel, instrument, IN_RECOVERY, reason)


cdef inline void fault(Channel* channel, Instrument* instrument, uint8_t reason) noexcept nogil:
    """The feed contradicts the book."""
    channel.counters.book_faults += 1
    lose_book(channel, instrument, reason)


cdef inline Outlined meet_instrument(Channel* channel, int32_t security_id) noexcept nogil:
    cdef Instrument* instrument = NULL
    if channel.shared.instrument_count < MAX_INSTRUMENTS:
        instrument = add_instrument(&channel.instruments, security_id, channel.shared.keeps_orders)
    if instrument == NULL:
        channel.counters.refused_instruments += 1
        return
    channel.shared.instrument_count += 1
    instrument.selected = instrument.is_selected_by_id = is_selected(channel.shared, security_id)
    instrument.state = UNANNOUNCED
    instrument.depths[0] = MAX_DEPTH
    instrument.depths[1] = MAX_IMPLIED_DEPTH
    instrument.proven_depth = 1
    start_empty(instrument, channel.blank_reason, 0, channel.blank_position)
    instrument.rpt_seq_is_open = channel.blank_rpt_seq_is_open
    forget_book(&instrument.published, MAX_DEPTH, MAX_IMPLIED_DEPTH)
    channel.undefined_count += 1
    channel.definition_strangers += 1
    channel.shared.has_requests = True
    if instrument.orders != NULL:
        instrument.orders.table.allowance = instrument.orders.anchor.allowance = &channel.shared.order_allowance
        instrument.orders.state = UNANNOUNCED
        instrument.orders.exact = True
        instrument.orders.position = instrument.orders.cached_after = channel.blank_position
        instrument.orders.cure = channel.blank_reason
    if channel.shared.catalog_count:
        channel.shared.define_from_catalog(channel, instrument)
    if channel.stall_reason or not is_current(channel, instrument):
        if instrument.orders != NULL:
            set_order_state(channel, instrument, IN_RECOVERY, channel.stall_reason or channel.loss_reason)
            instrument.orders.cure = GAP_FILLED
        set_state(channel, instrument, IN_RECOVERY, channel.stall_reason or channel.loss_reason)
        instrument.cure = 0
    touch(channel, instrument)


cdef inline Instrument* instrument_for(Channel* channel, int32_t security_id) noexcept nogil:
    """NULL past the limit on instruments."""
    cdef Instrument* instrument = find_instrument(&channel.instruments, security_id)
    if likely(instrument != NULL):
        return instrument
    meet_instrument(channel, security_id)
    return find_instrument(&channel.instruments, security_id)
