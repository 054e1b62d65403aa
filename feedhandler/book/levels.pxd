# Price levels and the six update actions. The same code serves a whole book and one with unknown rows.

from libc.stdint cimport INT32_MAX, INT64_MAX, int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy

cimport mdp3_values as codes
from feedhandler.book.rows cimport BOOK_ROWS, IMPLIED_CAPACITY, MAX_DEPTH, Book, Level
from feedhandler.hints cimport likely, trailing_zeros, unlikely

cdef enum:
    NO_COUNT = -1
    ROW_WORDS = 3

# Sides.
cdef enum:
    BIDS
    ASKS
    IMPLIED_BIDS
    IMPLIED_ASKS
    SIDE_COUNT
    # Entries that are not price levels.
    NO_SIDE
    CLEAR_BOOK

cdef enum:
    # A byte for each side: a shift cannot be mispredicted.
    SIDE_STARTS = MAX_DEPTH << 8 | 2 * MAX_DEPTH << 16 | 2 * MAX_DEPTH + IMPLIED_CAPACITY << 24
    SIDE_CAPACITIES = MAX_DEPTH * 0x0101 | IMPLIED_CAPACITY * 0x01010000
    OUTRIGHT_SIDES = 0b0011
    IMPLIED_SIDES = 0b1100
    ALL_SIDES = 0b1111
    ALL_ROWS = (1 << BOOK_ROWS) - 1
    TOP_ROWS = 1 | 1 << MAX_DEPTH

cdef enum Outcome:
    APPLIED
    # Applied, but the side must be checked when the event ends: within one it may be out of order.
    APPLIED_UNCHECKED
    BAD_LEVEL
    BAD_PRICE
    BAD_ENTRY


cdef struct Update:
    int64_t price
    int64_t size
    int32_t orders
    uint8_t side
    uint8_t action
    uint8_t level


cdef inline int side_start(int side) noexcept nogil:
    return <uint8_t>(<uint64_t>SIDE_STARTS >> 8 * side)


cdef inline int side_capacity(int side) noexcept nogil:
    return <uint8_t>(<uint64_t>SIDE_CAPACITIES >> 8 * side)


cdef inline uint8_t side_of(uint8_t entry_type) noexcept nogil:
    if entry_type == codes.MDEntryTypeBook_Bid:
        return BIDS
    elif entry_type == codes.MDEntryTypeBook_Offer:
        return ASKS
    elif entry_type == codes.MDEntryTypeBook_ImpliedBid:
        return IMPLIED_BIDS
    elif entry_type == codes.MDEntryTypeBook_ImpliedOffer:
        return IMPLIED_ASKS
    elif entry_type == codes.MDEntryTypeBook_BookReset:
        return CLEAR_BOOK
    return NO_SIDE


cdef inline int32_t order_count(int64_t on_wire) noexcept nogil:
    return <int32_t>on_wire if 0 <= on_wire < INT32_MAX else NO_COUNT


cdef inline int32_t level_orders(int side, int64_t on_wire) noexcept nogil:
    return order_count(on_wire) if side < IMPLIED_BIDS else NO_COUNT


cdef inline bint is_filled(const Level* row) noexcept nogil:
    return row.price != INT64_MAX


cdef inline bint is_known_empty(const Level* row) noexcept nogil:
    return row.known and not is_filled(row)


cdef inline bint is_better(int side, int64_t price, int64_t other) noexcept nogil:
    """For an inverted book, whose best bid is the lowest, give the other side."""
    cdef int64_t flip = -<int64_t>(side & 1)
    return price ^ flip > other ^ flip


cdef inline void set_row(Level* row, int64_t price, int64_t size, int32_t orders, bint known) noexcept nogil:
    row.price = price
    row.size = size
    row.orders = orders
    row.known = known
    row.padding[0] = row.padding[1] = row.padding[2] = 0


cdef inline void blank_rows(Level* rows, int count, bint known) noexcept nogil:
    cdef int index
    for index in range(count):
        set_row(rows + index, INT64_MAX, 0, 0, known)


cdef inline void clear_book(Book* book) noexcept nogil:
    blank_rows(book.rows, BOOK_ROWS, True)


cdef inline void copy_book(Book* out, const Book* book) noexcept nogil:
    """In parts that the compiler copies with vector moves; for the whole it picks a slower string instruction."""
    memcpy(out.rows, book.rows, MAX_DEPTH * sizeof(Level))
    memcpy(out.rows + side_start(ASKS), book.rows + side_start(ASKS), MAX_DEPTH * sizeof(Level))
    memcpy(out.rows + side_start(IMPLIED_BIDS), book.rows + side_start(IMPLIED_BIDS),
           2 * IMPLIED_CAPACITY * sizeof(Level))


cdef inline uint32_t rows_changed(const Update* update) noexcept nogil:
    """A bit for each row that the update, which must have been applied, may have changed."""
    cdef uint32_t first = <uint32_t>1 << side_start(update.side)
    cdef uint32_t end = first << side_capacity(update.side)
    if update.action == codes.MDUpdateAction_Change:
        return first << update.level - 1
    if update.action in (codes.MDUpdateAction_DeleteThru, codes.MDUpdateAction_DeleteFrom):
        return end - first
    return end - (first << update.level - 1)


