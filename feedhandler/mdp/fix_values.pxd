# Reads the values of text FIX fields. An empty one counts as not given.

from libc.stdint cimport INT64_MAX, int64_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

cdef enum:
    PLACES = 9
    SECONDS_PER_DAY = 86_400
    NANOSECONDS = 1_000_000_000


cdef struct Text:
    const char* start
    const char* end


cdef inline bint is_digit(char letter) noexcept nogil:
    return c"0" <= letter <= c"9"


cdef inline int64_t digits_of(const char* start, const char* end) noexcept nogil:
    """-1 unless it is 1 to 18 digits."""
    cdef int64_t value = 0
    if not 0 < end - start <= 18:
        return -1
    while start != end:
        if not is_digit(start[0]):
            return -1
        value = 10 * value + (start[0] - c"0")
        start += 1
    return value


cdef inline str text_of(Text value):
    return value.start[:value.end - value.start].decode("latin-1")


cdef inline void copy_text(char* out, size_t room, Text value) noexcept nogil:
    memset(out, 0, room)
    memcpy(out, value.start, min(room, <size_t>(value.end - value.start)))


cdef inline int64_t read_number(uint32_t tag, Text value, int64_t limit) except -1:
    cdef int64_t number = digits_of(value.start, value.end) if value.start != value.end else 0
    if not 0 <= number <= limit:
        raise ValueError(f"{tag}={text_of(value)[:40]!r} is not a number from 0 to {limit}")
    return number


cdef inline int64_t read_bits(uint32_t tag, Text value, int width) except -1:
    """Files give a set as `width` binary digits, the highest first, or as a number."""
    cdef int64_t bits = 0
    cdef int index
    for index in range(width if value.end - value.start == width else 0):
        if value.start[index] not in (c"0", c"1"):
            break
        bits = 2 * bits + (value.start[index] - c"0")
        if index == width - 1:
            return bits
    return read_number(tag, value, (1LL << width) - 1)


cdef inline int64_t read_unusual_price(uint32_t tag, Text value) except? -1:
    from feedhandler.records.prices import parse_price
    try:
        return parse_price(text_of(value))
    except ValueError as error:
        raise ValueError(f"{tag}={error}") from None


cdef inline int64_t read_price(uint32_t tag, Text value) except? -1:
    if value.start == value.end:
        return INT64_MAX
    cdef bint is_negative = value.start[0] == c"-"
    cdef const char* first = value.start + is_negative
    cdef const char* point = first
    while point != value.end and point[0] != c".":
        point += 1
    cdef Py_ssize_t places = max(value.end - point - 1, 0), _
    cdef int64_t whole = digits_of(first, point), fraction = digits_of(point + 1, value.end) if places else 0
    if not (0 <= whole < NANOSECONDS and fraction >= 0 and places <= PLACES):
        return read_unusual_price(tag, value)
    for _ in range(PLACES - places):
        fraction *= 10
    return (whole * NANOSECONDS + fraction) * (1 - 2 * is_negative)


cdef inline int64_t days_of(int64_t date) noexcept nogil:
    """From 1970 to a date written as YYYYMMDD, or -1 if it is none, or after 2148."""
    cdef int64_t year = date // 10_000, month = date // 100 % 100, day = date % 100
    if not (1970 <= year <= 2148 and 1 <= month <= 12 and 1 <= day <= 31):
        return -1
    # Years counted from March end with their leap day.
    year -= month < 3
    return year * 365 + year // 4 - year // 100 + year // 400 + (153 * ((month + 9) % 12) + 2) // 5 + day - 719_469


cdef inline int64_t read_date(Text value) noexcept nogil:
    """YYYYMMDD, or days since 1970. Any other form counts as none."""
    cdef int64_t number = digits_of(value.start, value.end)
    cdef int64_t days = number if number < 65_535 else days_of(number)
    return days if days > 0 else INT64_MAX


cdef inline uint64_t read_time(Text day, Text value) noexcept nogil:
    """Nanoseconds, or a date and a time of day in one tag or two. Any other form counts as none."""
    cdef char digits[32]
    cdef Py_ssize_t length = value.end - value.start, count = 0, index
    if length == 19 and value.start[0] == c"1" and day.start == day.end and digits_of(value.start + 1, value.end) >= 0:
        return <uint64_t>NANOSECONDS * NANOSECONDS + digits_of(value.start + 1, value.end)
    memset(digits, c"0", sizeof(digits))
    if day.end - day.start == 8 and length <= 15:
        # The older layout drops the leading zeros of its HHMMSSmmm.
        memcpy(digits, day.start, 8)
        count = 8 + max(9 - length, 0)
    for index in range(length if length < 28 else 0):
        if value.start[index] not in (c"-", c":", c"."):
            digits[count] = value.start[index]
            count += 1
    cdef int64_t days = days_of(digits_of(digits, digits + 8)), clock = digits_of(digits + 8, digits + 14)
    cdef int64_t fraction = digits_of(digits + 14, digits + 23)
    if not 14 <= count <= 23 or min(days, clock, fraction) < 0:
        return 0
    if clock // 10_000 > 23 or clock // 100 % 100 > 59 or clock % 100 > 59:
        return 0
    cdef int64_t seconds = days * SECONDS_PER_DAY + clock // 10_000 * 3600 + clock // 100 % 100 * 60 + clock % 100
    return seconds * NANOSECONDS + fraction
