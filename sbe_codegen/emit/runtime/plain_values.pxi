from libc.stdint cimport uint8_t, uint32_t, uint64_t

import base64
import reprlib


cdef class Shape:
    """The parts of a block or composite, in wire order. Here they are the keys of a dict."""

    cdef tuple names
    cdef frozenset known

    def __init__(self, str _class_name, str names):
        self.names = tuple(names.split())
        self.known = frozenset(self.names)


cdef class Labels:
    """The values of an enum or the bits of a set. Here each is its name."""

    cdef dict by_code
    cdef dict codes
    cdef bint is_char

    def __init__(self, str _class_name, bint is_char, dict codes):
        self.by_code = {code: name for name, code in reversed(codes.items())}
        self.codes = codes
        self.is_char = is_char


cdef object make(Shape shape, tuple values):
    return {shape.names[index]: values[index] for index in range(len(values))}


cdef list unpack(Shape shape, object given, str name):
    if given is None:
        return [None] * len(shape.names)
    if not isinstance(given, dict):
        raise unfit(name, "a dict", given)
    if not shape.known.issuperset(given):
        raise ValueError(f"{name} has no field {reprlib.repr(min(map(str, given.keys() - shape.known)))}")
    return [given.get(key) for key in shape.names]


cdef inline object as_decimal(str text):
    return text


cdef object to_set(uint64_t bits, Labels labels):
    return [labels.by_code.get(bit, bit) for bit in range(64) if bits >> bit & 1] if bits else []


cdef uint64_t from_set(object choices, Labels labels, int width, str name) except? 1:
    cdef uint64_t bits = 0
    for choice in from_sequence(choices, name):
        bits |= <uint64_t>1 << from_integer(from_enum(choice, labels, None, name), 0, width - 1, None, name)
    return bits


cdef bytes from_binary(object value, str name):
    try:
        if isinstance(value, str):
            return base64.b64decode(value, validate=True)
        return b"" if value is None else memoryview(value).tobytes()
    except (TypeError, ValueError):
        raise unfit(name, "bytes, or their base64", value) from None


def decode_body(uint32_t template_id, uint32_t block_length, uint32_t version, bytes body not None):
    cdef const uint8_t* at = body
    cdef Cursor cursor = Cursor(at, at, at + len(body), version, 0, 0)
    cdef Decoder decoder = decoder_for(template_id)
    if decoder == NULL:
        raise ValueError(f"unknown template {template_id}")
    return decoder(&cursor, block_length)


def encode_body(uint32_t template_id, uint32_t version, fields):
    """Returns the block's length and the bytes."""
    cdef Encoder encoder = encoder_for(template_id)
    if encoder == NULL:
        raise ValueError(f"unknown template {template_id}")
    out = bytearray()
    length = encoder(out, fields, version)
    return length, bytes(out)
