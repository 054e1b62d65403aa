"""Emits the nogil layer: bounds checks and views, all inline in a .pxd."""

from sbe_codegen import ir
from sbe_codegen.emit.bounds import emit_bounds_checks
from sbe_codegen.emit.code import BANNER, Code, c_integer, c_type, load_field, scalar_of, store
from sbe_codegen.emit.readers import emit_view
from sbe_codegen.views import Views


def emit_wire_module(schema: ir.Schema, views: Views) -> str:
    code = Code()
    code.line(BANNER)
    with code.block("cdef enum"):
        code.line(
            f"SCHEMA_ID = {schema.id}",
            f"SCHEMA_VERSION = {schema.version}",
            f"WIRE_IS_BIG_ENDIAN = {int(schema.byte_order == 'big')}",
            *(f"{message.name}_ID = {message.id}" for message in schema.messages),
        )
    code.line("", "")
    code.paste("wire_runtime.pxi")
    for composite in dict.fromkeys((schema.header, *views.composites)):
        _emit_composite(code, composite)
    emit_bounds_checks(code, schema)
    for view in views.messages:
        emit_view(code, view, views.decimal_exponent)
    return str(code)


def emit_values_module(schema: ir.Schema) -> str:
    """Enum values and set masks. They stand apart so that code which needs no reader compiles quickly."""
    code = Code()
    code.line(BANNER)
    for name, declared in schema.types.items():
        if isinstance(declared, ir.Enum):
            values = declared.values
        elif isinstance(declared, ir.BitSet):
            values = tuple((choice, 1 << bit) for choice, bit in declared.bits)
        else:
            continue
        with code.block("cdef enum"):
            code.line(*(f"{name}_{label} = {c_integer(value)}" for label, value in values))
    return str(code)


def _emit_composite(code: Code, composite: ir.Composite) -> None:
    name = composite.name
    members = [(member, scalar_of(member.type).primitive) for member in composite.members]
    with code.block("cdef enum"):
        code.line(f"{name}_SIZE = {composite.size}")
    with code.block(f"cdef struct {name}"):
        code.line(*(f"{c_type(primitive)} {member.name}" for member, primitive in members))
    with code.block(f"cdef inline void read_{name}({name}* out, const uint8_t* at) noexcept nogil"):
        code.line(*(f"out.{member.name} = {load_field(member, 'at')}" for member, _ in members))
    with code.block(f"cdef inline void write_{name}(uint8_t* at, const {name}* value) noexcept nogil"):
        code.line(*(store(primitive, f"at + {m.offset}", f"value.{m.name}") for m, primitive in members))
