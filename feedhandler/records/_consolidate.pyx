"""Consolidates an array of book records."""

from cpython.buffer cimport PyBUF_SIMPLE, PyBuffer_Release, PyObject_GetBuffer
from cpython.bytearray cimport PyByteArray_AS_STRING

from feedhandler.book.consolidated cimport consolidate_side
from feedhandler.book.levels cimport ASKS, BIDS, MAX_DEPTH, Level
from feedhandler.records.layout cimport BookRecord


def consolidate_records(records):
    """Returns MAX_DEPTH bid rows and then as many ask rows for each record of a contiguous array."""
    cdef Py_buffer view
    cdef size_t count, index
    cdef const BookRecord* record
    cdef Level* rows
    PyObject_GetBuffer(records, &view, PyBUF_SIMPLE)
    try:
        count = view.len // sizeof(BookRecord)
        out = bytearray(count * 2 * MAX_DEPTH * sizeof(Level))
        rows = <Level*>PyByteArray_AS_STRING(out)
        for index in range(count):
            record = <const BookRecord*>view.buf + index
            consolidate_side(rows, &record.book, BIDS, min(record.depth, <int>MAX_DEPTH))
            consolidate_side(rows + <int>MAX_DEPTH, &record.book, ASKS, min(record.depth, <int>MAX_DEPTH))
            rows += 2 * MAX_DEPTH
    finally:
        PyBuffer_Release(&view)
    return out
