"""A generated package and the interpreter, against bytes worked out by hand."""

import re
import struct
from decimal import Decimal
from pathlib import Path

import msgspec
import numpy
import pytest

from sbe_codegen import Interpreter
from tests.support.packages import compiled_module, compiled_package
from tests.support.paths import ROOT, shared

TRAPS = Path(__file__).with_name("traps.xml")
INTERPRETER = Interpreter(TRAPS)
PADDED = bytes.fromhex("04010701 09000000 0302000000 0a0000 0b0000")
UNSIZED = bytes.fromhex("09020701 0100 0500000201 ff 30")
LIMITS = {"percent": 5, "price": Decimal("1.5"), "ratio": 0.5, "pair": [1, 2]}


@pytest.fixture(scope="module")
def traps(tmp_path_factory):
    return compiled_package(TRAPS, tmp_path_factory.mktemp("traps"), "traps")


def test_root_blocks_and_entries_keep_their_padding(traps):
    message = traps.Padded(a=9, rows=[traps.Padded_rows(b=10), traps.Padded_rows(b=11)])
    assert (traps.decode(PADDED), traps.encode(message)) == (message, PADDED)
    assert INTERPRETER.encode("Padded", {"a": 9, "rows": [{"b": 10}, {"b": 11}]}) == PADDED


def test_a_message_with_no_block_length_takes_that_of_its_fields(traps):
    assert (
        traps.encode(traps.decode(UNSIZED))
        == UNSIZED
        == INTERPRETER.encode("Unsized", INTERPRETER.decode(UNSIZED).fields)
    )


def test_bit_zero_is_the_least_significant(traps):
    assert traps.decode(UNSIZED).flags is traps.Flags.Low
    assert INTERPRETER.decode(UNSIZED).fields["flags"] == ["Low"]


def test_offsets_hold_inside_composites(traps):
    assert traps.decode(UNSIZED).gapped == traps.Gapped(first=5, second=0x0102)
    assert traps.to_numpy(UNSIZED)["Unsized"]["gapped"].tolist() == [(5, 0x0102)]


def test_an_enum_may_list_its_own_null(traps):
    assert traps.decode(UNSIZED).side is traps.Side.None_
    assert traps.encode(msgspec.structs.replace(traps.decode(UNSIZED), side=None)) == UNSIZED


def test_a_chars_null_of_0_is_the_zero_byte(traps):
    assert (traps.decode(UNSIZED).digit, traps.decode(UNSIZED[:-1] + b"\0").digit) == (traps.Digit.Zero, None)


def test_a_one_character_constant_is_text_and_takes_no_room(traps):
    assert traps.decode(UNSIZED).letter == INTERPRETER.decode(UNSIZED).fields["letter"] == "7"


def test_a_messages_length_comes_from_the_wire(traps):
    longer = bytes.fromhex("06010709 09ffffffffff 0401000000 0affffff")
    assert traps.decode_next(longer + PADDED) == (traps.Padded(a=9, rows=[traps.Padded_rows(b=10)]), len(longer))
    assert INTERPRETER.decode(longer + PADDED).end == len(longer)
    assert [len(message.rows) for message in traps.decode_all(longer + PADDED)] == [1, 2]


def test_schema_text_stays_text(traps):
    assert traps.decode(UNSIZED).hostile == "'''\"\"\"); import os; os._exit(9) #\\"


def test_names_that_collide_gain_underscores(traps):
    message = traps.decode(bytes.fromhex("05040701 0102030405 0002000000"))
    assert message == traps.decode_(class__=1, class_=2, x__init__=3, cdef=4, a_b=5, a=[traps.decode_a_()] * 2)


def test_the_documented_cython_example_and_colliding_accessors(traps):
    example = re.search(r"```cython\n(.*?)```", (ROOT / "docs/sbe-codegen.md").read_text(), re.DOTALL)[1]
    source = example.replace("venue", "traps") + (
        "def odd(): return wire.SCHEMA_ID, wire.SCHEMA_ID_, wire.get_decode_a_b_(NULL), wire.get_Unsized_hostile(NULL)"
    )
    module = compiled_module(source, Path(traps.__file__).parents[1], "uses_traps")
    assert (module.total(PADDED), module.total(PADDED[:-1]), module.write()) == (30, -1, PADDED)
    assert module.odd() == (7, 2**64 - 2, b"7", traps.decode(UNSIZED).hostile.encode())


