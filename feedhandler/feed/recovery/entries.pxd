# Applies one entry of the incremental feed to its instrument.

from libc.stdint cimport uint32_t, uint64_t

cimport mdp3_values as codes
from feedhandler.book.levels cimport ALL_ROWS, APPLIED_UNCHECKED, BAD_LEVEL, BAD_PRICE, CLEAR_BOOK, IMPLIED_BIDS
from feedhandler.book.levels cimport NO_SIDE, Outcome, Update, apply_update, clear_book, rows_changed
from feedhandler.feed.publishing.books cimport set_state
from feedhandler.feed.recovery.current cimport anchor_own_book, fault, forget_history, instrument_for, lose_book
from feedhandler.feed.recovery.current cimport start_empty
from feedhandler.feed.recovery.depth cimport learn_depth, outgrows_depth
from feedhandler.feed.state.cache cimport Entry, cache_entry
from feedhandler.feed.state.channel cimport Channel, is_current, touch
from feedhandler.feed.state.instrument cimport Instrument
from feedhandler.hints cimport Outlined, likely, unlikely
from feedhandler.records.layout cimport DEPTH_UNKNOWN, GAP_FILLED, IN_RECOVERY, INVALID_ENTRY, LEVEL_OUT_OF_RANGE
from feedhandler.records.layout cimport NORMAL, PRICE_MISMATCH, RESET, RPT_SEQ_BREAK, RPT_SEQ_CONTINUES, SNAPSHOT


cdef inline Outlined doubt_continuity(Channel* channel) noexcept nogil:
    """Every RptSeq has begun again, so one that seems to continue from before the hole does so by chance."""
    cdef Instrument* instrument
    cdef uint32_t index
    if channel.hidden_reset_through == channel.lost_through:
        return
    channel.hidden_reset_through = channel.lost_through
    for index in range(channel.instruments.count):
        instrument = channel.instruments.all[index]
        if instrument.basis_position < channel.lost_through and instrument.rpt_seq:
            if instrument.anchor.position < channel.lost_through:
                instrument.anchor.is_set = instrument.should_join = False
            instrument.valid_from = max(instrument.valid_from, channel.lost_through)
            if instrument.exact:
                lose_book(channel, instrument, RESET)


cdef inline bint bridge_rpt_seq(Channel* channel, Instrument* instrument, const Entry* entry) noexcept nogil:
    """Deals with an entry that does not follow the last one. False if it is to be skipped."""
    cdef bint current = is_current(channel, instrument)
    cdef bint is_first = instrument.exact and instrument.rpt_seq == instrument.basis_rpt_seq
    if entry.rpt_seq > instrument.rpt_seq:
        if is_first and current and instrument.rpt_seq_is_open:
            return True
        anchor_own_book(instrument)
    else:
        if is_first and instrument.basis == SNAPSHOT and (current or entry.position <= instrument.position):
            return False
        forget_history(instrument)
        if not current:
            # A reset was among the lost packets.
            instrument.valid_from = channel.lost_through
            doubt_continuity(channel)
            if entry.rpt_seq == 1:
                start_empty(instrument, RPT_SEQ_CONTINUES, 0, entry.position)
                return True
    if current:
        instrument.valid_from = entry.position
        fault(channel, instrument, RPT_SEQ_BREAK)
    else:
        lose_book(channel, instrument, RPT_SEQ_BREAK)
    return True


cdef inline void check_depth(Channel* channel, Instrument* instrument, const Update* update) noexcept nogil:
    if update.action != codes.MDUpdateAction_DeleteThru:
        learn_depth(instrument, update.side, update.level)
    if instrument.exact and outgrows_depth(channel, instrument, &instrument.book, update):
        anchor_own_book(instrument)
        instrument.exact = False
        set_state(channel, instrument, IN_RECOVERY, DEPTH_UNKNOWN)


cdef inline void update_book(Channel* channel, Instrument* instrument, const Update* update) noexcept nogil:
    cdef bint implied = update.side >= IMPLIED_BIDS
    if unlikely(update.side == CLEAR_BOOK):
        clear_book(&instrument.book)
        instrument.changed_rows = ALL_ROWS
        return
    if unlikely(instrument.depths[1] == 0 if implied else instrument.proven_depth < instrument.depths[0]):
        check_depth(channel, instrument, update)
    cdef Outcome outcome = apply_update(&instrument.book, instrument.depths[implied], update)
    if likely(outcome <= APPLIED_UNCHECKED):
        instrument.changed_rows |= rows_changed(update)
        instrument.unchecked_sides |= (outcome == APPLIED_UNCHECKED) << update.side
    elif outcome == BAD_PRICE:
        fault(channel, instrument, PRICE_MISMATCH)
    else:
        fault(channel, instrument, LEVEL_OUT_OF_RANGE if outcome == BAD_LEVEL else INVALID_ENTRY)


cdef inline void apply_entry(
    Channel* channel, Instrument* instrument, const Entry* entry, uint64_t transact_time
) noexcept nogil:
    touch(channel, instrument)
    if unlikely(entry.position < instrument.position):
        # From a late packet, and older than what the instrument has: it can only complete the cache.
        if instrument.state != NORMAL and entry.position >= max(channel.cleared_position, instrument.valid_from):
            cache_entry(&channel.cache, &instrument.chain, entry)
            instrument.should_join = instrument.anchor.is_set
            instrument.cure = GAP_FILLED
        return
    if unlikely(entry.rpt_seq != instrument.rpt_seq + 1) and not bridge_rpt_seq(channel, instrument, entry):
        return
    if entry.update.side != NO_SIDE:
        update_book(channel, instrument, &entry.update)
        if unlikely(instrument.first_book_position <= channel.ever_lost_through):
            instrument.first_book_position = entry.position
            instrument.first_book_rpt_seq = entry.rpt_seq
    if instrument.state != NORMAL or channel.shared.audits:
        cache_entry(&channel.cache, &instrument.chain, entry)
    instrument.rpt_seq = entry.rpt_seq
    instrument.position = entry.position
    instrument.transact_time = transact_time


cdef inline Instrument* use_rpt_seq(
    Channel* channel, int security_id, uint32_t rpt_seq, uint64_t position, uint64_t transact_time
) noexcept nogil:
    """For an entry that leaves the book alone."""
    cdef Entry entry = Entry(Update(0, 0, 0, NO_SIDE, 0, 0), position, rpt_seq)
    cdef Instrument* instrument = instrument_for(channel, security_id)
    if instrument != NULL:
        apply_entry(channel, instrument, &entry, transact_time)
    return instrument
