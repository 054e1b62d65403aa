# An instrument's depth decides which row a New pushes off the book. It is known from a confirmed definition, or
# where the exchange's own entries leave only one answer. book/pushes.pxd keeps the book right until then.

from libc.stdint cimport uint8_t, uint64_t

from feedhandler.book.levels cimport ALL_ROWS, ASKS, BIDS, IMPLIED_SIDES, OUTRIGHT_SIDES, forget_sides, is_known_empty
from feedhandler.book.levels cimport side_start
from feedhandler.book.pushes cimport SEALED, Pushes, cut_to_depth, deepest_push, depth_shown_by, drop_disproved_rows
from feedhandler.book.pushes cimport follow_update, seal_pushes
from feedhandler.book.rows cimport MAX_DEPTH, Book, Level
from feedhandler.feed.recovery.current.questions cimport is_confirmed, is_exactly_empty, is_too_deep
from feedhandler.feed.recovery.current.rows cimport lose_rows
from feedhandler.feed.recovery.current.states cimport review
from feedhandler.feed.state.cache cimport Entry
from feedhandler.feed.state.channel cimport Channel
from feedhandler.feed.state.holes cimport newest_missing
from feedhandler.feed.state.instrument cimport Depth, Instrument
from feedhandler.feed.state.instrument_table cimport stir
from feedhandler.hints cimport Outlined
from feedhandler.records.layout cimport DEPTH_CHANGED


cdef inline void fit_rows(const Instrument* instrument, Book* book, Pushes* pushes) noexcept nogil:
    """Brings rows that were kept under other depths to those now known."""
    if instrument.depth.is_known:
        cut_to_depth(pushes, book, instrument.depths[0])
    if instrument.depths[1] == 0:
        forget_sides(book, IMPLIED_SIDES, 0, 0)


cdef inline Outlined know_depth(Channel* channel, Instrument* instrument, uint8_t depth) noexcept nogil:
    instrument.depth.is_known = True
    instrument.depth.proven = instrument.depths[0] = depth
    cut_to_depth(&instrument.depth.pushes, &instrument.book, depth)
    instrument.changed_rows = ALL_ROWS
    stir(&channel.instruments, instrument)


cdef inline void prove_depth(Instrument* instrument, int level) noexcept nogil:
    if level > instrument.depth.proven:
        instrument.depth.proven = level
        if level > instrument.depths[0]:
            instrument.depths[0] = MAX_DEPTH


cdef inline void follow_depth(Channel* channel, Instrument* instrument, const Entry* entry) noexcept nogil:
    """Call after applying an outright entry at an unknown depth."""
    cdef Pushes* pushes = &instrument.depth.pushes
    cdef bint is_since_holes = entry.position > newest_missing(&channel.arbiter.holes)
    if is_since_holes:
        prove_depth(instrument, depth_shown_by(pushes, &entry.update))
    follow_update(pushes, &instrument.book, &entry.update)
    if not is_since_holes:
        seal_pushes(pushes, 0)
    elif not channel.expects_definitions and not channel.proof.lost_through:
        # A channel heard whole from its first packet, with no definition and no feed of them, has none to wait for.
        prove_depth(instrument, deepest_push(pushes) & ~SEALED)


cdef inline void infer_depth(Channel* channel, Instrument* instrument) noexcept nogil:
    """Between events, takes what the rows themselves show of an unknown depth."""
    cdef Depth* depth = &instrument.depth
    cdef int deepest = deepest_push(&depth.pushes), most = MAX_DEPTH
    if deepest > depth.proven:
        most = drop_disproved_rows(&depth.pushes, &instrument.book, depth.proven, instrument.is_inverted)
        instrument.changed_rows = ALL_ROWS
    if most == depth.proven and deepest < SEALED and instrument.depths[0] in (most, MAX_DEPTH):
        know_depth(channel, instrument, most)


cdef inline void doubt_depth(Channel* channel, Instrument* instrument, uint64_t earlier_hole) noexcept nogil:
    """A hole may have held a new definition. One that adds or drops rows comes with entries that say so."""
    cdef Depth* depth = &instrument.depth
    seal_pushes(&depth.pushes, depth.proven)
    if instrument.recovery.anchor != NULL:
        seal_pushes(&instrument.recovery.anchor.pushes, 0)
    if depth.is_known:
        depth.doubted_at = channel.sending_time
    depth.earlier_proven, depth.earlier_hole = depth.proven, earlier_hole
    depth.is_known, depth.proven = False, 1


cdef inline void forget_depth(Channel* channel, Instrument* instrument) noexcept nogil:
    """As `doubt_depth`, where no packet can come to restore it."""
    doubt_depth(channel, instrument, 0)
    instrument.depth.earlier_proven = 0


cdef inline void review_depth(Channel* channel, Instrument* instrument) noexcept nogil:
    """Call when its definition may have become confirmed, or a hole has been filled."""
    cdef Depth* depth = &instrument.depth
    cdef int stated = instrument.details.terms.depth
    if not (stated and is_confirmed(channel, instrument)):
        if not depth.is_known and channel.proof.lost_through <= depth.earlier_hole:
            prove_depth(instrument, depth.earlier_proven)
        return
    if is_too_deep(instrument) or depth.is_known and stated == instrument.depths[0]:
        return
    # The rows were kept at a depth that has turned out wrong.
    cdef bint is_wrong = (depth.is_known or stated < depth.proven) and not is_exactly_empty(instrument)
    know_depth(channel, instrument, stated)
    if is_wrong:
        lose_rows(channel, instrument, OUTRIGHT_SIDES, DEPTH_CHANGED)
    instrument.recovery.should_join = instrument.recovery.anchor != NULL
    review(channel, instrument)


cdef inline void change_depth(Channel* channel, Instrument* instrument, uint8_t depth) noexcept nogil:
    """For a change that is heard as it happens. A deeper book may have rows that we were never sent."""
    cdef const Level* last = instrument.book.rows + instrument.depths[0] - 1
    cdef bint hides_rows = depth > instrument.depths[0] and not (
        is_known_empty(last + side_start(BIDS)) and is_known_empty(last + side_start(ASKS))
    )
    know_depth(channel, instrument, depth)
    if hides_rows:
        lose_rows(channel, instrument, OUTRIGHT_SIDES, DEPTH_CHANGED)
