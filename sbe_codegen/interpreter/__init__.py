"""Decodes and encodes by walking the IR, with no compiler."""

from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from sbe_codegen import ir
from sbe_codegen.interpreter.reading import Reader
from sbe_codegen.interpreter.writing import Writer
from sbe_codegen.parser import parse_schema


class Decoded(NamedTuple):
    """`end` is the offset after the message, by the lengths on the wire."""

    name: str
    header: dict[str, Any]
    fields: dict[str, Any]
    end: int


class Interpreter:
    """Values are plain: a decimal is an exact string, an enum its name, and a set a list of names.

    A bad schema raises SchemaError, and a bad message or value ValueError.
    """

    def __init__(self, schema: str | PathLike[str]) -> None:
        self._schema = parse_schema(Path(schema))
        self._by_id = {message.id: message for message in self._schema.messages}
        self._by_name = {message.name: message for message in self._schema.messages}

    def decode(self, buffer: bytes | bytearray | memoryview, offset: int = 0) -> Decoded:
        reader = Reader(self._schema.byte_order, buffer, offset)
        header = reader.value(self._schema.header, reader.take(self._schema.header.size, "the header"), "the header")
        if header["schemaId"] != self._schema.id:
            raise ValueError(f"the message is of schema {header['schemaId']}, not {self._schema.id}")
        message = self._message(header["templateId"])
        fields = reader.block(message, header["blockLength"], header["version"])
        return Decoded(message.name, header, fields, reader.at)

    def encode(self, name: str, fields: dict[str, Any], header: dict[str, Any] | None = None) -> bytes:
        """`header` may give the version, and the members of a custom header."""
        if name not in self._by_name:
            raise ValueError(f"unknown message {name!r}")
        schema, message = self._schema, self._by_name[name]
        header = {"version": schema.version, **(header or {})}
        header |= {"blockLength": 0, "templateId": message.id, "schemaId": schema.id}
        writer = Writer(schema.byte_order)
        writer.counters(schema.header, message, header)
        writer.counters(schema.header, message, {**header, "blockLength": message.length_at(header["version"])}, at=0)
        writer.block(message, fields, header["version"])
        return bytes(writer.out)

    def _message(self, template_id: int) -> ir.Block:
        if template_id not in self._by_id:
            raise ValueError(f"unknown template {template_id}")
        return self._by_id[template_id]
