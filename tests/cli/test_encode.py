import json
import subprocess
import sys

import pytest

from tests.support.captures import udp_by_dpkt
from tests.support.cli import feedhandler
from tests.support.paths import PCAPS, ROOT, SCHEMA, shared

ENTRY = {"MDEntryPx": 10.1, "MDEntrySize": 5, "SecurityID": 7, "RptSeq": 1, "MDPriceLevel": 1}
ENTRY |= {"NumberOfOrders": 1, "MDUpdateAction": "New", "MDEntryType": "Bid"}
BOOK = {
    "name": "MDIncrementalRefreshBook46",
    "fields": {"TransactTime": 1, "MatchEventIndicator": ["EndOfEvent"], "NoMDEntries": [ENTRY]},
}


def encoded(tmp_path, *lines, flags=(), encoding="utf-8"):
    text = "".join((line if isinstance(line, str) else json.dumps(line)) + "\n" for line in lines)
    (tmp_path / "in.jsonl").write_text(text, encoding)
    return feedhandler("encode", tmp_path / "in.jsonl", "-o", tmp_path / "out.pcap", *flags)


@pytest.mark.parametrize("name", ["acceptance/cases/recorded-340.pcap", "cme/captures/nine-channels-v9.pcap"])
def test_real_traffic_decodes_and_replays_the_same(tmp_path, name):
    lines = feedhandler("decode", shared(name)).stdout
    assert encoded(tmp_path, lines) == (0, "", "")
    assert feedhandler("decode", tmp_path / "out.pcap").stdout == lines != ""
    first, second = (feedhandler("replay", path, "--json").json() for path in (shared(name), tmp_path / "out.pcap"))
    assert first["instruments"] == second["instruments"]


def test_our_own_traffic_comes_back_byte_for_byte_through_a_pipe(tmp_path):
    lines = feedhandler("decode", PCAPS / "gap-recovery.pcap").stdout
    command = [sys.executable, "-m", "feedhandler", "encode", "-o", tmp_path / "out.pcap"]
    subprocess.run(command, input=lines.encode(), check=True)
    assert (tmp_path / "out.pcap").read_bytes() == (PCAPS / "gap-recovery.pcap").read_bytes()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_lines_written_by_hand_need_only_a_name_and_fields(tmp_path, encoding):
    lines = BOOK, " \r", {"template_id": 12, "index": 1}, {"template_id": 999}, {**BOOK, "packet_seq": 9}, BOOK
    assert encoded(tmp_path, *lines, encoding=encoding).code == 0
    decoded = feedhandler("decode", tmp_path / "out.pcap").lines()
    assert [(line["packet_seq"], line["template_id"]) for line in decoded] == [
        (1, 46),
        (1, 12),
        (2, 999),
        (9, 46),
        (10, 46),
    ]
    assert decoded[0]["fields"]["NoMDEntries"][0]["MDEntryPx"] == "10.1"
    assert len(list(udp_by_dpkt(tmp_path / "out.pcap"))) == 4


def test_the_documented_lines_build_a_book(tmp_path):
    page = (ROOT / "docs/commands.md").read_text()
    assert encoded(tmp_path, page.partition("```jsonl\n")[2].partition("```")[0]).code == 0
    (instrument,) = feedhandler("replay", tmp_path / "out.pcap", "--json").json()["instruments"]
    assert (instrument["state"], instrument["bids"]) == ("Normal", [["100.25", 5, 1]])


@pytest.mark.parametrize(
    ("line", "complaint"),
    [
        ("{", "truncated"),
        ("[]", "Expected `object`"),
        ('{"fields": {"a": ' + "[" * 100_000, "nested too deeply"),
        ({}, "needs a name or a template_id"),
        ({**BOOK, "name": "Book"}, "no message 'Book'"),
        ({**BOOK, "template_id": 32}, "is template 46, not 32"),
        ({**BOOK, "format": 2}, "format"),
        ({**BOOK, "seq": 1}, "unknown field `seq`"),
        ({**BOOK, "feed": "here"}, "feed 'here' is not"),
        ({**BOOK, "packet_seq": -1}, "packet_seq"),
        ({**BOOK, "sending_time": 2**64}, "sending_time"),
        ({"template_id": 999, "fields": {"a": 1}}, "give its schema with --schema"),
        (
            {**BOOK, "fields": {"TransactTime": 1, "NoMDEntries": [{**ENTRY, "RptSeq": -1}]}},
            "NoMDEntries[0]: RptSeq must",
        ),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_bad_line_is_named_and_the_old_capture_is_kept(tmp_path, line, complaint):
    (tmp_path / "out.pcap").write_text("old")
    code, _, errors = encoded(tmp_path, BOOK, "", line)
    assert (code, "in.jsonl:3: " in errors, complaint in errors) == (1, True, True), errors
    assert {path.name for path in tmp_path.iterdir()} == {"in.jsonl", "out.pcap"}
    assert (tmp_path / "out.pcap").read_text() == "old"


def test_a_newer_schema_is_interpreted_both_ways(tmp_path):
    newer = tmp_path / "newer.xml"
    head, _, tail = SCHEMA.read_text().rpartition("</")
    newer.write_text(f'{head}<message id="99" name="Fresh"><field id="1" name="Size" type="uint8"/></message></{tail}')
    assert encoded(tmp_path, BOOK, {"name": "Fresh", "fields": {"Size": 3}}, flags=("--schema", newer)).code == 0
    with_it, without = (
        feedhandler("decode", tmp_path / "out.pcap", *flags).lines() for flags in (["--schema", newer], [])
    )
    assert (with_it[0], with_it[1]["fields"], without[1]["fields"]) == (without[0], {"Size": 3}, None)


def test_cmes_own_schema_decodes_as_ours_does():
    capture, schema = PCAPS / "reset.pcap.gz", shared("cme/schemas/templates_FixBinary_v13.xml")
    assert feedhandler("decode", capture, "--schema", schema) == feedhandler("decode", capture)


@pytest.mark.parametrize(
    ("schema", "complaint"), [("tests/sbe_codegen/nested.xml", "not MDP's"), ("README.md", "README.md:1: ")]
)
def test_an_unusable_schema_is_named(schema, complaint):
    code, _, errors = feedhandler("decode", PCAPS / "reset.pcap.gz", "--schema", ROOT / schema)
    assert (code, complaint in errors) == (1, True)
