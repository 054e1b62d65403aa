"""Turns the IR into Cython source."""

from pathlib import Path

from sbe_codegen import ir
from sbe_codegen.emit.objects import emit_object_codec
from sbe_codegen.emit.wire import emit_values_module, emit_wire_module
from sbe_codegen.views import Views


def write_modules(schema: ir.Schema, views: Views, folder: Path, name: str) -> Path:
    """Writes the nogil NAME_values.pxd and NAME_wire.pxd, and NAME_objects.pyx, whose path it returns."""
    objects = folder / f"{name}_objects.pyx"
    sources = {
        folder / f"{name}_values.pxd": emit_values_module(schema),
        folder / f"{name}_wire.pxd": emit_wire_module(schema, views),
        objects: emit_object_codec(schema, f"{name}_wire"),
    }
    folder.mkdir(parents=True, exist_ok=True)
    for path, source in sources.items():
        # An untouched file keeps its time, so that nothing is compiled again.
        if not path.exists() or path.read_text(encoding="utf-8") != source:
            path.write_text(source, encoding="utf-8")
    return objects
