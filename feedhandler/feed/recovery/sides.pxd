# The shape of a book's sides: the implied depth, sides deeper than we hold, and which way prices run.

from feedhandler.book.levels cimport ALL_ROWS, ALL_SIDES, IMPLIED_ASKS, IMPLIED_BIDS, IMPLIED_SIDES, OUTRIGHT_SIDES
from feedhandler.book.levels cimport SIDE_COUNT, blank_rows, forget_sides, is_filled, is_known_empty, side_start
from feedhandler.book.pushes cimport clear_pushes
from feedhandler.book.rows cimport IMPLIED_CAPACITY, MAX_DEPTH, USUAL_IMPLIED_DEPTH, Book, Level
from feedhandler.feed.recovery.current.questions cimport is_as_given, is_exactly_empty, is_too_deep
from feedhandler.feed.recovery.current.rows cimport lose_rows
from feedhandler.feed.state.channel cimport Channel
from feedhandler.feed.state.instrument cimport Instrument
from feedhandler.feed.state.instrument_table cimport drop_anchor
from feedhandler.records.layout cimport DEPTH_CHANGED, DEPTH_UNSUPPORTED, LEVELS_OUT_OF_ORDER, Terms

cdef enum:
    FX_SPOT_PLUS_CHANNEL = 330


cdef inline int implied_rows(const Book* book) noexcept nogil:
    """Those of the longer side."""
    cdef const Level* bids = book.rows + side_start(IMPLIED_BIDS)
    cdef const Level* asks = book.rows + side_start(IMPLIED_ASKS)
    cdef int count = IMPLIED_CAPACITY
    while count and not (is_filled(bids + count - 1) or is_filled(asks + count - 1)):
        count -= 1
    return count


cdef inline int usual_implied_depth(const Channel* channel) noexcept nogil:
    return IMPLIED_CAPACITY if channel.id == FX_SPOT_PLUS_CHANNEL else USUAL_IMPLIED_DEPTH


cdef inline void keep_implied_book(Channel* channel, Instrument* instrument, int levels) noexcept nogil:
    """For one that no definition has told of, and that has shown this many levels."""
    cdef int kept = instrument.depths[1]
    instrument.depths[1] = max(usual_implied_depth(channel), levels)
    instrument.changed_rows = ALL_ROWS
    if kept:
        lose_rows(channel, instrument, IMPLIED_SIDES, DEPTH_CHANGED)
    elif not instrument.proof.is_exact:
        forget_sides(&instrument.book, IMPLIED_SIDES, 0, instrument.depths[1])


cdef inline void define_implied_depth(Channel* channel, Instrument* instrument, bint was_assumed) noexcept nogil:
    cdef int depth = min(<int>instrument.details.terms.implied_depth, <int>IMPLIED_CAPACITY)
    cdef int kept = instrument.depths[1], side
    cdef Level* rows
    cdef bint hides_rows = False
    if depth == 0 and implied_rows(&instrument.book):
        return
    instrument.depths[1] = depth
    for side in range(IMPLIED_BIDS, SIDE_COUNT):
        rows = instrument.book.rows + side_start(side)
        if depth < kept:
            blank_rows(rows + depth, IMPLIED_CAPACITY - depth, True)
        elif depth > kept:
            hides_rows |= not is_known_empty(rows + kept - 1) if kept else not instrument.proof.is_exact
    if was_assumed and depth > kept > 0:
        # A row that we pushed off may since have come back into view.
        hides_rows = not (is_as_given(instrument) or is_exactly_empty(instrument) and instrument.rpt_seq == 0)
    if hides_rows and not instrument.unheld_sides & IMPLIED_SIDES:
        lose_rows(channel, instrument, IMPLIED_SIDES, DEPTH_CHANGED)


cdef inline void note_unheld_sides(Channel* channel, Instrument* instrument) noexcept nogil:
    """Gives up the sides that its definition makes deeper than a record, and takes back those that now fit."""
    cdef const Terms* terms = &instrument.details.terms
    cdef int unheld = OUTRIGHT_SIDES * (terms.depth > MAX_DEPTH)
    unheld |= IMPLIED_SIDES * (terms.implied_depth > IMPLIED_CAPACITY)
    cdef int changed = unheld ^ instrument.unheld_sides
    channel.too_deep_count -= is_too_deep(instrument)
    instrument.unheld_sides = unheld
    channel.too_deep_count += is_too_deep(instrument)
    forget_sides(&instrument.book, changed, 0, 0)
    forget_sides(&instrument.published, changed, MAX_DEPTH, IMPLIED_CAPACITY)
    if changed & OUTRIGHT_SIDES:
        instrument.depth.is_known, instrument.depth.proven, instrument.depths[0] = False, 1, MAX_DEPTH
        clear_pushes(&instrument.depth.pushes)
    if changed & ~unheld:
        drop_anchor(&channel.instruments, instrument)
        lose_rows(channel, instrument, changed & ~unheld, DEPTH_CHANGED)
        instrument.recovery.reason = DEPTH_CHANGED
    if changed & unheld & OUTRIGHT_SIDES:
        lose_rows(channel, instrument, OUTRIGHT_SIDES, DEPTH_UNSUPPORTED)
        instrument.recovery.reason = DEPTH_UNSUPPORTED


cdef inline void define_inversion(Channel* channel, Instrument* instrument) noexcept nogil:
    """The order of prices is used to tell which rows were pushed off a book of unknown depth."""
    if instrument.is_inverted == instrument.details.terms.is_inverted:
        return
    instrument.is_inverted = instrument.details.terms.is_inverted
    instrument.unchecked_sides = ALL_SIDES
    if instrument.rpt_seq and not is_as_given(instrument):
        instrument.depth.is_known, instrument.depth.proven = False, 1
        lose_rows(channel, instrument, OUTRIGHT_SIDES, LEVELS_OUT_OF_ORDER)
