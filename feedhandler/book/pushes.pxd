# Which outright rows are real, in a book whose depth is not known.
#
# A New pushes the last row off the exchange's book without a word. Such a book is kept at full depth, with the
# deepest level that each row has been pushed to: the row is real if the book is at least that deep. The rows that
# the exchange has dropped are always the last of their side, so a level names the same row in both books.

from libc.stdint cimport uint8_t
from libc.string cimport memset

cimport mdp3_values as codes
from feedhandler.book.levels cimport ASKS, Update, blank_rows, is_better, is_filled, side_start
from feedhandler.book.rows cimport MAX_DEPTH, Book, Level

cdef enum:
    # Marks a push from before the last hole. Levels named since then say nothing of the depth that it met.
    SEALED = 0x80


cdef struct Pushes:
    # In step with a book's outright rows; 0 for a row that is not in doubt.
    uint8_t levels[2 * MAX_DEPTH]


cdef inline void clear_pushes(Pushes* pushes) noexcept nogil:
    memset(pushes, 0, sizeof(Pushes))


cdef inline int deepest_push(const Pushes* pushes) noexcept nogil:
    cdef uint8_t deepest = 0
    cdef int index
    for index in range(2 * MAX_DEPTH):
        deepest = max(deepest, pushes.levels[index])
    return deepest


cdef inline int depth_shown_by(const Pushes* pushes, const Update* update) noexcept nogil:
    """The depth that an applied entry proves: its level, or that to which the row it names was once pushed."""
    cdef int pushed
    if update.action == codes.MDUpdateAction_DeleteThru:
        return 0
    pushed = pushes.levels[side_start(update.side) + update.level - 1]
    if update.action in (codes.MDUpdateAction_Change, codes.MDUpdateAction_Delete) and pushed < SEALED:
        return max(pushed, <int>update.level)
    return update.level


cdef inline void follow_update(Pushes* pushes, const Book* book, const Update* update) noexcept nogil:
    """Call after applying an outright entry at full depth."""
    cdef uint8_t* levels = pushes.levels + side_start(update.side)
    cdef const Level* rows = book.rows + side_start(update.side)
    cdef int first = update.level - 1, removed = 1, index
    if update.action in (codes.MDUpdateAction_Change, codes.MDUpdateAction_Overlay):
        levels[first] = 0
        return
    if update.action == codes.MDUpdateAction_New:
        for index in range(MAX_DEPTH - 1, first, -1):
            levels[index] = max(levels[index - 1], <uint8_t>(levels[index - 1] & SEALED | index + 1))
            levels[index] *= is_filled(rows + index)
        levels[first] = 0
        return
    if update.action != codes.MDUpdateAction_Delete:
        first, removed = 0, MAX_DEPTH if update.action == codes.MDUpdateAction_DeleteThru else update.level
    for index in range(first, MAX_DEPTH):
        levels[index] = levels[index + removed] if index + removed < MAX_DEPTH else 0


cdef inline void seal_pushes(Pushes* pushes, int proven_depth) noexcept nogil:
    cdef int index
    for index in range(2 * MAX_DEPTH):
        pushes.levels[index] = pushes.levels[index] | SEALED if pushes.levels[index] > proven_depth else 0


cdef inline void drop_rows_from(Pushes* pushes, Book* book, int side, int first) noexcept nogil:
    blank_rows(book.rows + side_start(side) + first, MAX_DEPTH - first, True)
    memset(pushes.levels + side_start(side) + first, 0, MAX_DEPTH - first)


cdef inline int drop_disproved_rows(Pushes* pushes, Book* book, int proven_depth, bint is_inverted) noexcept nogil:
    """Between events, a doubtful row that is out of order was dropped. Returns the most that the depth can be."""
    cdef const Level* rows
    cdef const Level* above
    cdef int most = SEALED, side, index, pushed
    for side in range(ASKS + 1):
        rows, above = book.rows + side_start(side), NULL
        for index in range(MAX_DEPTH):
            pushed = pushes.levels[side_start(side) + index]
            if pushed > proven_depth and above != NULL:
                if not (is_filled(above) and is_better(side ^ is_inverted, above.price, rows[index].price)):
                    drop_rows_from(pushes, book, side, index)
                    most = min(most, pushed - 1)
                    break
            if rows[index].known:
                above = rows + index
    return most


cdef inline void cut_to_depth(Pushes* pushes, Book* book, int depth) noexcept nogil:
    """Leaves the book that the same entries give at this depth."""
    cdef int side, kept
    for side in range(ASKS + 1):
        kept = 0
        while kept < depth and pushes.levels[side_start(side) + kept] & ~SEALED <= depth:
            kept += 1
        drop_rows_from(pushes, book, side, kept)
    clear_pushes(pushes)
