"""Reads an SBE XML schema into the IR."""

from pathlib import Path

from sbe_codegen import ir
from sbe_codegen.document import Node, load_document
from sbe_codegen.type_table import TypeTable, lay_out

_BYTE_ORDERS: dict[str, ir.ByteOrder] = {"littleEndian": "little", "bigEndian": "big"}


def parse_schema(path: Path) -> ir.Schema:
    root = load_document(path)
    if root.tag != "messageSchema":
        raise root.error(f"the root element is <{root.tag}>, not <messageSchema>")
    byte_order = root.get("byteOrder") or "littleEndian"
    if byte_order not in _BYTE_ORDERS:
        raise root.error(f"unknown byteOrder {byte_order!r}")
    types = TypeTable(root)
    header_name = root.get("headerType") or "messageHeader"
    header = types.composite(header_name, root, "blockLength", "templateId", "schemaId", "version")

    messages: dict[int, ir.Block] = {}
    for node in root.children("message"):
        message = _parse_block(node, types, 0)
        if message.id in messages or any(other.name == message.name for other in messages.values()):
            raise node.error(f"message {message.name!r} repeats another's id or name")
        messages[message.id] = message
    return ir.Schema(
        id=root.count("id"),
        version=root.count("version", 0),
        byte_order=_BYTE_ORDERS[byte_order],
        header=header,
        types=types.declared(),
        messages=tuple(messages.values()),
    )


def _parse_block(node: Node, types: TypeTable, parent_version: int) -> ir.Block:
    fields = lay_out((child, types.of_field(child)) for child in node.children("field"))
    fields_end = max((field.end for field in fields), default=0)
    block_length = node.count("blockLength", fields_end)
    if block_length < fields_end:
        raise node.error(f"blockLength {block_length} of {node.name!r} is shorter than its fields' {fields_end} bytes")
    since_version = max(parent_version, node.count("sinceVersion", 0))
    return ir.Block(
        name=node.name,
        id=node.count("id"),
        since_version=since_version,
        block_length=block_length,
        fields=fields,
        groups=tuple(_parse_group(child, types, since_version) for child in node.children("group")),
        data=tuple(_parse_data(child, types) for child in node.children("data")),
    )


def _parse_group(node: Node, types: TypeTable, parent_version: int) -> ir.Group:
    dimension = types.composite(node.get("dimensionType") or "groupSizeEncoding", node, "blockLength", "numInGroup")
    return ir.Group(**vars(_parse_block(node, types, parent_version)), dimension=dimension)


def _parse_data(node: Node, types: TypeTable) -> ir.Data:
    encoding = types.composite(node.require("type"), node, "length")
    length = encoding.member("length")
    prefix_size = next((member.offset for member in encoding.members if member.name == "varData"), length.end)
    return ir.Data(node.name, node.count("id"), node.count("sinceVersion", 0), length, prefix_size)
