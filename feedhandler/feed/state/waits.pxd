# Instruments that wait for a number to be reached: a heap, with the lowest number first.

from libc.stdint cimport UINT64_MAX, int32_t, uint32_t, uint64_t
from libc.stdlib cimport realloc


cdef struct Wait:
    uint64_t key
    # An id, since the instrument may be retired meanwhile.
    int32_t security_id


cdef struct Waits:
    Wait* heap
    uint32_t count
    uint32_t capacity


cdef inline uint64_t lowest_key(const Waits* waits) noexcept nogil:
    return waits.heap[0].key if waits.count else UINT64_MAX


cdef inline void add_wait(Waits* waits, uint64_t key, int32_t security_id) noexcept nogil:
    """If memory has run out, the instrument waits for its next snapshot instead."""
    cdef uint32_t index = waits.count
    cdef Wait* grown
    if index == waits.capacity:
        grown = <Wait*>realloc(waits.heap, (2 * index + 64) * sizeof(Wait))
        if grown == NULL:
            return
        waits.heap, waits.capacity = grown, 2 * index + 64
    while index and waits.heap[(index - 1) // 2].key > key:
        waits.heap[index] = waits.heap[(index - 1) // 2]
        index = (index - 1) // 2
    waits.heap[index] = Wait(key, security_id)
    waits.count += 1


cdef inline int32_t take_lowest(Waits* waits) noexcept nogil:
    cdef int32_t security_id = waits.heap[0].security_id
    cdef uint32_t index = 0, child = 1
    waits.count -= 1
    cdef Wait last = waits.heap[waits.count]
    while child < waits.count:
        child += child + 1 < waits.count and waits.heap[child + 1].key < waits.heap[child].key
        if last.key <= waits.heap[child].key:
            break
        waits.heap[index] = waits.heap[child]
        index, child = child, 2 * child + 1
    waits.heap[index] = last
    return security_id
