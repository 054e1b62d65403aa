from cpython.unicode cimport PyUnicode_Decode, PyUnicode_DecodeLatin1
from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memchr, memset


cdef struct Cursor:
    const uint8_t* start
    const uint8_t* at
    const uint8_t* end
    uint32_t version
    uint32_t empty_entries
    uint32_t buffer_index


# Where the counters lie in what precedes a group's entries, or variable-length data.
cdef struct Prefix:
    uint32_t size
    uint32_t count_offset
    uint32_t count_size
    uint32_t stride_offset
    uint32_t stride_size


ctypedef object (*Decoder)(Cursor*, uint64_t)


cdef inline uint64_t load_counter(const uint8_t* at, uint32_t size) noexcept:
    return at[0] if size == 1 else load_16(at) if size == 2 else load_32(at) if size == 4 else load_64(at)


cdef int refuse_short(Cursor* cursor, uint64_t size, str what) except -1:
    offset, left = cursor.at - cursor.start, cursor.end - cursor.at
    raise ValueError(f"{what} needs {size} bytes at offset {offset}, but only {left} are left")


cdef inline const uint8_t* take(Cursor* cursor, uint64_t size, str what) except NULL:
    if size > <uint64_t>(cursor.end - cursor.at):
        refuse_short(cursor, size, what)
    cursor.at += size
    return cursor.at - size


cdef const uint8_t* take_block(Cursor* cursor, uint64_t length, uint64_t minimum, str what) except NULL:
    if length < minimum:
        raise ValueError(f"{what} has a block of {length} bytes, but its fields need {minimum}")
    return take(cursor, length, what)


cdef int count_empty_entry(Cursor* cursor, str what) except -1:
    cursor.empty_entries += 1
    if cursor.empty_entries > MAX_EMPTY_ENTRIES:
        raise ValueError(f"{what} is past the limit of {<int>MAX_EMPTY_ENTRIES} empty entries")
    return 0


cdef list take_group(Cursor* cursor, Prefix prefix, Decoder decoder, str what):
    cdef const uint8_t* at = take(cursor, prefix.size, what)
    cdef uint64_t stride = load_counter(at + prefix.stride_offset, prefix.stride_size)
    cdef uint64_t remaining = load_counter(at + prefix.count_offset, prefix.count_size)
    cdef list entries = []
    while remaining:
        at = cursor.at
        entries.append(decoder(cursor, stride))
        if cursor.at == at:
            count_empty_entry(cursor, what)
        remaining -= 1
    return entries


cdef const uint8_t* take_bytes(Cursor* cursor, Prefix prefix, str what) except NULL:
    cdef const uint8_t* at = take(cursor, prefix.size, what)
    return take(cursor, load_counter(at + prefix.count_offset, prefix.count_size), what)


cdef object take_data(Cursor* cursor, Prefix prefix, const char* charset, str what):
    cdef const uint8_t* at = take_bytes(cursor, prefix, what)
    if charset == NULL:
        return (<const char*>at)[:cursor.at - at]
    return decoded(at, cursor.at - at, charset, what)


cdef str decoded(const uint8_t* at, Py_ssize_t length, const char* charset, str what):
    try:
        return PyUnicode_Decode(<char*>at, length, <char*>charset, NULL)
    except UnicodeError:
        raise ValueError(f"{what} is not valid {charset.decode('ascii')}") from None


cdef inline Py_ssize_t before_nul(const uint8_t* at, size_t length) noexcept:
    cdef const uint8_t* nul = <const uint8_t*>memchr(at, 0, length)
    return <Py_ssize_t>length if nul == NULL else nul - at


cdef str to_latin1(const uint8_t* at, size_t length):
    return PyUnicode_DecodeLatin1(<char*>at, before_nul(at, length), NULL)


cdef str to_text(const uint8_t* at, size_t length, const char* charset, str what):
    return decoded(at, before_nul(at, length), charset, what)


cdef str to_wide_text(const uint8_t* at, size_t length, const char* charset, str what):
    return decoded(at, length, charset, what).partition("\0")[0]


cdef object unless_all_null(list numbers, object null):
    for number in numbers:
        if number != null and (number == number or null == null):
            return numbers
    return None


cdef str decimal_text(uint64_t magnitude, bint is_negative, int exponent):
    """With no exponent, and no zeros ending a fraction. Digits are written from the last."""
    cdef char text[160]
    cdef int at = 160
    while exponent < 0 and magnitude % 10 == 0:
        magnitude //= 10
        exponent += 1
    if exponent > 0 and magnitude:
        at -= exponent
        memset(text + at, c"0", exponent)
    while True:
        at -= 1
        text[at] = c"0" + magnitude % 10
        magnitude //= 10
        exponent += 1
        if exponent == 0:
            at -= 1
            text[at] = c"."
        elif exponent > 0 and magnitude == 0:
            break
    if is_negative:
        at -= 1
        text[at] = c"-"
    return PyUnicode_DecodeLatin1(text + at, 160 - at, NULL)


cdef object to_signed_decimal(int64_t mantissa, int exponent):
    cdef uint64_t magnitude = 0 - <uint64_t>mantissa if mantissa < 0 else <uint64_t>mantissa
    return as_decimal(decimal_text(magnitude, mantissa < 0, exponent))


cdef object to_unsigned_decimal(uint64_t mantissa, int exponent):
    return as_decimal(decimal_text(mantissa, False, exponent))


cdef object to_enum(object code, Labels labels):
    """A value that the schema does not list passes through: enums grow."""
    found = labels.by_code.get(code)
    if found is not None:
        return found
    return chr(code) if labels.is_char and chr(code) not in labels.codes else code
