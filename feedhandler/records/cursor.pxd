# Walks the records of a batch or a frame in the order that they happened.

from cpython.memoryview cimport PyMemoryView_FromObject, PyMemoryView_GET_BUFFER
from libc.stdint cimport uint8_t, uint32_t

from feedhandler.records.layout cimport KIND_COUNT, Header, record_size


cdef struct Section:
    const uint8_t* at
    const uint8_t* end
    uint32_t stride
    int kind


cdef struct Cursor:
    # Only those with records left.
    Section sections[<int>KIND_COUNT]
    int count
    # Of the record last given.
    int kind
    const Header* record


cdef inline void add_section(Cursor* cursor, int kind, const uint8_t* at, size_t length, size_t stride) noexcept nogil:
    if length:
        cursor.sections[cursor.count] = Section(at, at + length, stride, kind)
        cursor.count += 1


cdef inline object open_batch(Cursor* cursor, object batch):
    """Returns what keeps the records alive. Hold it for as long as the cursor is in use."""
    cdef const Py_buffer* buffer
    cdef list views = []
    cdef list memories = batch._memory
    cdef Py_ssize_t size
    cdef int kind
    cursor.count = 0
    for kind in range(<int>KIND_COUNT):
        memory, size = memories[kind], record_size(kind)
        if memory is not None:
            if batch._RECORD_SIZES[kind] != size:
                raise ImportError("compiled against another release of feedhandler; compile it again")
            views.append(PyMemoryView_FromObject(memory))
            buffer = PyMemoryView_GET_BUFFER(views[len(views) - 1])
            add_section(cursor, kind, <const uint8_t*>buffer.buf, buffer.len - buffer.len % size, size)
    return views


cdef inline bint next_record(Cursor* cursor) noexcept nogil:
    cdef Section* first = cursor.sections
    cdef int index
    if not cursor.count:
        return False
    for index in range(1, cursor.count):
        if (<const Header*>cursor.sections[index].at).ordinal < (<const Header*>first.at).ordinal:
            first = cursor.sections + index
    cursor.kind, cursor.record = first.kind, <const Header*>first.at
    first.at += first.stride
    if first.at == first.end:
        cursor.count -= 1
        first[0] = cursor.sections[cursor.count]
    return True
