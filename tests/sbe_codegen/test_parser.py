from pathlib import Path

import pytest

from sbe_codegen import ir
from sbe_codegen.errors import SchemaError
from sbe_codegen.parser import parse_schema
from sbe_codegen.views import parse_views

NESTED = Path(__file__).with_name("nested.xml")


def test_offsets_sizes_and_versions_are_resolved():
    (drawing,) = parse_schema(NESTED).messages
    assert [(field.name, field.offset) for field in drawing.fields] == [
        ("Origin", 0),
        ("Scale", 5),
        ("Ink", 13),
        ("Style", 13),
    ]
    assert (drawing.block_length, drawing.minimum_length) == (15, 13)
    assert drawing.fields[1].type.null == -(2**63)
    assert drawing.fields[2].type == ir.Constant("Red")
    shapes, layers = drawing.groups
    assert (shapes.block_length, shapes.groups[0].block_length, shapes.data[0].prefix_size) == (16, 5, 2)
    assert (layers.since_version, drawing.data[0].since_version) == (2, 2)


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ('type="Triple"', 'type="Quad"', ":38: unknown type 'Quad'"),
        ('name="Scale"', 'name="Scale" offset="3"', ":34: 'Scale' at offset 3 overlaps"),
        ('name="Scale"', 'name="Origin"', ":34: 'Origin' is declared twice"),
        ('name="Scale"', 'name="x; import os"', ":34: name 'x; import os' is not a symbolic name"),
        ('blockLength="16"', 'blockLength="8"', ":37: blockLength 8 of 'Shapes' is shorter"),
        ('blockLength="16"', 'blockLength="-1"', ":37: blockLength '-1' is not a whole number"),
        ('type="Colour" offset', 'type="Point" offset', ":7: type 'Point' contains itself"),
        ("Colour.Red", "Colour.Blue", ":35: valueRef 'Colour.Blue' names no enum value"),
        (">15<", ">16<", ":28: bit 16 of 'High' does not fit"),
        ('"numInGroup"', '"count"', "needs an unsigned member 'numInGroup'"),
        ("bigEndian", "middleEndian", ":3: unknown byteOrder"),
        ("</types>", "", "mismatch"),
    ],
)
def test_a_mistake_is_named_with_its_line(tmp_path, old, new, complaint):
    path = tmp_path / "schema.xml"
    path.write_text(NESTED.read_text().replace(old, new))
    with pytest.raises(SchemaError, match=complaint):
        parse_schema(path)


def test_external_entities_are_not_read(tmp_path):
    secret = tmp_path / "secret"
    secret.write_text("R")
    doctype = f'<!DOCTYPE messageSchema [<!ENTITY x SYSTEM "{secret.as_uri()}">]>\n<messageSchema'
    path = tmp_path / "schema.xml"
    path.write_text(NESTED.read_text().replace("<messageSchema", doctype).replace(">R<", ">&x;<"))
    with pytest.raises(SchemaError, match="'' is not a char"):
        parse_schema(path)


@pytest.mark.parametrize(
    ("view", "complaint"),
    [
        ("templates = [2]", "no template 2"),
        ('templates = [1]\nfields = ["Size"]', "has a field 'Size'"),
        ('templates = [1]\ngroups.Shapes = ["Sides"]', "no group 'Shapes' of fixed-size entries"),
    ],
)
def test_a_view_of_what_the_schema_lacks_is_refused(tmp_path, view, complaint):
    path = tmp_path / "views.toml"
    path.write_text(f"[views.Wrong]\n{view}")
    with pytest.raises(SchemaError, match=complaint):
        parse_views(path, parse_schema(NESTED))
