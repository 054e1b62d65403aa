# An instrument's depth decides which row a New pushes off the book, so no book is exact without it.
#
# Until the definition arrives the book is kept at full depth. That is provably right for as long as no row is
# pushed below the deepest level that the exchange has itself named.

from libc.stdint cimport uint8_t

cimport mdp3_values as codes
from feedhandler.book.levels cimport ALL_ROWS, ASKS, BIDS, IMPLIED_ASKS, IMPLIED_BIDS, Update, blank_rows, is_empty_book
from feedhandler.book.levels cimport is_filled, side_capacity, side_start
from feedhandler.book.rows cimport MAX_DEPTH, MAX_IMPLIED_DEPTH, Book
from feedhandler.feed.recovery.current cimport forget_history, lose_book
from feedhandler.feed.state.channel cimport Channel, touch
from feedhandler.feed.state.instrument cimport Instrument
from feedhandler.records.layout cimport DEPTH_CHANGED, DEPTH_KNOWN, DEPTH_UNSUPPORTED


cdef inline void retry_with_depth(Instrument* instrument) noexcept nogil:
    if instrument.anchor.is_set:
        instrument.should_join = True
        instrument.cure = DEPTH_KNOWN


cdef inline void learn_depth(Instrument* instrument, int side, int level) noexcept nogil:
    """Notes a level that the exchange has named."""
    if side >= IMPLIED_BIDS:
        if instrument.depths[1] == 0:
            # Implied books are always this deep, so one that the definition left out can still be kept.
            instrument.depths[1] = MAX_IMPLIED_DEPTH
            blank_rows(instrument.book.rows + side_start(IMPLIED_BIDS), 2 * MAX_IMPLIED_DEPTH, instrument.exact)
            instrument.changed_rows = ALL_ROWS
    elif not instrument.has_depth and instrument.proven_depth < level <= MAX_DEPTH:
        instrument.proven_depth = level
        retry_with_depth(instrument)


cdef inline bint outgrows_depth(
    const Channel* channel, Instrument* instrument, const Book* book, const Update* update
) noexcept nogil:
    """Whether the entry pushes a row to a level that may not exist."""
    if instrument.has_depth or instrument.proven_depth == MAX_DEPTH:
        return False
    if update.action != codes.MDUpdateAction_New or update.side >= IMPLIED_BIDS:
        return False
    if not is_filled(book.rows + side_start(update.side) + instrument.proven_depth - 1):
        return False
    # A channel heard whole from its first packet with no definition and no feed of them has none to wait for.
    if not channel.expects_definitions and not channel.loss_reason:
        instrument.proven_depth += 1
        return False
    return True


cdef inline void resize_sides(Channel* channel, Instrument* instrument, bint implied, uint8_t depth) noexcept nogil:
    cdef int first = IMPLIED_BIDS if implied else BIDS
    cdef int last = IMPLIED_ASKS if implied else ASKS
    cdef int kept = instrument.depths[implied], side
    cdef bint hides_rows = False
    instrument.depths[implied] = depth
    for side in range(first, last + 1):
        if depth < kept:
            blank_rows(instrument.book.rows + side_start(side) + depth, side_capacity(side) - depth, True)
        elif depth > kept > 0:
            hides_rows |= is_filled(instrument.book.rows + side_start(side) + kept - 1)
    if hides_rows:
        lose_book(channel, instrument, DEPTH_CHANGED)


cdef inline void define_depths(
    Channel* channel, Instrument* instrument, uint8_t depth, uint8_t implied_depth
) noexcept nogil:
    """Applies a definition's depths. An outright depth of 0 means that it gave none."""
    cdef bint was_too_deep = instrument.is_too_deep
    touch(channel, instrument)
    instrument.changed_rows = ALL_ROWS
    instrument.is_too_deep = depth > MAX_DEPTH or implied_depth > MAX_IMPLIED_DEPTH
    channel.too_deep_count += instrument.is_too_deep - was_too_deep
    if instrument.is_too_deep or was_too_deep:
        forget_history(instrument)
        lose_book(channel, instrument, DEPTH_UNSUPPORTED)
        instrument.reason = DEPTH_UNSUPPORTED if instrument.is_too_deep else DEPTH_CHANGED
    if instrument.is_too_deep:
        return

    cdef bint was_implied = (is_filled(instrument.book.rows + side_start(IMPLIED_BIDS))
                             or is_filled(instrument.book.rows + side_start(IMPLIED_ASKS)))
    if implied_depth or not was_implied:
        resize_sides(channel, instrument, True, implied_depth)
    if depth == 0:
        return
    cdef bint is_first = not instrument.has_depth
    if not is_first and depth != instrument.depths[0]:
        # Entries and snapshots from before now were written for the old depth.
        forget_history(instrument)
        instrument.valid_from = channel.position
    resize_sides(channel, instrument, False, depth)
    if is_first and depth < MAX_DEPTH:
        # Rows that should have been pushed off may since have come back up.
        if not instrument.exact or depth < instrument.proven_depth and not is_empty_book(&instrument.book):
            lose_book(channel, instrument, DEPTH_CHANGED)
    instrument.has_depth = True
    instrument.proven_depth = depth
    retry_with_depth(instrument)
