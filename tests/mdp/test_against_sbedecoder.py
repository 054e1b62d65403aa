"""`feedhandler decode` against PyPI's sbedecoder, field by field, on real packets read by dpkt."""

import json
from decimal import Decimal
from functools import cache

import pytest
from sbedecoder import MDPMessageFactory, MDPSchema, SBEParser
from sbedecoder.message import CompositeMessageField, EnumMessageField, SetMessageField

from tests.mdp.test_schema import RENAMED
from tests.support.captures import udp_by_dpkt
from tests.support.cli import feedhandler
from tests.support.paths import shared

HEADER_FIELDS = {"message_size", "block_length", "template_id", "schema_id", "version"}


@cache
def peer(version):
    schema = MDPSchema()
    schema.parse(str(shared(f"cme/schemas/templates_FixBinary_v{version}.xml")))
    return SBEParser(MDPMessageFactory(schema))


def peer_value(field):
    """Puts the peer's reading in our notation, without going through its floats."""
    if isinstance(field, CompositeMessageField):
        parts = field.raw_value
        if "mantissa" not in parts:
            return parts
        return None if parts["mantissa"] is None else Decimal(parts["mantissa"]).scaleb(parts["exponent"])
    if isinstance(field, SetMessageField):
        return [RENAMED.get(name, name) for name in field.value.split(", ") if name]
    if isinstance(field, EnumMessageField):
        # It has no notion of a null enum.
        return RENAMED.get(field.enumerant, field.enumerant) or (None if field.raw_value == 255 else field.raw_value)
    return field.value.decode() if isinstance(field.value, bytes) else field.value


def compare(ours, fields, groups=()):
    """Returns how many values were compared. What we have beyond the peer's version must be null."""
    ours, compared = dict(ours), 0
    for field in fields:
        if field.name not in HEADER_FIELDS:
            value, expected = ours.pop(field.original_name), peer_value(field)
            assert (Decimal(value) if isinstance(expected, Decimal) else value) == expected, field.original_name
            compared += 1
    for group in groups:
        entries = zip(ours.pop(group.original_name), group.repeating_groups, strict=True)
        compared += sum(compare(our_entry, their_entry.fields) for our_entry, their_entry in entries)
    assert all(value in (None, []) for value in ours.values())
    return compared


def compare_capture(path):
    lines = iter(feedhandler("decode", path).stdout.splitlines())
    compared = 0
    for _, _, _, payload in udp_by_dpkt(path):
        for theirs in peer(int.from_bytes(payload[20:22], "little")).parse(payload, offset=12):
            ours = json.loads(next(lines))
            assert (ours["template_id"], ours["version"]) == (theirs.template_id.value, theirs.version.value)
            assert ours["packet_seq"] == int.from_bytes(payload[:4], "little")
            compared += compare(ours["fields"], theirs.fields, theirs.groups)
    assert next(lines, None) is None
    return compared


@pytest.mark.parametrize("folder", ["cme/captures", "cme/single-packets"])
def test_short_captures(folder):
    assert sum(map(compare_capture, sorted(shared(folder).iterdir()))) > 800


def test_recorded_channel():
    assert compare_capture(shared("acceptance/cases/recorded-340.pcap")) > 250_000
