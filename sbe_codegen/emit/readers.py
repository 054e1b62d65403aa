"""Emits a view's structs and the nogil readers that fill them from a checked message."""

from collections.abc import Iterable, Iterator

from sbe_codegen import ir
from sbe_codegen.emit.bounds import emit_group_skip, skip_message
from sbe_codegen.emit.code import Code, c_number, c_type, is_present, load_counter, load_field
from sbe_codegen.emit.names import Names
from sbe_codegen.errors import SchemaError
from sbe_codegen.views import BlockView, MessageView

_INT64_MAX = ir.PRIMITIVES["int64"].maximum


def emit_view(code: Code, names: Names, view: MessageView, exponent: int) -> None:
    root = view.root
    with code.block(f"cdef inline bint is_{root.name}(uint32_t template_id) noexcept nogil"):
        code.line(f"return template_id in {tuple(root.sources)}")
    with code.block(f"cdef inline const uint8_t* end_of_{root.name}(const Message* message) noexcept nogil"):
        for _, message in _each_template(code, root):
            code.line(f"return {skip_message(names, message)}")
    if not root.fields and not view.groups:
        return

    _emit_struct(code, root, view.groups)
    with code.block(f"cdef inline void read_{root.name}({root.name}* out, const Message* message) noexcept nogil"):
        code.line("cdef const uint8_t* at = message.body")
        for template_id, message in _each_template(code, root):
            _emit_fields(code, root, template_id, "message.block_length", exponent)
            _emit_group_locations(code, names, message, set(view.groups))

    for group in view.groups.values():
        _emit_struct(code, group, ())
        arguments = f"{group.name}* out, const Message* message, const Group* group, uint32_t index"
        with code.block(f"cdef inline void read_{group.name}({arguments}) noexcept nogil"):
            code.line("cdef const uint8_t* at = group.first + <size_t>index * group.stride")
            for template_id, _ in _each_template(code, group):
                _emit_fields(code, group, template_id, "group.stride", exponent)


def _each_template(code: Code, view: BlockView) -> Iterator[tuple[int, ir.Block]]:
    """Opens a branch per template. The last needs no test, since callers ask is_VIEW first."""
    last = len(view.sources) - 1
    for index, (template_id, block) in enumerate(view.sources.items()):
        test = f"{'elif' if index else 'if'} message.template_id == {template_id}"
        with code.block(test if index < last else "else" if index else "if True"):
            yield template_id, block


def _scalars(view: BlockView, name: str) -> set[ir.Scalar]:
    """A constant takes the type that the other templates send the field as."""
    return {ir.scalar_of(field.type) for field in view.fields[name].values() if not isinstance(field.type, ir.Constant)}


def _value(view: BlockView, field: ir.Field, exponent: int) -> str:
    if isinstance(field.type, ir.Constant):
        return c_number(ord(field.type.value) if isinstance(field.type.value, str) else field.type.value)
    return _widened(field, exponent) if _is_wide(view, field.name) else load_field(field, "at")


def _is_wide(view: BlockView, name: str) -> bool:
    """A field keeps its wire type only where every template always sends it that way, and never as null."""
    sources = view.fields[name]
    scalars = _scalars(view, name)
    return (
        len(scalars) != 1
        or len(sources) < len(view.sources)
        or scalars.pop().null is not None
        or any(isinstance(f.type, ir.Decimal) or view.sources[key].is_extension(f) for key, f in sources.items())
    )


def _text_of(view: BlockView, name: str) -> ir.Text | None:
    types = {field.type for field in view.fields[name].values()}
    texts = [found for found in types if isinstance(found, ir.Text)]
    if (texts and len(types) > 1) or any(isinstance(found, ir.Array | ir.Composite) for found in types):
        raise SchemaError(f"view {view.name!r}: {name!r} must be a number, or the same string in every template")
    return texts[0] if texts else None


def _emit_struct(code: Code, view: BlockView, groups: Iterable[str]) -> None:
    with code.block(f"cdef struct {view.name}"):
        for name in view.fields:
            if text := _text_of(view, name):
                code.line(f"char {name}[{text.length}]")
            elif _is_wide(view, name):
                code.line(f"int64_t {name}")
            else:
                code.line(f"{c_type(_scalars(view, name).pop().primitive)} {name}")
        code.line(*(f"Group {name}" for name in groups))


def _emit_fields(code: Code, view: BlockView, template_id: int, length: str, exponent: int) -> None:
    block = view.sources[template_id]
    for name, sources in view.fields.items():
        field = sources.get(template_id)
        if text := _text_of(view, name):
            absent = f"memset(out.{name}, 0, {text.length})"
            present = field and f"memcpy(out.{name}, at + {field.offset}, {text.length})"
        else:
            absent = f"out.{name} = INT64_MAX"
            present = field and f"out.{name} = {_value(view, field, exponent)}"
        if not field or not present:
            code.line(absent)
        elif block.is_extension(field):
            code.line(absent)
            with code.block(f"if {is_present(field, length, 'message.version')}"):
                code.line(present)
        else:
            code.line(present)


def _widened(field: ir.Field, exponent: int) -> str:
    scalar = ir.scalar_of(field.type)
    value = load_field(field, "at")
    null = _INT64_MAX if scalar.null is None else scalar.null
    if null != _INT64_MAX or scalar.primitive.name == "uint64":
        value = f"widen_{'signed' if scalar.primitive.kind == 'signed' else 'unsigned'}({value}, {c_number(null)})"
    if not isinstance(field.type, ir.Decimal) or field.type.exponent == exponent:
        return value
    if field.type.exponent < exponent:
        raise SchemaError(f"{field.name!r} has exponent {field.type.exponent}, which {exponent} cannot hold exactly")
    factor = 10 ** (field.type.exponent - exponent)
    return f"rescale({value}, {c_number(factor)}, {c_number(_INT64_MAX // factor)})"


def _emit_group_locations(code: Code, names: Names, message: ir.Block, wanted: set[str]) -> None:
    code.line("at += message.block_length")
    for group in message.groups:
        if group.name in wanted:
            wanted.remove(group.name)
            location = f"out.{group.name}"
            absent = message.is_extension(group) and f"message.version < {group.since_version}"
            for member, source in (("stride", "blockLength"), ("count", "numInGroup")):
                value = load_counter(group.dimension, source, "at")
                code.line(f"{location}.{member} = {f'0 if {absent} else ' if absent else ''}{value}")
            code.line(f"{location}.first = at + {group.dimension.size}")
        if wanted:
            emit_group_skip(code, names, message, group, "message.end", "message.version")
