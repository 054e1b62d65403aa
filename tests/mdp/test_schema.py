"""schemas/mdp3.xml against each of CME's own schema files."""

from dataclasses import replace

import pytest
from lxml import etree

from sbe_codegen import ir
from sbe_codegen.parser import parse_schema
from tests.support.paths import SCHEMA, shared

VERSIONS = (5, 6, 8, 9, 10, 11, 12, 13)
OURS = parse_schema(SCHEMA)
OUR_MESSAGES = {message.id: message for message in OURS.messages}
# We use the latest spelling of the few values that CME has renamed.
RENAMED = {"OpeningPrice": "OpenPrice", "TradeVolume": "ClearedVolume", "EmptyBook": "BookReset", "Final": "FinalDaily"}


def cme_path(version):
    return shared(f"cme/schemas/templates_FixBinary_v{version}.xml")


def assert_same_type(ours, theirs):
    """Enums and sets only ever gain values, so an older one must be part of ours."""
    if isinstance(theirs, ir.Enum | ir.BitSet):
        labels = "values" if isinstance(theirs, ir.Enum) else "bits"
        assert replace(ours, **{labels: ()}) == replace(theirs, **{labels: ()})
        known = dict(getattr(ours, labels))
        assert all(known.get(name, known.get(RENAMED.get(name))) == code for name, code in getattr(theirs, labels))
    else:
        assert ours == theirs


def assert_same_block(ours, theirs, version):
    assert (ours.name, ours.id, ours.since_version) == (theirs.name, theirs.id, theirs.since_version)
    fields = [field for field in ours.fields if field.since_version <= version]
    assert [replace(field, type=None) for field in fields] == [replace(field, type=None) for field in theirs.fields]
    for our_field, their_field in zip(fields, theirs.fields, strict=True):
        assert_same_type(our_field.type, their_field.type)
    # A block grows only by the fields that later versions put past its end.
    assert ours.block_length == max([theirs.block_length, *(field.end for field in ours.fields)])
    groups = [group for group in ours.groups if group.since_version <= version]
    for our_group, their_group in zip(groups, theirs.groups, strict=True):
        assert our_group.dimension == their_group.dimension
        assert_same_block(our_group, their_group, version)
    assert ours.data == theirs.data


@pytest.mark.parametrize("version", VERSIONS)
def test_layout_equals_cmes(version):
    theirs = parse_schema(cme_path(version))
    assert (theirs.id, theirs.version, theirs.byte_order, theirs.header) == (
        OURS.id,
        version,
        OURS.byte_order,
        OURS.header,
    )
    current = {
        int(element.get("id"))
        for element in etree.parse(SCHEMA).iterfind("{*}message")
        if int(element.get("sinceVersion", 0)) <= version < int(element.get("deprecated", 99))
    }
    assert current == {message.id for message in theirs.messages}
    for message in theirs.messages:
        assert_same_block(OUR_MESSAGES[message.id], message, version)


def test_every_schema_file_is_covered():
    assert set(shared("cme/schemas").iterdir()) == set(map(cme_path, VERSIONS))


def test_the_latest_version_is_matched_exactly():
    for message in parse_schema(cme_path(13)).messages:
        assert OUR_MESSAGES[message.id] == message
