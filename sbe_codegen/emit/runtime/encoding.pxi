from cpython.bytearray cimport PyByteArray_AS_STRING, PyByteArray_Resize
from cpython.number cimport PyNumber_Index
from libc.float cimport FLT_MAX
from libc.math cimport fabs, isinf
from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

import reprlib
from decimal import Decimal
from fractions import Fraction

# Appends a block and what follows it, and returns the block's length.
ctypedef Py_ssize_t (*Encoder)(bytearray, object, uint32_t) except -1


cdef object unfit(str name, str wanted, object value):
    return ValueError(f"{name} must be {wanted}, not {reprlib.repr(value)}")


cdef uint8_t* grow(bytearray out, Py_ssize_t length) except NULL:
    """Appends zeros and points at them. The pointer is good until `out` next grows."""
    cdef Py_ssize_t start = len(out)
    PyByteArray_Resize(out, start + length)
    return <uint8_t*>memset(PyByteArray_AS_STRING(out) + start, 0, length)


cdef uint64_t from_integer(
    object value, object low, object high, object null, str name, bint may_be_null=False
) except? 1:
    if value is None:
        if null is None or may_be_null:
            raise ValueError(f"{name} is required")
        value = null
    else:
        if type(value) is not int:
            if isinstance(value, bool) or not hasattr(value, "__index__"):
                raise unfit(name, f"an integer from {low} to {high}", value)
            value = PyNumber_Index(value)
        if null is not None and value == null:
            if not may_be_null:
                raise ValueError(f"{name} must not be {null}, which stands for null")
        elif not low <= value <= high:
            raise unfit(name, f"an integer from {low} to {high}", value)
    return <uint64_t><int64_t>value if value < 0 else <uint64_t>value


cdef double from_float(
    object value, size_t size, double low, double high, object null, str name, bint may_be_null=False
) except? -1:
    cdef double number = 0
    if value is None:
        if null is None or may_be_null:
            raise ValueError(f"{name} is required")
        return null
    cdef bint fits = not isinstance(value, (bool, str, bytes))
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        fits = False
    if size == 4:
        fits = fits and (fabs(<float>number) <= FLT_MAX or isinf(number) or number != number)
        number = <float>number
    if fits and null is not None and (number == null or (number != number and null != null)):
        if not may_be_null:
            raise ValueError(f"{name} must not be {number}, which stands for null")
    elif not fits or number < low or number > high:
        raise unfit(name, f"a number from {low} to {high}", value)
    return number


cdef int from_char(object value, int absent, str name) except -1:
    if value is None:
        return absent
    if not isinstance(value, str) or len(value) > 1 or value > "\xff":
        raise unfit(name, "one Latin-1 character", value)
    return ord(value) if value else 0


cdef bytes encoded(object value, str charset, str name):
    try:
        if value is None or isinstance(value, str):
            return value.encode(charset) if value else b""
    except UnicodeError:
        pass
    raise unfit(name, f"{charset} text", value)


cdef int put_text(uint8_t* at, Py_ssize_t length, object value, str charset, str name) except -1:
    cdef bytes raw = encoded(value, charset, name)
    if len(raw) > length or (raw and "\0" in value):
        raise unfit(name, f"at most {length} bytes of {charset} text, with no NUL", value)
    memcpy(at, <const char*>raw, len(raw))
    return 0


cdef object from_decimal(object value, object exponent, bint is_optional, str name):
    if value is None:
        if not is_optional:
            raise ValueError(f"{name} is required")
        return None
    try:
        number = Decimal(value)
        if not isinstance(value, (bool, list, tuple)) and abs(number.adjusted()) < 300:
            mantissa = Fraction(number) / Fraction(10) ** exponent
            if mantissa.denominator == 1:
                return mantissa.numerator
    except (ArithmeticError, TypeError, ValueError):
        pass
    raise unfit(name, f"a decimal multiple of 1e{exponent}", value)


cdef object from_enum(object value, Labels labels, object null, str name):
    if not isinstance(value, str):
        return null if value is None else value
    if value in labels.codes:
        return labels.codes[value]
    if labels.is_char and len(value) == 1:
        return ord(value)
    raise ValueError(f"{name} has no value {reprlib.repr(value)}")


cdef list from_sequence(object value, str name):
    if value is None:
        return []
    if isinstance(value, (str, dict)) or not hasattr(value, "__iter__"):
        raise unfit(name, "a list", value)
    return list(value)


cdef list from_array(object value, Py_ssize_t length, str name):
    if value is None:
        raise ValueError(f"{name} is required")
    cdef list numbers = from_sequence(value, name)
    if len(numbers) != length:
        raise unfit(name, f"{length} numbers", value)
    return numbers


cdef int check_constant(object value, object constant, str name) except -1:
    if value is not None and constant == constant and value != constant:
        raise unfit(name, f"its constant {constant!r}", value)
    return 0


cdef int check_unsent(object value, uint32_t since_version, uint32_t version, str name) except -1:
    if value is not None and not (isinstance(value, (list, tuple)) and not value):
        raise ValueError(f"{name} needs version {since_version}, not {version}")
    return 0


cdef int put_entries(bytearray out, list entries, Encoder encoder, uint32_t version, str name) except -1:
    for index, entry in enumerate(entries):
        try:
            encoder(out, entry, version)
        except ValueError as error:
            raise ValueError(f"{name}[{index}]: {error}") from None
    return 0
