# Writers of JSON fragments. Each takes where to write, which must have room, and returns where it stopped.

from libc.stdint cimport INT64_MAX, int64_t, uint8_t, uint16_t, uint64_t
from libc.string cimport memcpy, strlen
from libc.time cimport gmtime_r, strftime, time_t, tm

cdef enum:
    PRICE_SCALE = 1_000_000_000
    PRICE_DIGITS = 9
    SECONDS_PER_DAY = 86_400


cdef inline char* put(char* out, const char* text) noexcept nogil:
    cdef size_t length = strlen(text)
    memcpy(out, text, length)
    return out + length


cdef inline char* put_unsigned(char* out, uint64_t value) noexcept nogil:
    cdef char digits[20]
    cdef int first = sizeof(digits)
    while True:
        first -= 1
        digits[first] = c"0" + value % 10
        value //= 10
        if value == 0:
            break
    memcpy(out, digits + first, sizeof(digits) - first)
    return out + sizeof(digits) - first


cdef inline char* put_signed(char* out, int64_t value) noexcept nogil:
    if value < 0:
        return put_unsigned(put(out, b"-"), -<uint64_t>value)
    return put_unsigned(out, value)


cdef inline char* put_count(char* out, int64_t value) noexcept nogil:
    return put(out, b"null") if value < 0 or value == INT64_MAX else put_unsigned(out, value)


cdef inline char* put_flag(char* out, bint flag) noexcept nogil:
    return put(out, b"true") if flag else put(out, b"false")


cdef inline char* put_date(char* out, uint16_t days) noexcept nogil:
    """Days since 1970, of which 0 is none."""
    cdef time_t seconds = <time_t>days * SECONDS_PER_DAY
    cdef tm date
    if days == 0:
        return put(out, b"null")
    return out + strftime(out, 16, b'"%Y-%m-%d"', gmtime_r(&seconds, &date))


cdef inline char* put_price(char* out, int64_t price) noexcept nogil:
    cdef uint64_t magnitude = -<uint64_t>price if price < 0 else <uint64_t>price
    cdef uint64_t fraction = magnitude % PRICE_SCALE
    cdef int place
    if price == INT64_MAX:
        return put(out, b"null")
    out = put(out, b'"-') if price < 0 else put(out, b'"')
    out = put_unsigned(out, magnitude // PRICE_SCALE)
    if fraction:
        out[0] = c"."
        for place in range(PRICE_DIGITS, 0, -1):
            out[place] = c"0" + fraction % 10
            fraction //= 10
        out += 1 + PRICE_DIGITS
        while out[-1] == c"0":
            out -= 1
    return put(out, b'"')


cdef inline char* put_string(char* out, const char* text, int limit) noexcept nogil:
    """Reads Latin-1 up to a NUL, and escapes all but printable ASCII."""
    cdef const char* hex_digits = b"0123456789abcdef"
    cdef uint8_t byte
    cdef int index
    out = put(out, b'"')
    for index in range(limit):
        byte = text[index]
        if byte == 0:
            break
        if c" " <= byte <= c"~" and byte != c'"' and byte != c"\\":
            out[0] = byte
            out += 1
        else:
            out = put(out, b"\\u00")
            out[0] = hex_digits[byte >> 4]
            out[1] = hex_digits[byte & 15]
            out += 2
    return put(out, b'"')
