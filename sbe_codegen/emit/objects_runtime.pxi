from cpython.bytearray cimport PyByteArray_AS_STRING
from libc.stdint cimport INT64_MIN, int8_t, int16_t, int32_t, int64_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memchr, memcpy

from decimal import Decimal
from fractions import Fraction


cdef object nullable(object value, object null):
    return None if value == null or value != value else value


cdef str to_text(const uint8_t* at, size_t length):
    cdef const uint8_t* nul = <const uint8_t*>memchr(at, 0, length)
    return (<const char*>at)[:length if nul == NULL else <size_t>(nul - at)].decode("latin-1")


cdef object to_decimal(object mantissa, int exponent):
    if mantissa is None:
        return None
    if exponent >= 0:
        return str(mantissa * <object>10 ** <object>exponent)
    whole, fraction = divmod(abs(mantissa), <object>10 ** <object>-exponent)
    text = f"{whole}.{fraction:0{-exponent}}".rstrip("0") if fraction else str(whole)
    return "-" + text if mantissa < 0 else text


cdef object to_enum(object value, dict names, bint is_char):
    """A value that the schema does not list passes through: enums grow."""
    if value is None:
        return None
    return names.get(value) or (chr(value) if is_char else value)


cdef list to_set(uint64_t bits, dict names):
    return [names.get(bit, bit) for bit in range(64) if bits >> bit & 1] if bits else []


cdef dict reverse(dict names):
    return {name: value for value, name in names.items()}


cdef object required(object value, object null, str name):
    if value is not None:
        return value
    if null is None:
        raise ValueError(f"{name} is required")
    return null


cdef uint64_t from_integer(object value, object null, int64_t low, uint64_t high, str name) except? 0:
    value = required(value, null, name)
    if not isinstance(value, int) or not low <= value <= high:
        raise ValueError(f"{name} must be an integer from {low} to {high}, not {value!r}")
    return <uint64_t><int64_t>value if value < 0 else <uint64_t>value


cdef int from_text(uint8_t* at, size_t length, object value, str name) except -1:
    if value is None:
        return 0
    if not isinstance(value, str) or <size_t>len(value) > length or max(value, default="") > "\xff":
        raise ValueError(f"{name} must be Latin-1 text of at most {length} characters, not {value!r}")
    cdef bytes raw = value.encode("latin-1")
    memcpy(at, <const char*>raw, len(raw))
    return 0


cdef object from_decimal(object value, int exponent, str name):
    if value is None:
        return None
    try:
        number = Decimal(value)
        mantissa = Fraction(number) / Fraction(10) ** exponent if abs(number.adjusted()) < 300 else None
    except (ArithmeticError, TypeError, ValueError):
        mantissa = None
    if mantissa is None or mantissa.denominator != 1:
        raise ValueError(f"{name} must be a decimal multiple of 1e{exponent}, not {value!r}")
    return mantissa.numerator


cdef object from_enum(object value, dict values, bint is_char, str name):
    if not isinstance(value, str):
        return value
    if value in values:
        return values[value]
    if is_char and len(value) == 1:
        return ord(value)
    raise ValueError(f"{name} has no value {value!r}")


cdef object from_set(object choices, dict bits, str name):
    return sum({1 << from_enum(choice, bits, False, name) for choice in choices or ()})


cdef object from_array(object values, Py_ssize_t length, str name):
    if values is None or len(values) != length:
        raise ValueError(f"{name} must hold {length} values")
    return values


cdef int refuse_unknown(dict values, frozenset names, str name) except -1:
    if not names.issuperset(values):
        raise ValueError(f"{name} has no field {min(map(str, values.keys() - names))!r}")
    return 0


cdef uint8_t* grow(bytearray out, Py_ssize_t length) except NULL:
    """Appends zeros and points at them. The pointer is good until `out` next grows."""
    out.extend(bytes(length))
    return <uint8_t*>PyByteArray_AS_STRING(out) + len(out) - length
