"""Messages without their header, for a caller that reads the framing itself."""

from typing import Any

from sbe_codegen import ir
from sbe_codegen.interpreter.reading import Reader
from sbe_codegen.interpreter.writing import Writer


class Bodies:
    """It has the names of a generated plain codec, and can stand in for one."""

    def __init__(self, schema: ir.Schema) -> None:
        self.SCHEMA_ID = schema.id
        self.SCHEMA_VERSION = schema.version
        self.TEMPLATES = {message.id: message.name for message in schema.messages}
        self._order = schema.byte_order
        self._messages = {message.id: message for message in schema.messages}

    def decode_body(self, template_id: int, block_length: int, version: int, body: bytes) -> dict[str, Any]:
        return Reader(self._order, body, 0).block(self._messages[template_id], block_length, version)

    def encode_body(self, template_id: int, version: int, fields: dict[str, Any]) -> tuple[int, bytes]:
        message, writer = self._messages[template_id], Writer(self._order)
        writer.block(message, fields, version)
        return message.length_at(version), bytes(writer.out)
