from cpython.bytearray cimport PyByteArray_AS_STRING, PyByteArray_Resize
from libc.stdint cimport uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

ctypedef int (*Tabulator)(Cursor*, uint64_t, list, uint64_t) except -1


cdef class Table:
    """The rows of one array. Every number in them is in the wire's byte order."""

    cdef bytearray rows
    cdef Py_ssize_t used
    cdef uint64_t count

    def __init__(self):
        self.rows = bytearray()


cdef inline uint8_t* extend(Table table, Py_ssize_t size) except NULL:
    if table.used + size > len(table.rows):
        PyByteArray_Resize(table.rows, 2 * (table.used + size))
    table.used += size
    return <uint8_t*>PyByteArray_AS_STRING(table.rows) + table.used - size


cdef uint8_t* add_row(
    Table table, size_t size, uint64_t parent, size_t block_offset, const uint8_t* block, uint64_t sent, size_t known
) except NULL:
    cdef uint8_t* row = extend(table, size)
    cdef size_t copied = <size_t>sent if sent < known else known
    store_64(row, parent)
    memcpy(row + block_offset, block, copied)
    memset(row + block_offset + copied, 0, size - block_offset - copied)
    table.count += 1
    return row


cdef int tabulate_group(
    Cursor* cursor, Prefix prefix, Tabulator tabulator, list tables, int own, int parent, uint8_t* span, str what
) except -1:
    cdef const uint8_t* at = take(cursor, prefix.size, what)
    cdef uint64_t stride = load_counter(at + prefix.stride_offset, prefix.stride_size)
    cdef uint64_t remaining = load_counter(at + prefix.count_offset, prefix.count_size)
    cdef uint64_t parent_row = (<Table>tables[parent]).count - 1
    store_64(span, (<Table>tables[own]).count)
    store_64(span + 8, remaining)
    while remaining:
        at = cursor.at
        tabulator(cursor, stride, tables, parent_row)
        if cursor.at == at:
            count_empty_entry(cursor, what)
        remaining -= 1
    return 0


cdef int tabulate_data(Cursor* cursor, Prefix prefix, Table table, uint8_t* span, str what) except -1:
    cdef const uint8_t* at = take_bytes(cursor, prefix, what)
    store_64(span, table.used)
    store_64(span + 8, cursor.at - at)
    memcpy(extend(table, cursor.at - at), at, cursor.at - at)
    return 0


cdef object as_array(Table table, object numpy, object dtype):
    PyByteArray_Resize(table.rows, table.used)
    array = numpy.frombuffer(table.rows, dtype)
    return array.astype(dtype.newbyteorder("=")) if must_swap() else array
