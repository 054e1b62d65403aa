"""Emits the layer that turns messages into JSON-ready dicts and back.

A decimal is an exact string, an enum its name, a set a list of names; null and absent fields are None.
"""

from collections.abc import Iterator

from sbe_codegen import ir
from sbe_codegen.emit.code import BANNER, Code
from sbe_codegen.emit.decoders import emit_block_decoder
from sbe_codegen.emit.encoders import emit_block_encoder

_PRIMITIVE_ACCESS = ", ".join(
    f"{verb}_{kind}" for verb in ("load", "store") for kind in (8, 16, 32, 64, "float", "double")
)


def emit_object_codec(schema: ir.Schema, wire_module: str) -> str:
    code = Code()
    code.line(BANNER, f"from {wire_module} cimport Message, message_end, {_PRIMITIVE_ACCESS}")
    code.paste("objects_runtime.pxi")
    code.line("", "", f"TEMPLATES = { {m.id: (m.name, m.block_length) for m in schema.messages}!r}")
    blocks = [named for message in schema.messages for named in message.walk()]
    labelled = dict(pair for _, block in blocks for field in block.fields for pair in _labels(field.type))
    for name, labels in labelled.items():
        code.line(f"cdef dict NAMES_{name} = {labels!r}", f"cdef dict VALUES_{name} = reverse(NAMES_{name})")
    for path, block in blocks:
        emit_block_decoder(code, path, block)
        emit_block_encoder(code, path, block)

    with code.block(
        "def decode_body(uint32_t template_id, uint32_t block_length, uint32_t version, bytes body not None)"
    ):
        code.line(
            "cdef const uint8_t* at = body",
            "cdef Message message = Message(at, at + len(body), block_length, template_id, version)",
        )
        with code.block("if message_end(&message) == NULL"):
            code.line('raise ValueError(f"{len(body)} bytes are not a whole message of template {template_id}")')
        for message in schema.messages:
            code.return_if(f"template_id == {message.id}", f"decode_{message.name}(&at, block_length, version)")
    with code.block("def encode_body(uint32_t template_id, uint32_t version, dict fields not None)"):
        code.line("cdef bytearray out = bytearray()")
        for message in schema.messages:
            with code.block(f"if template_id == {message.id}"):
                code.line(f"encode_{message.name}(out, fields, version)", "return bytes(out)")
        code.line('raise ValueError(f"unknown template {template_id}")')
    return str(code)


def _labels(field_type: ir.Type) -> Iterator[tuple[str, dict[int, str]]]:
    match field_type:
        case ir.Enum(name=name, values=pairs) | ir.BitSet(name=name, bits=pairs):
            yield name, {value: label for label, value in pairs}
        case ir.Composite(members=members):
            for member in members:
                yield from _labels(member.type)
