import random
import struct

import pytest

from feedhandler.mdp import _messages
from feedhandler.mdp._packets import decode_packet, encode_message, encode_packet
from sbe_codegen.interpreter.bodies import Bodies
from sbe_codegen.parser import parse_schema
from tests.support.messages import HEARTBEAT, book, definition, new
from tests.support.paths import SCHEMA
from tests.support.wire import damaged, outcome, random_body

MDP = parse_schema(SCHEMA)


def fields_of(*messages):
    return [message["fields"] for message in decode_packet(encode_packet(1, 2, messages))[2]]


def with_header(message, *, size=None, block_length=None, template=None, schema=None, version=None):
    old = struct.unpack_from("<5H", message)
    wanted = (size, block_length, template, schema, version)
    return struct.pack("<5H", *(o if w is None else w for o, w in zip(old, wanted, strict=True))) + message[10:]


@pytest.mark.parametrize("message", MDP.messages, ids=lambda message: message.name)
def test_every_template_agrees_with_the_interpreter_at_every_version(message):
    rng, twin = random.Random(message.id), Bodies(MDP)
    for version in range(5, 15):
        length = message.block_length + rng.choice([0, 0, 3])
        body = random_body(message, version, rng, length)
        fields = _messages.decode_body(message.id, length, version, body)
        assert fields == twin.decode_body(message.id, length, version, body)
        written, encoded = _messages.encode_body(message.id, version, fields)
        assert (written, encoded) == twin.encode_body(message.id, version, fields)
        assert twin.decode_body(message.id, written, version, encoded) == fields
        for _ in range(8):
            arguments = message.id, rng.choice([length, length, rng.randint(0, length)]), version, damaged(body, rng)
            assert outcome(_messages.decode_body, *arguments) == outcome(twin.decode_body, *arguments)


def test_a_book_message_byte_for_byte():
    expected = (
        "07000000 0900000000000000 4000 0b00 2e00 0100 0d00 0100000000000000 80 0000 200001"
        "804d19f1ffffffff 05000000 2a000000 03000000 01000000 02 00 31 ffffff7f 00 1800000000000000"
    )
    assert encode_packet(7, 9, [book(new(42, 3, "-0.25", 5, level=2, side="Offer"))]) == bytes.fromhex(expected)


def test_a_newer_field_is_not_read_from_an_older_messages_padding():
    message = book({**new(1, 1, 100), "TradeableSize": 5})
    newer, older = fields_of(message, with_header(message, version=9))
    assert (newer["NoMDEntries"][0]["TradeableSize"], older["NoMDEntries"][0]["TradeableSize"]) == (5, None)


def test_a_group_newer_than_the_message_has_no_header():
    old, recent = (book(new(1, 1, 100), template=32, version=version) for version in (6, 7))
    assert len(recent) - len(old) == 8
    assert fields_of(old) == fields_of(recent)


def test_a_later_versions_longer_blocks_and_extra_groups_are_stepped_over():
    message = definition(5)
    grown = message[:234] + b"\xee" * 6 + message[234:] + b"\x04\x00\x01abcd"
    assert fields_of(with_header(grown, size=len(grown), block_length=230, version=14), HEARTBEAT) == [
        *fields_of(message),
        {},
    ]


def test_unknown_templates_and_other_schemas_are_skipped():
    message = book(new(1, 1, 100))
    assert fields_of(with_header(message, template=999), with_header(message, schema=9), HEARTBEAT) == [None, None, {}]


def test_unknown_enum_values_and_bits_pass_through():
    (fields,) = fields_of(book({**new(1, 1, 100, side="z"), "MDUpdateAction": 77}))
    assert (fields["NoMDEntries"][0]["MDEntryType"], fields["NoMDEntries"][0]["MDUpdateAction"]) == ("z", 77)


def test_every_cut_inside_a_message_is_malformed():
    packet = encode_packet(1, 2, [book(new(1, 1, 100), new(1, 2, 101))])
    for length in range(len(packet)):
        cut = packet[:length]
        for attempt in (cut, cut[:12] + struct.pack("<H", max(length - 12, 0)) + cut[14:]):
            with pytest.raises(ValueError, match="malformed"):
                decode_packet(attempt)


@pytest.mark.parametrize("header", [{"size": 0}, {"size": 9}, {"size": 999}, {"block_length": 8}, {"block_length": 99}])
def test_a_lying_header_is_malformed(header):
    with pytest.raises(ValueError, match="malformed"):
        fields_of(with_header(book(new(1, 1, 100)), **header))


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"MDPriceLevel": 256}, "MDPriceLevel must be an integer from 0 to 255"),
        ({"SecurityID": None}, "SecurityID is required"),
        ({"MDEntryPx": "0.0000000001"}, "MDEntryPx must be a decimal multiple of 1e-9"),
        ({"MDEntryPx": "1e999999999"}, "MDEntryPx must be a decimal"),
        ({"MDUpdateAction": "Neu"}, "MDUpdateAction has no value 'Neu'"),
        ({"Price": 1}, "NoMDEntries has no field 'Price'"),
    ],
)
def test_a_value_that_does_not_fit_is_refused(change, complaint):
    with pytest.raises(ValueError, match=complaint):
        encode_message(46, {"TransactTime": 1, "NoMDEntries": [{**new(1, 1, 100), **change}]})
