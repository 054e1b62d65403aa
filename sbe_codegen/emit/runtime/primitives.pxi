from libc.math cimport INFINITY, NAN
from libc.stdint cimport INT64_MAX, INT64_MIN, UINT32_MAX
from libc.stdint cimport int8_t, int16_t, int32_t, int64_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset


cdef extern from *:
    const int HOST_BYTE_ORDER "__BYTE_ORDER__"
    const int BIG_ENDIAN_ORDER "__ORDER_BIG_ENDIAN__"
    uint16_t swap_16 "__builtin_bswap16" (uint16_t) noexcept nogil
    uint32_t swap_32 "__builtin_bswap32" (uint32_t) noexcept nogil
    uint64_t swap_64 "__builtin_bswap64" (uint64_t) noexcept nogil


cdef inline bint must_swap() noexcept nogil:
    return (HOST_BYTE_ORDER == BIG_ENDIAN_ORDER) != <bint>WIRE_IS_BIG_ENDIAN


cdef inline uint8_t load_8(const uint8_t* at) noexcept nogil:
    return at[0]


cdef inline uint16_t load_16(const uint8_t* at) noexcept nogil:
    cdef uint16_t value
    memcpy(&value, at, 2)
    return swap_16(value) if must_swap() else value


cdef inline uint32_t load_32(const uint8_t* at) noexcept nogil:
    cdef uint32_t value
    memcpy(&value, at, 4)
    return swap_32(value) if must_swap() else value


cdef inline uint64_t load_64(const uint8_t* at) noexcept nogil:
    cdef uint64_t value
    memcpy(&value, at, 8)
    return swap_64(value) if must_swap() else value


cdef inline float load_float(const uint8_t* at) noexcept nogil:
    cdef uint32_t bits = load_32(at)
    cdef float value
    memcpy(&value, &bits, 4)
    return value


cdef inline double load_double(const uint8_t* at) noexcept nogil:
    cdef uint64_t bits = load_64(at)
    cdef double value
    memcpy(&value, &bits, 8)
    return value


cdef inline void store_8(uint8_t* at, uint8_t value) noexcept nogil:
    at[0] = value


cdef inline void store_16(uint8_t* at, uint16_t value) noexcept nogil:
    value = swap_16(value) if must_swap() else value
    memcpy(at, &value, 2)


cdef inline void store_32(uint8_t* at, uint32_t value) noexcept nogil:
    value = swap_32(value) if must_swap() else value
    memcpy(at, &value, 4)


cdef inline void store_64(uint8_t* at, uint64_t value) noexcept nogil:
    value = swap_64(value) if must_swap() else value
    memcpy(at, &value, 8)


cdef inline void store_float(uint8_t* at, float value) noexcept nogil:
    cdef uint32_t bits
    memcpy(&bits, &value, 4)
    store_32(at, bits)


cdef inline void store_double(uint8_t* at, double value) noexcept nogil:
    cdef uint64_t bits
    memcpy(&bits, &value, 8)
    store_64(at, bits)


cdef inline uint32_t saturate(uint64_t counter) noexcept nogil:
    """A counter past 32 bits fits no buffer, and must not wrap to one that does."""
    return <uint32_t>counter if counter < UINT32_MAX else UINT32_MAX
