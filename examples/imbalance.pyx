"""A strategy that takes records without the GIL. Build it with `cythonize -i -3 imbalance.pyx`."""

from libc.stdint cimport int64_t

from feedhandler cimport native


def lots_bid_less_offered(batches):
    """Summed over the best level of every book."""
    cdef native.Cursor cursor
    cdef const native.BookRecord* book
    cdef int64_t total = 0
    for batch in batches:
        _alive = native.open_batch(&cursor, batch)
        with nogil:
            while native.next_record(&cursor):
                if cursor.kind == native.BOOK:
                    book = <const native.BookRecord*>cursor.record
                    total += native.bids(book)[0].size - native.asks(book)[0].size
    return total
