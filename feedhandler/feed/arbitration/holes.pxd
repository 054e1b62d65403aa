# The runs of packets given up as lost, kept so that one which turns up after all is used exactly once.

from libc.stdint cimport uint64_t
from libc.string cimport memmove

cdef enum:
    MAX_HOLES = 256


cdef struct Hole:
    uint64_t first
    uint64_t last


cdef struct Holes:
    Hole open[MAX_HOLES]
    int count
    # The end of the newest hole dropped for room. It can no longer be filled.
    uint64_t forgotten_through


cdef inline uint64_t newest_missing(const Holes* holes) noexcept nogil:
    return holes.open[holes.count - 1].last if holes.count else holes.forgotten_through


cdef inline void remove_hole(Holes* holes, int index) noexcept nogil:
    holes.count -= 1
    memmove(holes.open + index, holes.open + index + 1, (holes.count - index) * sizeof(Hole))


cdef inline void insert_hole(Holes* holes, int index, uint64_t first, uint64_t last) noexcept nogil:
    if holes.count == MAX_HOLES:
        holes.forgotten_through = holes.open[0].last
        remove_hole(holes, 0)
        index -= 1
    memmove(holes.open + index + 1, holes.open + index, (holes.count - index) * sizeof(Hole))
    holes.open[index] = Hole(first, last)
    holes.count += 1


cdef inline void add_hole(Holes* holes, uint64_t first, uint64_t last) noexcept nogil:
    insert_hole(holes, holes.count, first, last)


cdef inline int find_hole(const Holes* holes, uint64_t position) noexcept nogil:
    cdef int index = holes.count - 1
    while index >= 0 and position < holes.open[index].first:
        index -= 1
    return index if index >= 0 and position <= holes.open[index].last else -1


cdef inline void fill_hole(Holes* holes, int index, uint64_t position) noexcept nogil:
    cdef Hole hole = holes.open[index]
    if hole.first == hole.last:
        remove_hole(holes, index)
    elif position == hole.first:
        holes.open[index].first += 1
    else:
        holes.open[index].last = position - 1
        if position != hole.last:
            insert_hole(holes, index + 1, position + 1, hole.last)
