# Joins an instrument's anchor up with its cached entries.

from libc.stdint cimport uint32_t

from feedhandler.book.levels cimport ALL_SIDES, APPLIED_UNCHECKED, CLEAR_BOOK, IMPLIED_BIDS, NO_SIDE, SIDE_COUNT
from feedhandler.book.levels cimport apply_update, are_ordered, clear_book, copy_book, is_filled, side_capacity
from feedhandler.book.levels cimport side_start
from feedhandler.book.rows cimport Book
from feedhandler.feed.arbitration.arbiter cimport newest_time
from feedhandler.feed.recovery.audit cimport audit_orders, differs_from_snapshot
from feedhandler.feed.recovery.current cimport forget_history, lose_book, mark_exact
from feedhandler.feed.recovery.depth cimport learn_depth, outgrows_depth
from feedhandler.feed.state.cache cimport Entry, gather_run
from feedhandler.feed.state.channel cimport Channel, is_current
from feedhandler.feed.state.instrument cimport Anchor, Instrument
from feedhandler.records.layout cimport AUDIT_DIFFERENCE, SNAPSHOT

cdef enum Attempt:
    JOINED
    # Entries are missing or the depth is unknown; either may yet change.
    NOT_YET
    CONTRADICTED
    # The anchor's book will not take an entry that followed it.
    REFUSED_ENTRY


cdef inline bint fits_depth(const Instrument* instrument, const Book* book) noexcept nogil:
    cdef int side, depth
    for side in range(SIDE_COUNT):
        depth = instrument.depths[side >= IMPLIED_BIDS]
        if depth < side_capacity(side) and is_filled(book.rows + side_start(side) + depth):
            return False
    return True


cdef inline Attempt replay_cache(Channel* channel, Instrument* instrument, Book* book) noexcept nogil:
    cdef uint32_t count = instrument.rpt_seq - instrument.anchor.rpt_seq, index
    cdef const Entry* entry
    cdef int depth
    if not gather_run(&channel.cache, &instrument.chain, instrument.anchor.rpt_seq, count):
        return NOT_YET
    for index in range(count):
        entry = channel.cache.run[index]
        # The snapshot claims to cover this packet yet lacks its entry: a reset may hide in the hole between.
        if entry.position < min(instrument.anchor.position, channel.lost_through):
            return CONTRADICTED
        if entry.update.side == CLEAR_BOOK:
            clear_book(book)
        elif entry.update.side != NO_SIDE:
            if entry.update.side >= IMPLIED_BIDS or entry.update.level <= instrument.depths[0]:
                learn_depth(instrument, entry.update.side, entry.update.level)
            if outgrows_depth(channel, instrument, book, &entry.update):
                return NOT_YET
            depth = instrument.depths[entry.update.side >= IMPLIED_BIDS]
            if apply_update(book, depth, &entry.update) > APPLIED_UNCHECKED:
                return REFUSED_ENTRY
    return JOINED


cdef inline bint claims_entry_early(Channel* channel, const Instrument* instrument) noexcept nogil:
    return (gather_run(&channel.cache, &instrument.chain, instrument.anchor.rpt_seq - 1, 1)
            and channel.cache.run[0].position > instrument.anchor.position)


cdef inline bint is_across_reset(Channel* channel, const Instrument* instrument) noexcept nogil:
    """Whether a reset lies between the snapshot and our entries, so that their RptSeq values cannot be compared."""
    cdef const Anchor* anchor = &instrument.anchor
    if anchor.source != SNAPSHOT or anchor.rpt_seq == 0:
        return False
    if anchor.transact_time <= instrument.transact_time:
        # A hole may hide a reset that followed it.
        return anchor.position < channel.ever_lost_through and claims_entry_early(channel, instrument)
    # It has a newer event than any of ours, so it may have outrun a restart.
    if anchor.rpt_seq == instrument.rpt_seq:
        return instrument.position > anchor.position
    return anchor.transact_time > newest_time(&channel.arbiter) or claims_entry_early(channel, instrument)


cdef inline Attempt attempt_join(Channel* channel, Instrument* instrument, Book* book) noexcept nogil:
    cdef Anchor* anchor = &instrument.anchor
    if not fits_depth(instrument, book):
        return CONTRADICTED
    if anchor.rpt_seq > instrument.rpt_seq:
        return JOINED if instrument.position <= anchor.position else CONTRADICTED
    if (anchor.source == SNAPSHOT and anchor.rpt_seq < instrument.rpt_seq and not is_current(channel, instrument)
            and anchor.position >= channel.lost_through and anchor.transact_time > instrument.transact_time):
        # Newer than all we have, with a lower RptSeq: a reset was lost, and the snapshot stands alone.
        instrument.rpt_seq = anchor.rpt_seq
        instrument.valid_from = anchor.position
        forget_history(instrument)
        return JOINED
    return CONTRADICTED if is_across_reset(channel, instrument) else replay_cache(channel, instrument, book)


cdef inline void check_against_anchor(Channel* channel, Instrument* instrument) noexcept nogil:
    """Compares a Normal book with its snapshot, brought forward to the same RptSeq."""
    cdef Anchor* anchor = &instrument.anchor
    cdef Book book
    copy_book(&book, &anchor.book)
    cdef Attempt attempt = attempt_join(channel, instrument, &book)
    cdef bint is_comparable = attempt == JOINED or attempt == REFUSED_ENTRY
    if is_comparable and differs_from_snapshot(channel, instrument, &book if attempt == JOINED else &anchor.book):
        lose_book(channel, instrument, AUDIT_DIFFERENCE)
        return
    anchor.is_set = instrument.should_join = False
    if attempt == JOINED and anchor.rpt_seq <= instrument.rpt_seq:
        instrument.is_presumed = False
        if channel.shared.audits:
            audit_orders(channel, instrument, True)


cdef inline void join_anchor(Channel* channel, Instrument* instrument) noexcept nogil:
    """Call between events, once the incremental feed has reached the anchor."""
    cdef Anchor* anchor = &instrument.anchor
    cdef Book book
    copy_book(&book, &anchor.book)
    cdef Attempt attempt = attempt_join(channel, instrument, &book)
    instrument.should_join = False
    # An instrument that is not current may have been cut off in mid-event, with its levels out of order.
    cdef bint is_whole = is_current(channel, instrument) or anchor.rpt_seq >= instrument.rpt_seq
    if attempt == JOINED and is_whole and not are_ordered(&book, ALL_SIDES):
        attempt = CONTRADICTED
    anchor.is_set = attempt == NOT_YET
    if attempt != JOINED:
        return
    copy_book(&instrument.book, &book)
    if anchor.source:
        mark_exact(instrument, anchor.source, anchor.rpt_seq, anchor.position)
        instrument.cure = anchor.source
    else:
        mark_exact(instrument, instrument.basis, instrument.basis_rpt_seq, instrument.basis_position)
    instrument.unchecked_sides = 0 if is_whole else ALL_SIDES
    instrument.rpt_seq = max(instrument.rpt_seq, anchor.rpt_seq)
    instrument.position = max(instrument.position, anchor.position)
    instrument.transact_time = max(instrument.transact_time, anchor.transact_time)
