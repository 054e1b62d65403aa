"""Emits the function that decodes one checked block into a dict."""

from sbe_codegen import ir
from sbe_codegen.emit.bounds import group_is_absent
from sbe_codegen.emit.code import Code, is_present, load, load_field


def emit_block_decoder(code: Code, path: str, block: ir.Block) -> None:
    with code.block(f"cdef dict decode_{path}(const uint8_t** cursor, size_t length, uint32_t version)"):
        code.line("cdef const uint8_t* at = cursor[0]", "cdef dict out = {}", "cursor[0] += length")
        for field in block.fields:
            value = _value(field.type, field.offset)
            if block.is_extension(field):
                value = f"({value}) if {is_present(field, 'length', 'version')} else None"
            code.line(f"out[{field.name!r}] = {value}")
        for group in block.groups:
            code.line(f"out[{group.name!r}] = entries = []")
            with code.block(f"if not ({group_is_absent(block, group, 'version') or False})"):
                code.line("at = cursor[0]", f"cursor[0] += {group.dimension.size}")
                with code.block(f"for _ in range({load_field(group.dimension.member('numInGroup'), 'at')})"):
                    stride = load_field(group.dimension.member("blockLength"), "at")
                    code.line(f"entries.append(decode_{path}_{group.name}(cursor, {stride}, version))")
        for data in block.data:
            code.line(f"out[{data.name!r}] = None")
            with code.block(f"if not ({group_is_absent(block, data, 'version') or False})"):
                code.line(
                    f"length = {load_field(data.length, 'cursor[0]')}",
                    f"out[{data.name!r}] = (<const char*>cursor[0] + {data.prefix_size})[:length]",
                    f"cursor[0] += {data.prefix_size} + length",
                )
        code.line("return out")


def _value(field_type: ir.Type, offset: int) -> str:
    match field_type:
        case ir.Constant(value=constant):
            return ascii(constant)
        case ir.Scalar(primitive=ir.Primitive(kind="char")):
            return f"to_text(at + {offset}, 1)" + (" or None" if field_type.null is not None else "")
        case ir.Scalar():
            return _number(field_type, offset)
        case ir.Array(primitive=ir.Primitive(kind="char"), length=length):
            return f"to_text(at + {offset}, {length})"
        case ir.Array(primitive=primitive, length=length):
            return f"[{load(primitive, f'at + {offset} + {primitive.size} * <size_t>i')} for i in range({length})]"
        case ir.Decimal(mantissa=mantissa, exponent=exponent):
            return f"to_decimal({_number(mantissa, offset)}, {exponent})"
        case ir.Enum(name=name, encoding=encoding):
            return f"to_enum({_number(encoding, offset)}, NAMES_{name}, {encoding.primitive.kind == 'char'})"
        case ir.BitSet(name=name, encoding=encoding):
            return f"to_set({_number(encoding, offset)}, NAMES_{name})"
        case ir.Composite(members=members):
            return "{" + ", ".join(f"{m.name!r}: {_value(m.type, offset + m.offset)}" for m in members) + "}"


def null_literal(scalar: ir.Scalar) -> str:
    return f"float('{scalar.null}')" if isinstance(scalar.null, float) else repr(scalar.null)


def _number(scalar: ir.Scalar, offset: int) -> str:
    value = load(scalar.primitive, f"at + {offset}")
    return value if scalar.null is None else f"nullable({value}, {null_literal(scalar)})"