@pytest.mark.parametrize(
    ("data", "complaint"),
    [
        (b"", "the header needs 4 bytes at offset 0, but only 0 are left"),
        (PADDED[:6], "Padded needs 4 bytes at offset 4, but only 2 are left"),
        (PADDED[:-1], "Padded.rows needs 3 bytes at offset 16, but only 2 are left"),
        (b"\x00" + PADDED[1:], "Padded has a block of 0 bytes, but its fields need 1"),
        (bytes.fromhex("04010701 09000000 03ffffffff"), "Padded.rows needs 3 bytes"),
        (bytes.fromhex("05040701 0102030405 00ffffffff"), "decode.a is past the limit of 65535 empty entries"),
        (bytes.fromhex("00090701"), "unknown template 9"),
        (bytes.fromhex("00010801"), "the message is of schema 8, not 7"),
        (INTERPRETER.encode("Limits", LIMITS)[:-1] + b"\x01\xff", "Limits.words is not valid utf-8"),
    ],
)
def test_a_short_or_lying_buffer_is_named(traps, data, complaint):
    for read in (traps.decode, INTERPRETER.decode, *[traps.to_numpy] * bool(data and "valid" not in complaint)):
        with pytest.raises(ValueError, match=complaint):
            read(data)


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"percent": 101}, "percent must be an integer from 0 to 100, not 101"),
        ({"percent": 1.0}, "percent must be an integer"),
        ({"percent": True}, "percent must be an integer"),
        ({"percent": None}, "percent is required"),
        ({"maybe": 255}, "maybe must not be 255, which stands for null"),
        ({"price": "0.001"}, "price must be a decimal multiple of 1e-2"),
        ({"price": "NaN"}, "price must be a decimal"),
        ({"price": 400}, "the mantissa of price must be an integer from -32768 to 32767"),
        ({"code": "abcd"}, "code must be at most 3 bytes of ascii text"),
        ({"code": "a\0b"}, "with no NUL"),
        ({"code": "é"}, "code must be ascii text"),
        ({"code": 5}, "code must be ascii text"),
        ({"ratio": 1e39}, "ratio must be a number"),
        ({"ratio": "1"}, "ratio must be a number"),
        ({"pair": [1]}, "pair must be 2 numbers"),
        ({"pair": [1, 256]}, "pair must be an integer from 0 to 255"),
        ({"flags": 1 << 16}, "flags must be"),
        ({"gapped": 3}, "gapped must be a"),
        ({"letter": "8"}, "letter must be its constant '7'"),
        ({"words": "ééé"}, "the length of words must be an integer from 0 to 5, not 6"),
    ],
)
def test_a_value_that_does_not_fit_is_named(traps, change, complaint):
    with pytest.raises(ValueError, match=complaint):
        traps.encode(traps.Limits(**LIMITS | change))
    with pytest.raises(ValueError, match=complaint):
        INTERPRETER.encode("Limits", LIMITS | change)


def test_other_refusals_of_encode(traps):
    for message, header, complaint in [
        (traps.Limits(**LIMITS, late=1), traps.messageHeader(version=0), "late needs version 1, not 0"),
        (traps.Limits(**LIMITS, gapped=traps.Gapped(first=255, second=1)), None, "gapped.first must not be null"),
        (traps.Padded(a=1, rows=[traps.Padded_rows(b=1), traps.Padded_rows(b=-1)]), None, r"rows\[1\]: b must be"),
        (traps.Padded_rows(b=1), None, "the message must be one of this schema's classes"),
    ]:
        with pytest.raises(ValueError, match=complaint):
            traps.encode(message, header=header)


def test_numpy_numbers_are_numbers(traps):
    values = LIMITS | {"percent": numpy.int64(5), "ratio": numpy.float32(0.5), "pair": numpy.array([1, 2])}
    assert (
        traps.encode(traps.Limits(**values))
        == INTERPRETER.encode("Limits", values)
        == INTERPRETER.encode("Limits", LIMITS)
    )
    prices = traps.to_numpy(INTERPRETER.encode("Limits", LIMITS))["Limits"]["price"]
    assert (prices.tolist(), prices.dtype.metadata["exponent"]) == ([150], -2)


@pytest.mark.parametrize("frame", ["<H", "<H2x", ">I2x"])
def test_frames_let_unknown_messages_and_newer_tails_be_skipped(traps, frame):
    messages = (PADDED + b"newer", bytes.fromhex("01090701 00"), UNSIZED)
    packet = b"head" + b"".join(struct.pack(frame, struct.calcsize(frame) + len(each)) + each for each in messages)
    assert (
        traps.decode_all([packet, bytearray(packet)], offset=4, frame=frame) == traps.decode_all(PADDED + UNSIZED) * 2
    )
    rows = traps.to_numpy([packet, memoryview(packet)], offset=4, frame=frame)["Unsized"]
    assert rows[["_index", "_buffer"]].tolist() == [(1, 0), (3, 1)]
    for bad, complaint in [
        (packet[:-1], "the framed message needs"),
        (bytes(12), "less than its own"),
        (b"", "offset 4"),
    ]:
        with pytest.raises(ValueError, match=f"buffer 1: .*{complaint}"):
            traps.decode_all([packet, bad], offset=4, frame=frame)


def test_the_reference_tools_cars_under_both_schemas(tmp_path):
    schemas = {"baseline": "example-schema.xml", "extension": "example-extension-schema.xml"}
    cars = {name: shared(f"sbe-schemas/car/car_example_{name}_data.sbe").read_bytes() for name in schemas}
    for name, file in schemas.items():
        path = shared(f"sbe-schemas/car/{file}")
        package, interpreter = compiled_package(path, tmp_path, name), Interpreter(path)
        for data in cars.values():
            car, plain = package.decode(data), interpreter.decode(data)
            assert (car.serialNumber, car.model, car.engine.booster.horsePower) == (1234, "Civic VTi", 200)
            assert (car.performanceFigures[1].acceleration[2].mph, getattr(car, "uuid", None)) == (100, None)
            assert car.extras == package.OptionalExtras.sportsPack | package.OptionalExtras.cruiseControl
            assert package.encode(car, header=package.decode_header(data)) == data
            assert interpreter.encode(plain.name, plain.fields, plain.header) == data
    # Both files are of version 0, so a message of version 1 is made here.
    newer = package.encode(msgspec.structs.replace(car, uuid=[1, 2], cupHolderCount=3))
    older = Interpreter(shared(f"sbe-schemas/car/{schemas['baseline']}"))
    assert (package.decode(newer).uuid, older.decode(newer).fields) == ([1, 2], older.decode(data).fields)
