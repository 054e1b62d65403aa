"""Emits the nogil layer, all inline in a .pxd: bounds checks, then either accessors or views."""

import re

from sbe_codegen import ir
from sbe_codegen.emit.accessors import Accessors
from sbe_codegen.emit.bounds import emit_bounds_checks
from sbe_codegen.emit.code import BANNER, Code, c_type, load_field, store_field
from sbe_codegen.emit.names import Names, Scope, labels_of
from sbe_codegen.emit.readers import emit_view
from sbe_codegen.views import Views

_CYTHON_TYPES = ("Py_UCS4", "Py_UNICODE", "Py_buffer", "Py_hash_t", "Py_ssize_t", "Py_tss_t", "ptrdiff_t", "ssize_t")


def emit_accessor_module(schema: ir.Schema) -> str:
    """A reader and a writer for every field."""
    names = Names(schema)
    code = _emit_start(names, schema, "accessors")
    scope = Scope((*re.findall(r"\w+", str(code)), *_CYTHON_TYPES, "open_message"))
    _emit_template_ids(code, scope, schema)
    _emit_labels(code, scope, names)
    Accessors(code, scope, names, schema).emit()
    return str(code)


def emit_view_module(schema: ir.Schema, views: Views) -> str:
    names = Names(schema)
    code = _emit_start(names, schema, "views")
    _emit_template_ids(code, Scope(), schema)
    for composite in dict.fromkeys((schema.header, *views.composites)):
        _emit_composite(code, composite)
    for view in views.messages:
        emit_view(code, names, view, views.decimal_exponent)
    return str(code)


def emit_values_module(schema: ir.Schema) -> str:
    """Enum values and set masks. They stand apart from views so that code which needs no reader compiles quickly."""
    code = Code()
    code.line(BANNER)
    _emit_labels(code, Scope(), Names(schema))
    return str(code)


def _emit_start(names: Names, schema: ir.Schema, runtime: str) -> Code:
    code = Code()
    code.line(BANNER)
    is_big = int(schema.byte_order == "big")
    code.constants({"SCHEMA_ID": schema.id, "SCHEMA_VERSION": schema.version, "WIRE_IS_BIG_ENDIAN": is_big})
    code.paste("primitives", "bounds", runtime)
    emit_bounds_checks(code, names, schema)
    return code


def _emit_template_ids(code: Code, scope: Scope, schema: ir.Schema) -> None:
    code.constants({scope.claim(f"{message.name}_ID"): message.id for message in schema.messages})


def _emit_labels(code: Code, scope: Scope, names: Names) -> None:
    for named in names.types.values():
        if not isinstance(named, ir.Composite):
            is_set = isinstance(named, ir.BitSet)
            code.constants(
                {scope.claim(f"{named.name}_{label}"): 1 << n if is_set else n for label, n in labels_of(named)}
            )


def _emit_composite(code: Code, composite: ir.Composite) -> None:
    name, members = composite.name, composite.members
    code.constants({f"{name}_SIZE": composite.size})
    with code.block(f"cdef struct {name}"):
        code.line(*(f"{c_type(ir.scalar_of(member.type).primitive)} {member.name}" for member in members))
    with code.block(f"cdef inline void read_{name}({name}* out, const uint8_t* at) noexcept nogil"):
        code.line(*(f"out.{member.name} = {load_field(member, 'at')}" for member in members))
    with code.block(f"cdef inline void write_{name}(uint8_t* at, const {name}* value) noexcept nogil"):
        code.line(*(store_field(member, "at", f"value.{member.name}") for member in members))
