"""The resolved form of a schema: every offset, size, null value and version is already worked out.

Emitters read this and never the XML.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

Number = int | float
ByteOrder = Literal["little", "big"]


@dataclass(frozen=True)
class Primitive:
    name: str
    size: int
    kind: Literal["char", "signed", "unsigned", "float"]

    @property
    def minimum(self) -> int:
        return -(1 << (8 * self.size - 1)) if self.kind == "signed" else 0

    @property
    def maximum(self) -> int:
        return (1 << (8 * self.size - (self.kind == "signed"))) - 1

    @property
    def default_null(self) -> Number:
        nulls: dict[str, Number] = {"char": 0, "signed": self.minimum, "unsigned": self.maximum, "float": math.nan}
        return nulls[self.kind]


PRIMITIVES = {
    primitive.name: primitive
    for primitive in (
        Primitive("char", 1, "char"),
        *(Primitive(f"int{8 * size}", size, "signed") for size in (1, 2, 4, 8)),
        *(Primitive(f"uint{8 * size}", size, "unsigned") for size in (1, 2, 4, 8)),
        Primitive("float", 4, "float"),
        Primitive("double", 8, "float"),
    )
}


@dataclass(frozen=True)
class Scalar:
    """One primitive value. `null` is None where the value is required."""

    primitive: Primitive
    null: Number | None = None

    @property
    def size(self) -> int:
        return self.primitive.size


@dataclass(frozen=True)
class Array:
    """A fixed number of primitives; of chars, a NUL-padded string."""

    primitive: Primitive
    length: int

    @property
    def size(self) -> int:
        return self.primitive.size * self.length


@dataclass(frozen=True)
class Constant:
    """A value that the schema states and the wire omits."""

    value: Number | str

    @property
    def size(self) -> int:
        return 0


@dataclass(frozen=True)
class Enum:
    name: str
    encoding: Scalar
    values: tuple[tuple[str, int], ...]

    @property
    def size(self) -> int:
        return self.encoding.size


@dataclass(frozen=True)
class BitSet:
    """Named flags. Bit 0 is the least significant."""

    name: str
    encoding: Scalar
    bits: tuple[tuple[str, int], ...]

    @property
    def size(self) -> int:
        return self.encoding.size


@dataclass(frozen=True)
class Composite:
    name: str
    members: tuple[Field, ...]

    @property
    def size(self) -> int:
        return max((member.end for member in self.members), default=0)

    def member(self, name: str) -> Field:
        return {member.name: member for member in self.members}[name]


@dataclass(frozen=True)
class Decimal:
    """A composite of an integer mantissa and a constant exponent."""

    mantissa: Scalar
    exponent: int

    @property
    def size(self) -> int:
        return self.mantissa.size


Type = Scalar | Array | Constant | Enum | BitSet | Composite | Decimal


@dataclass(frozen=True)
class Field:
    """A field of a block, or a member of a composite (which has no id)."""

    name: str
    type: Type
    offset: int
    id: int | None = None
    since_version: int = 0

    @property
    def end(self) -> int:
        return self.offset + self.type.size


@dataclass(frozen=True)
class Data:
    """Variable-length bytes after a length prefix."""

    name: str
    id: int
    since_version: int
    length: Field
    prefix_size: int


@dataclass(frozen=True)
class Block:
    """What a message and a group entry share: fixed fields, then groups, then variable-length data."""

    name: str
    id: int
    since_version: int
    block_length: int
    fields: tuple[Field, ...]
    groups: tuple[Group, ...]
    data: tuple[Data, ...]

    def is_extension(self, field: Field) -> bool:
        """Whether older senders of this block leave the field out."""
        return field.since_version > self.since_version

    @property
    def minimum_length(self) -> int:
        """The shortest block that any version may send."""
        return max((field.end for field in self.fields if not self.is_extension(field)), default=0)

    @property
    def is_flat(self) -> bool:
        return not self.groups and not self.data

    def walk(self, prefix: str = "") -> Iterator[tuple[str, Block]]:
        """Yields each nested block, innermost first and this one last, under a name that joins its path."""
        path = f"{prefix}{self.name}"
        for group in self.groups:
            yield from group.walk(f"{path}_")
        yield path, self


@dataclass(frozen=True)
class Group(Block):
    dimension: Composite


@dataclass(frozen=True)
class Schema:
    id: int
    version: int
    byte_order: ByteOrder
    header: Composite
    types: dict[str, Type]
    messages: tuple[Block, ...]
