"""Emits the function that appends one block, given as a dict, to a bytearray."""

from contextlib import nullcontext

from sbe_codegen import ir
from sbe_codegen.emit.bounds import group_is_absent
from sbe_codegen.emit.code import Code, c_integer, scalar_of, store
from sbe_codegen.emit.decoders import null_literal


def emit_block_encoder(code: Code, path: str, block: ir.Block) -> None:
    parts: list[ir.Field | ir.Group | ir.Data] = [*block.fields, *block.groups, *block.data]
    code.line("", "", f"cdef frozenset FIELDS_{path} = frozenset({' '.join(part.name for part in parts)!r}.split())")
    with code.block(f"cdef int encode_{path}(bytearray out, dict fields, uint32_t version) except -1"):
        code.line(f"refuse_unknown(fields, FIELDS_{path}, {block.name!r})")
        code.line(f"cdef uint8_t* at = grow(out, {block.block_length})")
        for field in block.fields:
            with code.block(f"if version >= {field.since_version}") if block.is_extension(field) else nullcontext():
                _emit_value(code, field.type, str(field.offset), f"fields.get({field.name!r})", field.name)
        for group in block.groups:
            with code.block(f"if not ({group_is_absent(block, group, 'version') or False})"):
                code.line(f"entries = fields.get({group.name!r}) or ()", f"at = grow(out, {group.dimension.size})")
                _emit_counter(code, group.dimension.member("blockLength"), str(group.block_length), group.name)
                _emit_counter(code, group.dimension.member("numInGroup"), "len(entries)", f"the count of {group.name}")
                with code.block("for entry in entries"):
                    code.line(f"encode_{path}_{group.name}(out, entry, version)")
        for data in block.data:
            with code.block(f"if not ({group_is_absent(block, data, 'version') or False})"):
                code.line(f"data = fields.get({data.name!r}) or b''", f"at = grow(out, {data.prefix_size})")
                _emit_counter(code, data.length, "len(data)", f"the length of {data.name}")
                code.line("out.extend(data)")
        code.line("return 0")


def _emit_counter(code: Code, member: ir.Field, value: str, name: str) -> None:
    _emit_number(code, scalar_of(member.type), str(member.offset), value, name)


def _emit_value(code: Code, field_type: ir.Type, offset: str, value: str, name: str) -> None:
    match field_type:
        case ir.Scalar(primitive=ir.Primitive(kind="char")) | ir.Array(primitive=ir.Primitive(kind="char")):
            code.line(f"from_text(at + {offset}, {field_type.size}, {value}, {name!r})")
        case ir.Scalar():
            _emit_number(code, field_type, offset, value, name)
        case ir.Array(primitive=primitive, length=length):
            with code.block(f"for index, item in enumerate(from_array({value}, {length}, {name!r}))"):
                _emit_number(code, ir.Scalar(primitive), f"{offset} + {primitive.size} * <size_t>index", "item", name)
        case ir.Decimal(mantissa=mantissa, exponent=exponent):
            _emit_number(code, mantissa, offset, f"from_decimal({value}, {exponent}, {name!r})", name)
        case ir.Enum(encoding=encoding):
            is_char = encoding.primitive.kind == "char"
            _emit_number(
                code, encoding, offset, f"from_enum({value}, VALUES_{field_type.name}, {is_char}, {name!r})", name
            )
        case ir.BitSet(encoding=encoding):
            _emit_number(code, encoding, offset, f"from_set({value}, VALUES_{field_type.name}, {name!r})", name)
        case ir.Composite(members=members):
            for member in members:
                part = f"({value} or {{}}).get({member.name!r})"
                _emit_value(code, member.type, f"{offset} + {member.offset}", part, f"{name}.{member.name}")


def _emit_number(code: Code, scalar: ir.Scalar, offset: str, value: str, name: str) -> None:
    primitive, null = scalar.primitive, null_literal(scalar)
    if primitive.kind == "float":
        checked = f"required({value}, {null}, {name!r})"
    else:
        checked = (
            f"from_integer({value}, {null}, {c_integer(primitive.minimum)}, {c_integer(primitive.maximum)}, {name!r})"
        )
    code.line(store(primitive, f"at + {offset}", checked))
