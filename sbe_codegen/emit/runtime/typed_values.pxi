from cpython.object cimport PyObject
from libc.stdint cimport uint64_t

import sys
from decimal import Decimal

from . import _types


cdef extern from "Python.h":
    object PyObject_Vectorcall(object, PyObject**, size_t, PyObject*)
    PyObject** PySequence_Fast_ITEMS(object)


cdef class Shape:
    """The parts of a block or composite, in wire order. Here they are the attributes of a class."""

    cdef object cls
    cdef tuple names

    def __init__(self, str class_name, str names):
        self.cls = getattr(_types, class_name)
        self.names = tuple([sys.intern(name) for name in names.split()])


cdef class Labels:
    """The values of an enum or the bits of a set. Here each is a member of a class."""

    cdef object cls
    cdef dict by_code
    cdef dict codes
    cdef bint is_char

    def __init__(self, str class_name, bint is_char):
        cls = getattr(_types, class_name)
        self.by_code = {(ord(member.value) if is_char else member.value): member for member in cls.__members__.values()}
        self.cls = cls if self.by_code else int
        self.codes = {}
        self.is_char = is_char


cdef object make(Shape shape, tuple values):
    return PyObject_Vectorcall(shape.cls, PySequence_Fast_ITEMS(values), 0, <PyObject*>shape.names if values else NULL)


cdef list unpack(Shape shape, object given, str name):
    if not isinstance(given, shape.cls):
        raise unfit(name, f"a {shape.cls.__name__}", given)
    return [getattr(given, attribute) for attribute in shape.names]


cdef inline object as_decimal(str text):
    return Decimal(text)


cdef object to_set(uint64_t bits, Labels labels):
    found = labels.by_code.get(bits)
    if found is None:
        found = labels.cls(bits)
        # Calling a flag class is slow, and a feed uses few combinations.
        if len(labels.by_code) < 1024:
            labels.by_code[bits] = found
    return found


cdef uint64_t from_set(object flags, Labels _labels, int width, str name) except? 1:
    return 0 if flags is None else from_integer(flags, 0, ~(<uint64_t>0) >> (64 - width), None, name)


cdef bytes from_binary(object value, str name):
    try:
        return b"" if value is None else memoryview(value).tobytes()
    except TypeError:
        raise unfit(name, "bytes", value) from None
