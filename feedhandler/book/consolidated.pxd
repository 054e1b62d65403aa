# The outright and implied books merged on price.

from libc.stdint cimport INT64_MAX, int64_t

from feedhandler.book.levels cimport IMPLIED_BIDS, IMPLIED_CAPACITY, MAX_DEPTH, NO_COUNT, Book, Level, blank_rows
from feedhandler.book.levels cimport is_better, is_filled, set_row, side_start


cdef inline void consolidate_side(Level* out, const Book* book, int side, int depth, bint is_inverted) noexcept nogil:
    """Fills MAX_DEPTH rows, trimmed to `depth`. Past an unknown row of either book, every row is unknown."""
    cdef const Level* outright = book.rows + side_start(side)
    cdef const Level* implied = book.rows + side_start(side + IMPLIED_BIDS)
    cdef const Level* implied_end = implied + IMPLIED_CAPACITY
    cdef int64_t price, size
    cdef bint has_implied
    cdef int index
    blank_rows(out, MAX_DEPTH, True)
    for index in range(depth):
        if not outright.known or implied != implied_end and not implied.known:
            blank_rows(out + index, depth - index, False)
            return
        has_implied = implied != implied_end and is_filled(implied)
        price = outright.price
        if has_implied and (price == INT64_MAX or is_better(side ^ is_inverted, implied.price, price)):
            price = implied.price
        if price == INT64_MAX:
            return
        size = 0
        if outright.price == price:
            size = outright.size
            outright += 1
        if has_implied and implied.price == price:
            size += min(implied.size, INT64_MAX - size)
            implied += 1
        set_row(out + index, price, size, NO_COUNT, True)
