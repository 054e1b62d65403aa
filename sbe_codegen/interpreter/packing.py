"""Primitives as the `struct` module spells them."""

from functools import cache
from struct import Struct

from sbe_codegen import ir

_CODES = {"char": "B", "float": "f", "double": "d"}
_CODES |= {f"int{8 << power}": code for power, code in enumerate("bhiq")}
_CODES |= {f"uint{8 << power}": code for power, code in enumerate("BHIQ")}


@cache
def packing(order: ir.ByteOrder, primitive: str, count: int = 1) -> Struct:
    return Struct(f"{'<' if order == 'little' else '>'}{count}{_CODES[primitive]}")


def is_null(number: ir.Number, scalar: ir.Scalar) -> bool:
    return number == scalar.null or (number != number and scalar.null != scalar.null)
