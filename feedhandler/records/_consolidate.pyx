"""Consolidates an array of book records."""

from cpython.buffer cimport PyBUF_SIMPLE, PyBuffer_Release, PyObject_GetBuffer
from cpython.bytearray cimport PyByteArray_AS_STRING

from feedhandler.book.consolidated cimport consolidate_side
from feedhandler.book.levels cimport ASKS, BIDS, MAX_DEPTH, Book, Level
from feedhandler.records.book_rows cimport load_rows
from feedhandler.records.layout cimport BookRecord


def consolidate_records(records):
    """Returns MAX_DEPTH bid rows and then as many ask rows for each record of a contiguous array."""
    cdef Py_buffer view
    cdef size_t count, index
    cdef const BookRecord* record
    cdef Level* rows
    cdef Book book
    cdef int side
    PyObject_GetBuffer(records, &view, PyBUF_SIMPLE)
    try:
        count = view.len // sizeof(BookRecord)
        out = bytearray(count * 2 * MAX_DEPTH * sizeof(Level))
        rows = <Level*>PyByteArray_AS_STRING(out)
        for index in range(count):
            record = <const BookRecord*>view.buf + index
            load_rows(&book, record)
            for side in (BIDS, ASKS):
                consolidate_side(rows, &book, side, min(record.depth, <int>MAX_DEPTH), record.is_inverted != 0)
                rows += <int>MAX_DEPTH
    finally:
        PyBuffer_Release(&view)
    return out
