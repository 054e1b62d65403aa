import os
import subprocess
import sys

import pytest

from feedhandler.capture.writer import save_pcap
from feedhandler.mdp._packets import encode_packet
from tests.support.cli import feedhandler
from tests.support.messages import book, definition, new
from tests.support.paths import PCAPS
from tests.support.script import CHANNEL

DEMO = PCAPS / "gap-recovery.pcap"
COMMAND = [sys.executable, "-m", "feedhandler"]


def one_packet(path, *messages):
    save_pcap(path, [(10**18, *CHANNEL.feeds[0].endpoint, encode_packet(1, 10**18, messages))])
    return path


def test_the_summary_shows_the_gap_its_recovery_and_display_prices():
    code, text, errors = feedhandler("replay", DEMO, "--config", PCAPS / "config.xml")
    words = [line.split() for line in text.splitlines()]
    assert (code, errors) == (0, "")
    assert ["gaps", "1"] in words
    assert ["Channel", "900", "Simulated", "futures"] in words
    assert {"gap", "snapshot", "rpt_seq_continues", "absent_from_loop"} <= {line[-1] for line in words if line}
    best_bid = feedhandler("replay", DEMO, "--json").json()["instruments"][0]["bids"][0][0]
    assert f" {best_bid[:-2]}.{best_bid[-2:]} " in text


def test_the_report(tmp_path):
    entries = new(7, 1, "-0.25", 3, orders=2), new(7, 2, "-0.25", 4, side="ImpliedBid")
    report = feedhandler(
        "replay", one_packet(tmp_path / "x", definition(7, implied=2), book(*entries)), "--json"
    ).json()
    assert [report[name] for name in ("format", "gaps", "duplicates", "malformed")] == [1, 0, 0, 0]
    assert report["instruments"] == [
        {
            "security_id": 7,
            "channel": 900,
            "symbol": "S7",
            "display_factor": "0.01",
            "state": "Normal",
            "reason": "start",
            "rpt_seq": 2,
            "bids": [["-0.25", 3, 2]],
            "asks": [],
            "implied_bids": [["-0.25", 4]],
            "implied_asks": [],
            "consolidated_bids": [["-0.25", 7]],
            "consolidated_asks": [],
            "deleted": False,
            "trading_status": "not_given",
            "implied_matching": "not_given",
            "statistics": {},
            "status_is_current": True,
            "statistics_are_current": True,
            "settlements": [],
            "trading_date": None,
        }
    ]


def test_emit_and_its_filters():
    lines = feedhandler(
        "replay", DEMO, "--emit", "trade,state", "--security-id", "101,103", "--security-id", 104
    ).lines()
    assert {line["type"] for line in lines} == {"trade", "state"}
    assert {line["security_id"] for line in lines} == {101, 103, 104}


def test_partial_books_are_opt_in():
    for flags, states in (([], {"Normal"}), (["--partial-books"], {"Normal", "InRecovery"})):
        lines = feedhandler("replay", PCAPS / "late-join.pcap.gz", "--emit", "book", *flags).lines()
        assert {line["state"] for line in lines} == states


def test_a_symbol_stays_text(tmp_path):
    symbol = '\x1b[2J"\\\n\x9b\xe9'
    path = one_packet(tmp_path / "x", definition(7, symbol=symbol))
    assert '\\x1b[2J"\\\\n\\x9b\xe9  Normal' in feedhandler("replay", path).stdout
    assert feedhandler("replay", path, "--json").json()["instruments"][0]["symbol"] == symbol
    assert feedhandler("replay", path, "--emit", "definition").lines()[0]["symbol"] == symbol


