# A price book's rows, as the core keeps them.

from libc.stdint cimport int32_t, int64_t, uint8_t

cdef enum:
    MAX_DEPTH = 10
    IMPLIED_CAPACITY = 3
    USUAL_IMPLIED_DEPTH = 2
    BOOK_ROWS = 2 * MAX_DEPTH + 2 * IMPLIED_CAPACITY


# An empty or unknown row has the price INT64_MAX, the wire's null.
cdef struct Level:
    int64_t price
    int64_t size
    int32_t orders
    uint8_t known
    uint8_t padding[3]


# Rows past an instrument's depth are always empty.
cdef struct Book:
    Level rows[BOOK_ROWS]
