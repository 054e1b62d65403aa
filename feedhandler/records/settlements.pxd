# An instrument's settlements, one for each date and kind, in rising rank. The last is its settlement price.

from libc.stdint cimport uint8_t, uint32_t
from libc.string cimport memmove

from feedhandler.records.layout cimport Value

cdef enum:
    MAX_SETTLEMENTS = 8
    FINAL = 1
    ACTUAL = 2
    ROUNDED = 4
    INTRADAY = 8


cdef struct Settlements:
    Value values[<int>MAX_SETTLEMENTS]
    uint8_t count


cdef inline uint32_t rank_of(const Value* value) noexcept nogil:
    """A clearing price outranks a rounded one; then the later date does, then the day's, the final and the actual."""
    cdef uint32_t flags = value.flags
    cdef uint32_t kind = (not flags & INTRADAY) << 2 | (flags & FINAL) << 1 | (flags & ACTUAL) >> 1
    return (not flags & ROUNDED) << 24 | <uint32_t>value.date << 8 | kind


cdef inline int find_settlement(const Settlements* held, const Value* value) noexcept nogil:
    """The place of the one of that date and kind, or -1."""
    cdef int index
    for index in range(held.count):
        if rank_of(held.values + index) == rank_of(value):
            return index
    return -1


cdef inline void remove_settlement(Settlements* held, int index) noexcept nogil:
    held.count -= 1
    memmove(held.values + index, held.values + index + 1, (held.count - index) * sizeof(Value))


cdef inline void add_settlement(Settlements* held, const Value* value) noexcept nogil:
    """When they are full, the earliest that is not the settlement price makes room."""
    cdef int earliest = 0, index
    if held.count == MAX_SETTLEMENTS:
        for index in range(1, held.count - 1):
            if held.values[index].date < held.values[earliest].date:
                earliest = index
        remove_settlement(held, earliest)
    index = held.count
    while index and rank_of(held.values + index - 1) > rank_of(value):
        held.values[index] = held.values[index - 1]
        index -= 1
    held.values[index] = value[0]
    held.count += 1


cdef inline void keep_settlement(Settlements* held, const Value* value) noexcept nogil:
    """One that is not set removes that of its date and kind; failing that, those of its date; with no date, all."""
    cdef int index = find_settlement(held, value)
    if index >= 0 and (value.is_set or value.date or value.flags):
        remove_settlement(held, index)
    elif not value.is_set:
        for index in range(held.count - 1, -1, -1):
            if value.date in (0, held.values[index].date):
                remove_settlement(held, index)
    if value.is_set:
        add_settlement(held, value)