def test_decode_gives_a_line_per_message_and_counts_bad_packets(tmp_path):
    packet = encode_packet(5, 6, [book(new(7, 1, "1.5")), book()])
    save_pcap(tmp_path / "x", [(9, *CHANNEL.feeds[0].endpoint, payload) for payload in (packet[:-1], packet)])
    result = feedhandler("decode", tmp_path / "x")
    first, _ = result.lines()
    assert first.pop("fields")["NoMDEntries"][0]["MDEntryPx"] == "1.5"
    assert first == {
        "format": 1,
        "receive_time": 9,
        "feed": "239.255.0.1:14900",
        "packet_seq": 5,
        "index": 0,
        "sending_time": 6,
        "schema_id": 1,
        "version": 13,
        "template_id": 46,
        "name": "MDIncrementalRefreshBook46",
    }
    assert (result.code, result.stderr.count("\n")) == (0, 1)
    assert "skipped 1 UDP packets" in result.stderr


@pytest.mark.parametrize("command", ["replay", "decode"])
@pytest.mark.parametrize(
    ("path", "cause"),
    [
        ("absent\n.pcap", "No such file"),
        (PCAPS.parent / "schemas", "holds no capture"),
        (PCAPS / "config.xml", "is not a pcap or pcapng"),
    ],
)
def test_a_bad_file_gets_one_line(command, path, cause):
    code, text, errors = feedhandler(command, path)
    assert (code, text, errors.count("\n")) == (1, "", 1)
    assert cause in errors


def test_a_cut_capture_is_replayed_with_a_warning(tmp_path):
    (tmp_path / "cut").write_bytes(DEMO.read_bytes()[:50_001])
    result = feedhandler("replay", tmp_path / "cut", "--json")
    assert (result.code, len(result.json()["instruments"]), result.stderr.count("\n")) == (0, 5, 1)
    assert "warning" in result.stderr


def test_a_damaged_capture_still_reports_what_came_before(tmp_path):
    (tmp_path / "bad").write_bytes(DEMO.read_bytes() + b"\xff" * 16)
    result = feedhandler("replay", tmp_path / "bad", "--json")
    assert (result.code, result.stdout) == (1, feedhandler("replay", DEMO, "--json").stdout)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--config", "other.xml"], "no packet goes to a feed of other.xml"),
        (["--config", PCAPS / "config.xml", "--channel", 310], "has no channel 310; it lists 900"),
        (["--channel", 310], "no feed in it names channel 310"),
        (["--config", DEMO], "not well-formed XML"),
    ],
)
def test_a_config_or_channel_that_does_not_fit_is_an_error(tmp_path, monkeypatch, flags, cause):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "other.xml").write_text((PCAPS / "config.xml").read_text().replace("239.255", "239.254"))
    code, text, errors = feedhandler("replay", DEMO, *flags)
    assert (code, text, errors.count("\n")) == (1, "", 1)
    assert cause in errors


@pytest.mark.parametrize(
    "flags",
    [
        ["--emit", "books"],
        ["--emit", "book", "--json"],
        ["--partial-books", "--emit", "trade"],
        ["--gap-wait-ms", "-1"],
        ["--channel", "0"],
    ],
)
def test_a_wrong_call_exits_2(flags):
    assert feedhandler("replay", DEMO, *flags)[:2] == (2, "")


@pytest.mark.parametrize("arguments", [["decode"], ["replay"], ["replay", "--json"], ["replay", "--emit", "book"]])
def test_a_closed_pipe_ends_quietly(arguments):
    reader, writer = os.pipe()
    os.close(reader)
    result = subprocess.run([*COMMAND, *arguments, DEMO], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (result.returncode, result.stderr) == (0, b"")


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_a_full_disk_gets_one_line():
    with open("/dev/full", "wb") as full:
        result = subprocess.run([*COMMAND, "decode", DEMO], stdout=full, stderr=subprocess.PIPE, text=True)
    assert (result.returncode, result.stderr) == (
        1,
        "feedhandler: error: cannot write the output: No space left on device\n",
    )


def test_help_does_not_load_numpy():
    result = subprocess.run([sys.executable, "-X", "importtime", "-m", "feedhandler", "--help"], capture_output=True)
    assert b"replay" in result.stdout
    assert b"numpy" not in result.stderr
