# Price levels and the six update actions. The same code serves a whole book and one with unknown rows.

from libc.stdint cimport INT32_MAX, INT64_MAX, int32_t, int64_t, uint8_t, uint32_t
from libc.string cimport memcpy

cimport mdp3_values as codes
from feedhandler.hints cimport trailing_zeros
from feedhandler.records.layout cimport BOOK_ROWS, MAX_DEPTH, MAX_IMPLIED_DEPTH, Book, Level

cdef enum:
    NO_COUNT = -1
    UNCHANGED = MAX_DEPTH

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
    ALL_SIDES = 0b1111
    ALL_ROWS = (1 << BOOK_ROWS) - 1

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
    return side * MAX_DEPTH if side < IMPLIED_BIDS else 2 * MAX_DEPTH + (side - IMPLIED_BIDS) * MAX_IMPLIED_DEPTH


cdef inline int side_capacity(int side) noexcept nogil:
    return MAX_DEPTH if side < IMPLIED_BIDS else MAX_IMPLIED_DEPTH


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


cdef inline bint is_better(int side, int64_t price, int64_t other) noexcept nogil:
    return price < other if side & 1 else price > other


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
           2 * MAX_IMPLIED_DEPTH * sizeof(Level))


cdef inline uint32_t first_row_changed(const Update* update) noexcept nogil:
    """As a bit. It must be an update that was applied."""
    cdef bint is_from_top = update.action in (codes.MDUpdateAction_DeleteThru, codes.MDUpdateAction_DeleteFrom)
    return <uint32_t>1 << (side_start(update.side) + (0 if is_from_top else update.level - 1))


cdef inline int copy_side(Book* out, const Book* book, int side, uint32_t changed_rows) noexcept nogil:
    """Returns the first row that differed, or UNCHANGED."""
    cdef Level* old = out.rows + side_start(side)
    cdef const Level* rows = book.rows + side_start(side)
    cdef int index, capacity = side_capacity(side)
    for index in range(trailing_zeros(changed_rows >> side_start(side) | 1 << capacity), capacity):
        if ((old[index].price ^ rows[index].price) | (old[index].size ^ rows[index].size)
                | (old[index].orders ^ rows[index].orders) | (old[index].known ^ rows[index].known)):
            if side < IMPLIED_BIDS:
                memcpy(old, rows, MAX_DEPTH * sizeof(Level))
            else:
                memcpy(old, rows, MAX_IMPLIED_DEPTH * sizeof(Level))
            return index
    return UNCHANGED


cdef inline void forget_book(Book* book, int depth, int implied_depth) noexcept nogil:
    cdef int side
    clear_book(book)
    for side in range(SIDE_COUNT):
        blank_rows(book.rows + side_start(side), depth if side < IMPLIED_BIDS else implied_depth, False)


cdef inline bint is_empty_book(const Book* book) noexcept nogil:
    cdef int index
    for index in range(BOOK_ROWS):
        if is_filled(book.rows + index):
            return False
    return True


cdef inline bint is_fully_known(const Book* book) noexcept nogil:
    """Below an empty row, a side is empty whether or not those rows have been revealed."""
    cdef const Level* rows
    cdef int side, index
    # The implied sides are the likeliest to be unknown, and the shortest.
    for side in range(SIDE_COUNT - 1, -1, -1):
        rows = book.rows + side_start(side)
        for index in range(side_capacity(side)):
            if not rows[index].known:
                return False
            if not is_filled(rows + index):
                break
    return True


cdef inline void complete_book(Book* book) noexcept nogil:
    cdef int index
    for index in range(BOOK_ROWS):
        book.rows[index].known = True


cdef inline bint is_ordered(const Book* book, int side) noexcept nogil:
    """Whether the known rows run strictly from best to worst, with none after an empty one."""
    cdef const Level* rows = book.rows + side_start(side)
    cdef const Level* above = NULL
    cdef int index
    for index in range(side_capacity(side)):
        if is_filled(rows + index) and above != NULL:
            if not is_filled(above) or not is_better(side, above.price, rows[index].price):
                return False
        if rows[index].known:
            above = rows + index
    return True


cdef inline bint are_ordered(const Book* book, int sides) noexcept nogil:
    cdef int side
    for side in range(SIDE_COUNT):
        if sides >> side & 1 and not is_ordered(book, side):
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
    """Applies one entry to its side, which is `depth` rows deep. A refused entry changes nothing."""
    cdef Level* rows = book.rows + side_start(update.side)
    cdef int index = update.level - 1
    cdef int moved
    cdef bint has_price = update.price != INT64_MAX
    cdef bint has_size = 0 <= update.size < INT64_MAX

    if update.action == codes.MDUpdateAction_DeleteThru:
        blank_rows(rows, depth, True)
        return APPLIED
    if not 0 <= index < depth:
        return BAD_LEVEL
    cdef Level* row = rows + index

    if update.action == codes.MDUpdateAction_Change:
        if not (has_price and has_size):
            return BAD_ENTRY
        if row.price != update.price:
            return BAD_PRICE if row.known else write_row(rows, depth, index, update)
        row.size = update.size
        row.orders = update.orders
        return APPLIED
    elif update.action == codes.MDUpdateAction_New:
        if not (has_price and has_size):
            return BAD_ENTRY
        for moved in range(depth - 1, index, -1):
            rows[moved] = rows[moved - 1]
        return write_row(rows, depth, index, update)
    elif update.action == codes.MDUpdateAction_Delete:
        if row.known and (not is_filled(row) or has_price and row.price != update.price):
            return BAD_PRICE
        remove_rows(rows, depth, index, 1)
        return APPLIED
    elif update.action == codes.MDUpdateAction_DeleteFrom:
        remove_rows(rows, depth, 0, update.level)
        return APPLIED
    elif update.action == codes.MDUpdateAction_Overlay:
        if has_price:
            return write_row(rows, depth, index, update) if has_size else BAD_ENTRY
        blank_rows(row, 1, True)
        return APPLIED_UNCHECKED
    return BAD_ENTRY
