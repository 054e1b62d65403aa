"""The audit, and natural refresh."""

import pytest

from feedhandler.capture.writer import save_pcap
from feedhandler.mdp._packets import encode_packet
from feedhandler.mdp.feeds import FeedKind
from tests.support.cli import feedhandler
from tests.support.messages import (
    ASK,
    IMPLIED_ASK,
    IMPLIED_BID,
    book,
    book_with_orders,
    change,
    definition,
    delete,
    entry,
    new,
    order_snapshot,
    reset,
    snapshot,
)
from tests.support.paths import shared
from tests.support.script import ENDPOINTS, A, Script


def audited():
    script = Script.opened(1, audit=True, orders=True)
    script.send(book_with_orders([new(1, 1, 100, 5)], [("New", 1, 5, 1)]))
    script.send(book_with_orders([new(1, 2, 101, 2)], [("New", 2, 2, 1)]))
    script.records.clear()
    return script


@pytest.mark.parametrize(("rpt_seq", "bids"), [(2, [(101, 2), (100, 5)]), (1, [(100, 5)])])
def test_an_agreeing_snapshot_is_counted_and_changes_nothing(rpt_seq, bids):
    script = audited()
    before = script.count("audits")
    script.loop(1, snapshot(1, rpt_seq, rpt_seq + 1, bids))
    assert (script.count("audits") > before, script.count("audit_differences"), script.records) == (True, 0, [])


@pytest.mark.parametrize(("rpt_seq", "bids"), [(2, [(101, 2), (100, 6)]), (1, [(100, 6)])])
def test_a_difference_is_reported_counted_and_repaired(rpt_seq, bids):
    script = audited()
    script.loop(1, snapshot(1, rpt_seq, rpt_seq + 1, bids))
    first = script.emitted("audit", "against", "side", "level", "ours", "theirs")[0]
    assert first == ("snapshot", "bid", 2, ["100", 5, 1], ["100", 6, 1])
    assert script.emitted("state", "reason") == ["audit_difference", "snapshot"]
    assert (script.emitted("book", "bids"), script.count("audit_differences")) == ([[["101", 2, 1], ["100", 6, 1]]], 1)


def test_a_snapshot_that_outruns_a_restart_is_no_difference():
    script = audited()
    script.loop(1, snapshot(1, 1, 1, [(90, 1)], time=50))
    assert (script.count("audit_differences"), script.records) == (0, [])


def test_without_the_audit_a_normal_book_ignores_snapshots():
    script = Script.opened(1)
    script.send(book(new(1, 1, 100, 5)))
    script.loop(1, snapshot(1, 1, 2, [(100, 6)]))
    assert (script.levels(1), script.count("audits")) == ([(100, 5)], 0)


def test_a_level_that_is_not_the_sum_of_its_orders_flags_both_until_snapshots_repair_them():
    script = audited()
    script.send(book(change(1, 3, 100, 9, level=2)))
    assert script.emitted("audit", "against", "ours", "theirs") == [("orders", ["100", 9, 1], ["100", 5, 1])]
    assert (script.standing(1), script.queue(), script.emitted("book", "bids")) == (
        "InRecovery audit_difference",
    ) * 2 + ([],)
    script.loop(1, snapshot(1, 3, 4, [(101, 2), (100, 9)]))
    script.loop(1, order_snapshot(4, [(2, 101, 2), (1, 100, 9)]), kind=FeedKind.ORDER_SNAPSHOT)
    assert (script.levels(1), script.queue()) == ([(101, 2), (100, 9)], [(2, 101, 2), (1, 100, 9)])


def test_the_command_fails_on_a_difference(tmp_path):
    packets = {
        FeedKind.INCREMENTAL: [definition(1), book(new(1, 1, 100, 5))],
        FeedKind.SNAPSHOT: [snapshot(1, 1, 1, [100])],
    }
    save_pcap(tmp_path / "x", [(9, *ENDPOINTS[kind, A], encode_packet(1, 9, each)) for kind, each in packets.items()])
    result = feedhandler("replay", tmp_path / "x", "--audit", "--json")
    assert (result.code, result.json()["audit_differences"], "the audit found 1" in result.stderr) == (1, 1, True)


@pytest.mark.parametrize("case", ["clean", "gaps", "late-join", "reset-renumbered"])
def test_the_reference_captures_pass_the_audit(case):
    report = feedhandler("replay", shared(f"acceptance/cases/{case}.pcap.gz"), "--audit", "--json").json()
    assert (report["audits"] > 1000, report["audit_differences"], report["order_faults"]) == (True, 0, 0)


def test_natural_refresh_needs_every_row_of_every_side():
    script = Script.joined(1, depth=2, implied=2)
    updates = [
        change(1, 50, 100),
        change(1, 51, 99, level=2),
        change(1, 52, 101, side=ASK),
        delete(1, 53, 102, level=2, side=ASK),
    ]
    updates += [
        entry("DeleteThru", 1, 54, None, side=IMPLIED_BID),
        entry("DeleteFrom", 1, 55, None, level=2, side=IMPLIED_ASK),
    ]
    for update in updates:
        assert script.handler.book(1).state
        script.send_and_wait(book(update))
    assert script.standing(1) == "Normal natural_refresh"
    assert script.emitted("book", "bids", "asks") == [([["100", 1, 1], ["99", 1, 1]], [["101", 1, 1]])]


def test_natural_refresh_needs_the_depth_and_starts_over_at_a_gap():
    script = Script.joined(1, depth=1)
    script.send_and_wait(book(change(1, 50, 100), change(2, 50, 100), change(2, 51, 101, side=ASK)))
    script.make(book(change(1, 51, 100, 9)))
    script.send_and_wait(book(change(1, 52, 101, side=ASK)))
    assert script.emitted("book", "bids") == []


def test_no_row_is_left_beyond_the_depth_after_a_reset():
    script = Script.opened(1, depth=3)
    script.send(book(*(new(1, n, 100 + n) for n in range(1, 9))), reset())
    script.send(book(*(new(1, n, 50 + n) for n in range(1, 5)), delete(1, 5, 54)))
    assert script.prices(1) == [53, 52]


def test_implied_entries_stay_out_of_the_outright_book():
    script = Script.opened(1, implied=2)
    script.send(book(new(1, 1, 100), new(1, 2, 101, side=IMPLIED_BID, orders=None)))
    assert script.emitted("book", "bids", "implied_bids") == [([["100", 1, 1]], [["101", 1]])]
