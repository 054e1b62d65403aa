"""Emits the functions that walk a message by the lengths on the wire, proving that it fits its buffer.

Each returns where the part ends, or NULL where it does not fit.
"""

from sbe_codegen import ir
from sbe_codegen.emit.code import Code, load_field

_SKIP = (
    "cdef inline const uint8_t* {name}(const uint8_t* at, const uint8_t* end, {more}uint32_t version) noexcept nogil"
)


def emit_bounds_checks(code: Code, schema: ir.Schema) -> None:
    for message in schema.messages:
        for path, block in message.walk():
            _emit_block_skip(code, path, block)
            if isinstance(block, ir.Group):
                _emit_group_skip(code, path, block)

    with code.block("cdef inline bint is_known_template(uint32_t template_id) noexcept nogil"):
        code.line(f"return template_id in {tuple(message.id for message in schema.messages)}")
    with code.block("cdef inline const uint8_t* message_end(const Message* message) noexcept nogil"):
        for index, message in enumerate(schema.messages):
            with code.block(f"{'elif' if index else 'if'} message.template_id == {message.id}"):
                arguments = "message.body, message.end, message.block_length, message.version"
                code.line(f"return skip_block_{message.name}({arguments})")
        code.line("return NULL")


def group_is_absent(parent: ir.Block, group: ir.Group | ir.Data, version: str) -> str | None:
    """The condition under which a group has not even a header, or None where it always has one."""
    return f"{version} < {group.since_version}" if group.since_version > parent.since_version else None


def emit_group_skip(code: Code, path: str, parent: ir.Block, group: ir.Group, end: str, version: str) -> None:
    step = f"skip_group_{path}_{group.name}(at, {end}, {version})"
    absent = group_is_absent(parent, group, version)
    code.line(f"at = at if {absent} else {step}" if absent else f"at = {step}")


def _emit_block_skip(code: Code, path: str, block: ir.Block) -> None:
    with code.block(_SKIP.format(name=f"skip_block_{path}", more="uint64_t length, ")):
        too_short = f"length < {block.minimum_length} or " if block.minimum_length else ""
        code.return_if(f"{too_short}length > <uint64_t>(end - at)", "NULL")
        code.line("at += length")
        for group in block.groups:
            emit_group_skip(code, path, block, group, "end", "version")
            code.return_if("at == NULL", "NULL")
        for data in block.data:
            with code.block(f"if not ({group_is_absent(block, data, 'version') or False})"):
                code.return_if(f"end - at < {data.prefix_size}", "NULL")
                code.line(f"length = {load_field(data.length, 'at')}", f"at += {data.prefix_size}")
                code.return_if("length > <uint64_t>(end - at)", "NULL")
                code.line("at += length")
        code.line("return at")


def _emit_group_skip(code: Code, path: str, group: ir.Group) -> None:
    dimension = group.dimension
    with code.block(_SKIP.format(name=f"skip_group_{path}", more="")):
        code.return_if(f"end - at < {dimension.size}", "NULL")
        code.line(
            f"cdef uint64_t stride = {load_field(dimension.member('blockLength'), 'at')}",
            f"cdef uint64_t count = {load_field(dimension.member('numInGroup'), 'at')}",
            f"at += {dimension.size}",
        )
        if group.is_flat:
            code.return_if("count == 0", "at")
            code.return_if(f"stride < {max(group.minimum_length, 1)} or count * stride > <uint64_t>(end - at)", "NULL")
            code.line("return at + count * stride")
            return
        with code.block("while count and at != NULL"):
            code.line(f"at = skip_block_{path}(at, end, stride, version)", "count -= 1")
        code.line("return at")
