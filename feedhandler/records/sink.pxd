# Where the core writes records: one growing array per kind, handed to Python a batch at a time.

from libc.stdint cimport uint8_t, uint64_t
from libc.stdlib cimport realloc
from libc.string cimport memcpy

from feedhandler.hints cimport unlikely
from feedhandler.records.layout cimport LEGS, PART_COUNT, BookRecord, Header, Leg, record_size

cdef enum:
    # Small enough to stay in cache, large enough that Python's cost per batch is lost in it.
    BATCH_BYTES = 256 << 10
    # Room for a batch, and for the packet that fills it. Arrays get there by doubling.
    FULL_CAPACITY = BATCH_BYTES + BATCH_BYTES // 8
    FIRST_CAPACITY = FULL_CAPACITY // 64


cdef struct RecordArray:
    uint8_t* data
    size_t length
    size_t capacity


cdef struct Sink:
    RecordArray arrays[<int>PART_COUNT]
    size_t buffered
    uint64_t next_ordinal
    bint out_of_memory
    # Takes the writes when memory has run out. The failure is raised when the batch is taken.
    BookRecord discard


cdef inline bint grow_array(RecordArray* array) noexcept nogil:
    cdef size_t capacity = max(2 * array.capacity, <size_t>FIRST_CAPACITY)
    cdef uint8_t* data = <uint8_t*>realloc(array.data, capacity)
    if data == NULL:
        return False
    array.data = data
    array.capacity = capacity
    return True


cdef inline Header* append_record(Sink* sink, int kind) noexcept nogil:
    """Returns room for one record with only its ordinal set."""
    cdef RecordArray* array = &sink.arrays[kind]
    cdef size_t size = record_size(kind)
    if unlikely(array.length + size > array.capacity) and not grow_array(array):
        sink.out_of_memory = True
        return &sink.discard.header
    cdef Header* header = <Header*>(array.data + array.length)
    array.length += size
    sink.buffered += size
    header.ordinal = sink.next_ordinal
    sink.next_ordinal += 1
    return header


cdef inline void append_legs(Sink* sink, const Leg* legs, size_t count) noexcept nogil:
    """They belong to the definition appended last."""
    cdef RecordArray* array = &sink.arrays[<int>LEGS]
    cdef size_t size = count * sizeof(Leg)
    while array.length + size > array.capacity:
        if not grow_array(array):
            sink.out_of_memory = True
            return
    if size:
        memcpy(array.data + array.length, legs, size)
    array.length += size
    sink.buffered += size
