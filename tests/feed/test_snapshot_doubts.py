"""Snapshots that may hold part of a packet, that check a recovered book, and that outlast the first cache."""

import numpy as np
import pytest

from feedhandler.mdp.feeds import FeedKind
from tests.support.flood import RPT_SEQ, Flood, consume
from tests.support.messages import HEARTBEAT, book, change, limits, new, order, order_snapshot, orders, snapshot
from tests.support.script import Script


def lost_two_events():
    """Packet 2 held RptSeq 1 and 2, with an order each."""
    script = Script.opened(1, orders=True)
    script.lose(book(new(1, 1, 100)), book(new(1, 2, 101)))
    return script


def send_orders(script, last_packet, *bids):
    script.loop(1, order_snapshot(last_packet, bids), kind=FeedKind.ORDER_SNAPSHOT)


def test_a_snapshot_that_names_the_last_lost_packet_is_not_enough():
    script = lost_two_events()
    script.loop(1, snapshot(1, 1, 2, [100]))
    send_orders(script, 2, (7, 100, 1))
    assert (script.standing(1), script.queue()) == ("InRecovery gap",) * 2
    assert script.emitted("book", "rpt_seq") == []


@pytest.mark.parametrize(("bids", "standing"), [([101, 100], "Normal rpt_seq_continues"), ([100], "InRecovery gap")])
def test_the_next_rpt_seq_says_whether_it_held_all_of_that_packet(bids, standing):
    script = lost_two_events()
    script.loop(1, snapshot(1, len(bids), 2, bids))
    script.send(limits(1, 3))
    assert script.standing(1) == standing


def recovered():
    script = lost_two_events()
    script.loop(1, snapshot(1, 2, 3, [101, 100]))
    send_orders(script, 3, (8, 101, 1), (7, 100, 1))
    script.send(book(change(1, 3, 101, 4), end=False), orders(order("Change", 8, 101, 4)))
    script.send(HEARTBEAT)
    return script


def test_a_recovered_book_is_checked_against_its_next_snapshot_and_no_later_one():
    script = recovered()
    for _ in range(3):
        script.loop(1, snapshot(1, 3, script.seq, [(101, 4), 100]))
    assert (script.count("audits"), script.count("audit_differences"), script.standing(1)) == (1, 0, "Normal snapshot")


def test_a_difference_is_flagged_counted_and_repaired():
    script = recovered()
    script.loop(1, snapshot(1, 3, script.seq, [(101, 4), 99]))
    assert script.emitted("state", "reason")[-2:] == ["audit_difference", "snapshot"]
    assert (script.count("audit_differences"), script.prices(1)) == (1, [101, 99])


def test_the_same_goes_for_orders():
    script = recovered()
    send_orders(script, script.seq, (8, 101, 4), (6, 100, 1))
    assert script.emitted("audit", "against") == ["order_snapshot"]
    assert script.queue() == [(8, 101, 4), (6, 100, 1)]


@pytest.mark.parametrize(("cache_entries", "standing"), [(None, "Normal snapshot"), (1 << 16, "InRecovery gap")])
def test_the_cache_grows_to_meet_an_old_snapshot_unless_its_size_is_set(cache_entries, standing):
    script = Script.opened(1, cache_entries=cache_entries)
    script.lose(book(new(1, 1, 100)))
    flood, count = Flood(seq=script.seq), 200_000
    flood.time = script.time
    consume(script.handler, flood.datagrams(count, [book(change(1, RPT_SEQ, 100))], {RPT_SEQ: np.arange(count) + 2}))
    script.time = flood.time
    script.loop(1, snapshot(1, 1, 3, [100]))
    assert script.standing(1) == standing


def test_a_busy_book_that_overruns_the_order_cache_does_not_hold_back_a_quiet_one():
    script = Script.opened(1, 2, orders=True, cache_entries=8)
    script.lose(HEARTBEAT)
    for size in range(1, 20):
        script.send(orders(order("Change", 7, 100, size)))
    for security_id in (1, 2):
        script.loop(1, order_snapshot(3, [(7, 100, 1)], security_id=security_id), kind=FeedKind.ORDER_SNAPSHOT)
    assert (script.queue(1), script.queue(2)) == ("InRecovery gap", [(7, 100, 1)])


@pytest.mark.parametrize(("age_ms", "standing"), [(0, "Normal snapshot"), (5000, "InRecovery late_join")])
def test_a_snapshot_sent_well_before_the_packet_that_it_names_is_of_an_earlier_numbering(age_ms, standing):
    script = Script.joined()
    script.loop(1, snapshot(1, 5, 102, [100], loop_size=2))
    script.time += age_ms * 10**6
    for _ in range(3):
        script.send_and_wait(HEARTBEAT)
    assert script.standing(1) == standing
