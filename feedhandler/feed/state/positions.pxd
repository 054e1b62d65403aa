# A position is a packet number with, in its high bits, a count of the numberings seen so far. Positions only
# grow, even when CME's numbers start again.

from libc.stdint cimport uint64_t


cdef inline uint64_t numbering_span() noexcept nogil:
    return <uint64_t>1 << 33


cdef inline uint64_t numbering_of(uint64_t position) noexcept nogil:
    """The position just before packet 1 of the same numbering."""
    return position & ~(numbering_span() - 1)


cdef inline uint64_t seq_of(uint64_t position) noexcept nogil:
    """Wider than a packet number, since the position after the highest one has to compare above it."""
    return position - numbering_of(position)


cdef inline uint64_t one_second() noexcept nogil:
    return 1_000_000_000


cdef inline uint64_t one_minute() noexcept nogil:
    return 60 * one_second()
