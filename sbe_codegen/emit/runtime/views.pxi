from libc.stdint cimport INT64_MAX, int64_t, uint64_t


# Views widen to int64, where INT64_MAX stands for null and for any value that does not fit.
cdef inline int64_t widen_signed(int64_t value, int64_t null) noexcept nogil:
    return INT64_MAX if value == null else value


cdef inline int64_t widen_unsigned(uint64_t value, uint64_t null) noexcept nogil:
    return INT64_MAX if value == null or value > <uint64_t>INT64_MAX else <int64_t>value


cdef inline int64_t rescale(int64_t value, int64_t factor, int64_t limit) noexcept nogil:
    return value * factor if -limit <= value <= limit else INT64_MAX
