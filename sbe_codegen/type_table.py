"""Resolves a schema's <types> into IR types."""

from collections.abc import Iterable
from dataclasses import replace

from sbe_codegen import ir
from sbe_codegen.document import Node

_TYPE_TAGS = ("type", "composite", "enum", "set")


class TypeTable:
    """Resolves on demand, since a type may be used before it is declared."""

    def __init__(self, root: Node) -> None:
        self._nodes: dict[str, Node] = {}
        for section in root.children("types"):
            for node in section.children(*_TYPE_TAGS):
                if self._nodes.setdefault(node.name, node) is not node:
                    raise node.error(f"type {node.name!r} is declared twice")
        self._resolved: dict[str, ir.Type] = {}
        self._resolving: set[str] = set()

    def declared(self) -> dict[str, ir.Type]:
        return {name: self.named(name, node) for name, node in self._nodes.items()}

    def named(self, name: str, user: Node) -> ir.Type:
        if name not in self._nodes:
            return ir.Scalar(_primitive(name, user))
        if name in self._resolving:
            raise user.error(f"type {name!r} contains itself")
        if name not in self._resolved:
            self._resolving.add(name)
            self._resolved[name] = self._build(self._nodes[name])
            self._resolving.remove(name)
        return self._resolved[name]

    def composite(self, name: str, user: Node, *counters: str) -> ir.Composite:
        """A header-like composite, which must hold the named unsigned members."""
        found = self.named(name, user)
        if not isinstance(found, ir.Composite):
            raise user.error(f"type {name!r} is not a composite")
        unsigned = {
            m.name for m in found.members if isinstance(m.type, ir.Scalar) and m.type.primitive.kind == "unsigned"
        }
        for counter in counters:
            if counter not in unsigned:
                raise user.error(f"composite {name!r} needs an unsigned member {counter!r}")
        return found

    def of_field(self, node: Node) -> ir.Type:
        """The type of a <field>, whose own presence overrides its type's."""
        found = self.named(node.require("type"), node)
        if node.get("valueRef") is not None:
            return ir.Constant(self._referenced_name(node))
        if node.get("presence") == "optional" and isinstance(found, ir.Scalar) and found.null is None:
            return replace(found, null=found.primitive.default_null)
        return found

    def _build(self, node: Node) -> ir.Type:
        match node.tag:
            case "ref":
                return self.named(node.require("type"), node)
            case "composite":
                return self._build_composite(node)
            case "enum":
                encoding = self._encoding(node)
                values = tuple(
                    (v.name, int(_literal(v.text, encoding.primitive, v))) for v in node.children("validValue")
                )
                return ir.Enum(node.name, encoding, values)
            case "set":
                encoding = ir.Scalar(self._encoding(node).primitive)
                return ir.BitSet(
                    node.name, encoding, tuple((c.name, _bit(c, encoding)) for c in node.children("choice"))
                )
        return self._build_simple(node)

    def _build_simple(self, node: Node) -> ir.Type:
        primitive = _primitive(node.require("primitiveType"), node)
        if node.get("valueRef") is not None:
            return ir.Constant(self._referenced_name(node))
        if node.get("presence") == "constant":
            return ir.Constant(node.text if primitive.kind == "char" else _literal(node.text, primitive, node))
        if (length := node.count("length", 1)) != 1:
            return ir.Array(primitive, length)
        if node.get("presence") != "optional":
            return ir.Scalar(primitive)
        null = node.get("nullValue")
        return ir.Scalar(primitive, primitive.default_null if null is None else _literal(null, primitive, node))

    def _build_composite(self, node: Node) -> ir.Type:
        members = lay_out((child, self._build(child)) for child in node.children("ref", *_TYPE_TAGS))
        match {member.name: member.type for member in members}:
            case {"mantissa": ir.Scalar() as mantissa, "exponent": ir.Constant(int(exponent)), **others} if not others:
                if all(member.offset == 0 for member in members if member.name == "mantissa"):
                    return ir.Decimal(mantissa, exponent)
        return ir.Composite(node.name, members)

    def _encoding(self, node: Node) -> ir.Scalar:
        encoding = self.named(node.require("encodingType"), node)
        if not isinstance(encoding, ir.Scalar) or encoding.primitive.kind == "float":
            raise node.error(f"{node.name!r} must be encoded as one char or integer")
        return encoding

    def _referenced_name(self, node: Node) -> str:
        reference = node.require("valueRef")
        enum_name, _, value_name = reference.partition(".")
        enum = self.named(enum_name, node)
        if not isinstance(enum, ir.Enum) or value_name not in dict(enum.values):
            raise node.error(f"valueRef {reference!r} names no enum value")
        return value_name


def lay_out(typed_nodes: Iterable[tuple[Node, ir.Type]]) -> tuple[ir.Field, ...]:
    """Places each field at its stated offset, or straight after the one before."""
    fields: dict[str, ir.Field] = {}
    end = 0
    for node, field_type in typed_nodes:
        offset = node.count("offset", end)
        if offset < end:
            raise node.error(f"{node.name!r} at offset {offset} overlaps the field before it, which ends at {end}")
        if node.name in fields:
            raise node.error(f"{node.name!r} is declared twice")
        tag = node.count("id") if node.tag == "field" else None
        fields[node.name] = ir.Field(node.name, field_type, offset, tag, node.count("sinceVersion", 0))
        end = offset + field_type.size
    return tuple(fields.values())


def _primitive(name: str, user: Node) -> ir.Primitive:
    if name not in ir.PRIMITIVES:
        raise user.error(f"unknown type {name!r}")
    return ir.PRIMITIVES[name]


def _literal(text: str, primitive: ir.Primitive, node: Node) -> ir.Number:
    try:
        if primitive.kind == "float":
            return float(text)
        value = ord(text) if primitive.kind == "char" and len(text) == 1 else int(text)
    except ValueError:
        raise node.error(f"{text!r} is not a {primitive.name}") from None
    if not primitive.minimum <= value <= primitive.maximum:
        raise node.error(f"{text!r} does not fit a {primitive.name}")
    return value


def _bit(choice: Node, encoding: ir.Scalar) -> int:
    bit = int(_literal(choice.text, ir.PRIMITIVES["uint8"], choice))
    if bit >= 8 * encoding.size:
        raise choice.error(f"bit {bit} of {choice.name!r} does not fit a {encoding.primitive.name}")
    return bit