cdef inline uint32_t copy_rows(Book* out, const Book* book, uint32_t rows) noexcept nogil:
    """Copies the rows that have a bit set, and returns the bits of those that differed."""
    cdef uint32_t differed = 0
    cdef uint64_t old[ROW_WORDS]
    cdef uint64_t new[ROW_WORDS]
    cdef int index
    while rows:
        index = trailing_zeros(rows)
        rows &= rows - 1
        memcpy(old, out.rows + index, sizeof(Level))
        memcpy(new, book.rows + index, sizeof(Level))
        memcpy(out.rows + index, new, sizeof(Level))
        differed |= <uint32_t>((old[0] ^ new[0]) | (old[1] ^ new[1]) | (old[2] ^ new[2]) != 0) << index
    return differed


cdef inline void forget_sides(Book* book, int sides, int depth, int implied_depth) noexcept nogil:
    cdef int side
    for side in range(SIDE_COUNT):
        if sides >> side & 1:
            blank_rows(book.rows + side_start(side), side_capacity(side), True)
            blank_rows(book.rows + side_start(side), depth if side < IMPLIED_BIDS else implied_depth, False)


cdef inline void forget_book(Book* book, int depth, int implied_depth) noexcept nogil:
    forget_sides(book, ALL_SIDES, depth, implied_depth)


cdef inline bint is_empty_book(const Book* book) noexcept nogil:
    cdef int index
    for index in range(BOOK_ROWS):
        if is_filled(book.rows + index):
            return False
    return True


cdef inline int find_unknown_row(const Book* book) noexcept nogil:
    """-1 if there is none. Below an empty row, a side is empty whether or not those rows have been revealed."""
    cdef const Level* rows
    cdef int side, index
    # The implied sides are the likeliest to be unknown, and the shortest.
    for side in range(SIDE_COUNT - 1, -1, -1):
        rows = book.rows + side_start(side)
        for index in range(side_capacity(side)):
            if not rows[index].known:
                return side_start(side) + index
            if not is_filled(rows + index):
                break
    return -1


cdef inline bint is_fully_known(const Book* book) noexcept nogil:
    return find_unknown_row(book) < 0


cdef inline void complete_book(Book* book) noexcept nogil:
    cdef int index
    for index in range(BOOK_ROWS):
        book.rows[index].known = True


cdef inline bint is_ordered(const Book* book, int side, bint is_inverted) noexcept nogil:
    """Whether the known rows run strictly from best to worst, with none after an empty one."""
    cdef const Level* rows = book.rows + side_start(side)
    cdef const Level* above = NULL
    cdef int index
    for index in range(side_capacity(side)):
        if is_filled(rows + index) and above != NULL:
            if not is_filled(above) or not is_better(side ^ is_inverted, above.price, rows[index].price):
                return False
        if rows[index].known:
            above = rows + index
    return True


cdef inline bint are_ordered(const Book* book, int sides, bint is_inverted) noexcept nogil:
    cdef int side
    for side in range(SIDE_COUNT):
        if sides >> side & 1 and not is_ordered(book, side, is_inverted):
            return False
    return True


cdef inline Outcome write_row(Level* rows, int depth, int index, const Update* update) noexcept nogil:
    cdef Level* row = rows + index
    set_row(row, update.price, update.size, update.orders, True)
    if index > 0 and not (is_filled(row - 1) and is_better(update.side, row[-1].price, update.price)):
        return APPLIED_UNCHECKED
    if index + 1 == depth:
        return APPLIED
    if is_filled(row + 1):
        return APPLIED if is_better(update.side, update.price, row[1].price) else APPLIED_UNCHECKED
    return APPLIED if row[1].known else APPLIED_UNCHECKED


cdef inline void remove_rows(Level* rows, int depth, int first, int count) noexcept nogil:
    cdef int index
    for index in range(first, depth - count):
        rows[index] = rows[index + count]
    blank_rows(rows + depth - count, count, True)


cdef inline Outcome apply_update(Book* book, int depth, const Update* update) noexcept nogil:
    """Applies one entry to its side, which is `depth` rows deep. A refused entry changes nothing.

    It checks the order of prices as for a book that is not inverted.
    """
    cdef Level* rows = book.rows + side_start(update.side)
    cdef int index = update.level - 1
    cdef int moved
    cdef bint has_price = update.price != INT64_MAX
    cdef bint has_size = 0 <= update.size < INT64_MAX

    if unlikely(update.action == codes.MDUpdateAction_DeleteThru):
        blank_rows(rows, depth, True)
        return APPLIED
    if unlikely(<unsigned int>index >= <unsigned int>depth):
        return BAD_LEVEL
    cdef Level* row = rows + index

    # Not one chain of tests, which would become a jump through a table, and be harder to predict.
    if likely(update.action == codes.MDUpdateAction_Change):
        if unlikely(not (has_price and has_size)):
            return BAD_ENTRY
        if unlikely(row.price != update.price):
            return BAD_PRICE if row.known else write_row(rows, depth, index, update)
        row.size = update.size
        row.orders = update.orders
        return APPLIED
    if likely(update.action == codes.MDUpdateAction_New):
        if unlikely(not (has_price and has_size)):
            return BAD_ENTRY
        for moved in range(depth - 1, index, -1):
            rows[moved] = rows[moved - 1]
        return write_row(rows, depth, index, update)
    if likely(update.action == codes.MDUpdateAction_Delete):
        if unlikely(row.known and (not is_filled(row) or has_price and row.price != update.price)):
            return BAD_PRICE
        remove_rows(rows, depth, index, 1)
        return APPLIED
    if update.action == codes.MDUpdateAction_DeleteFrom:
        remove_rows(rows, depth, 0, update.level)
        return APPLIED
    if update.action == codes.MDUpdateAction_Overlay:
        if has_price:
            return write_row(rows, depth, index, update) if has_size else BAD_ENTRY
        blank_rows(row, 1, True)
        return APPLIED_UNCHECKED
    return BAD_ENTRY
