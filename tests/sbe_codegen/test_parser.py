from pathlib import Path

import pytest

from sbe_codegen.errors import SchemaError
from sbe_codegen.parser import parse_schema
from sbe_codegen.views import parse_views

XINCLUDE = "http://www.w3.org/2001/XInclude"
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
    assert drawing.fields[2].type.value == "Red"
    shapes, layers = drawing.groups
    assert (shapes.block_length, shapes.groups[0].block_length, shapes.data[0].prefix_size) == (16, 5, 2)
    assert (layers.since_version, drawing.data[0].since_version) == (2, 2)


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ('type="Triple"', 'type="Quad"', ":38: field 'Sides' has unknown type 'Quad'"),
        ('name="Scale"', 'name="Scale" offset="3"', ":34: field 'Scale' at offset 3 overlaps"),
        ('name="Scale"', 'name="Origin"', ":34: field 'Origin' repeats the name"),
        ('name="Scale"', 'name="x; import os"', ":34: name 'x; import os' is not a symbolic name"),
        ('name="Scale"', f'name="{"x" * 256}"', ":34: .* longer than the limit of 255"),
        ('<field id="2"', '<feild id="2"', ":34: feild 'Scale' does not belong in message 'Drawing'"),
        ('"optional"', '"maybe"', ":34: field 'Scale' has unknown presence 'maybe'"),
        ('"optional"', '"constant"', ":34: field 'Scale' is constant, but has no valueRef"),
        ('blockLength="16"', 'blockLength="8"', ":37: blockLength 8 of group 'Shapes' is shorter"),
        ('blockLength="16"', 'blockLength="-1"', ":37: blockLength '-1' of group 'Shapes' is not a whole number"),
        ('blockLength="16"', 'blockLength="256"', ":37: blockLength 256 of group 'Shapes' does not fit the uint8"),
        ('id="1" name="Drawing"', 'id="65536" name="Drawing"', ":32: templateId 65536 of message 'Drawing'"),
        ('length="3"', 'length="4000000000"', ":38: field 'Sides' ends past the limit"),
        ('length="3"', 'minValue="2" maxValue="1"', ":30: minValue of type 'Triple' is above"),
        ('length="0"', 'characterEncoding="rot13"', ":21: type 'varData' has unknown characterEncoding 'rot13'"),
        ('type="Colour" offset', 'type="Point" offset', ":7: type 'Point' contains itself"),
        ("Colour.Red", "Colour.Blue", ":35: valueRef 'Colour.Blue' of field 'Ink' names no enum value"),
        (">15<", ">16<", ":28: bit 16 of choice 'High' does not fit"),
        ('"numInGroup"', '"count"', "needs an unsigned member 'numInGroup'"),
        ("bigEndian", "middleEndian", ":3: <messageSchema> has unknown byteOrder"),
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
    with pytest.raises(SchemaError, match="DOCTYPE is not allowed"):
        parse_schema(path)


def including(tmp_path, href):
    path = tmp_path / "schema.xml"
    path.write_text(NESTED.read_text().replace("</types>", f'<include xmlns="{XINCLUDE}" href="{href}"/></types>'))
    return path


def test_an_included_file_keeps_its_own_name_and_lines(tmp_path):
    (tmp_path / "a b").mkdir()
    (tmp_path / "a b/first.xml").write_text(
        f'<composite name="A"><include xmlns="{XINCLUDE}" href="b.xml"/></composite>'
    )
    (tmp_path / "a b/b.xml").write_text('\n<type name="b" primitiveType="int9"/>')
    with pytest.raises(SchemaError, match=r"a b/b\.xml:2: type 'b' has unknown type 'int9'"):
        parse_schema(including(tmp_path, "a%20b/first.xml"))


@pytest.mark.parametrize(
    ("href", "complaint"),
    [
        ("http://127.0.0.1/x.xml", "never a URL"),
        ("schema.xml", "includes itself"),
        ("gone", "no such"),
        (".", "no such"),
    ],
)
def test_an_include_must_be_another_local_file(tmp_path, href, complaint):
    with pytest.raises(SchemaError, match=f":31: cannot include .*{complaint}"):
        parse_schema(including(tmp_path, href))


def chain(width, depth):
    refs = "".join(f'<ref name="m{index}" type="C{{0}}"/>' for index in range(width))
    return '<composite name="C0"/>' + "".join(
        f'<composite name="C{n + 1}">{refs.format(n)}</composite>' for n in range(depth)
    )


@pytest.mark.parametrize(
    "types",
    [
        chain(1, 2000),
        "<composite".join(reversed([*chain(1, 2000).split("<composite")[1:], ""])),
        chain(9, 30),
        '<composite name="C">' * 40 + "</composite>" * 40,
        " " * (17 << 20),
    ],
    ids=["deep", "deep and declared last", "wide", "deep elements", "large"],
)
def test_a_schema_past_a_limit_is_refused(tmp_path, types):
    path = tmp_path / "schema.xml"
    path.write_text(NESTED.read_text().replace("</types>", f"{types}</types>"))
    with pytest.raises(SchemaError, match="the limit of"):
        parse_schema(path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_schema_as_windows_saves_it(tmp_path, encoding):
    path = tmp_path / "schema.xml"
    path.write_text("\n" + NESTED.read_text().replace("?>", ' encoding="UTF-8"?>'), encoding, newline="\r\n")
    assert parse_schema(path) == parse_schema(NESTED)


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
