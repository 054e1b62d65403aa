"""The illiquid case: recovery by absence from a whole snapshot loop."""

import pytest

from feedhandler.mdp._packets import encode_packet
from feedhandler.mdp.feeds import FeedKind
from tests.support.messages import HEARTBEAT, book, definition, limits, new, snapshot
from tests.support.script import A, B, Script


def joined():
    script = Script.joined(1, 2, 3, 9)
    script.send_and_wait(HEARTBEAT)
    return script


def send_loop(script, steps=((1, 1), (2, 2), (3, 3)), last_packet=101, sizes=(3, 3, 3), lines=(A, A, A)):
    for (seq, security_id), size, line in zip(steps, sizes, lines, strict=False):
        script.loop(seq, snapshot(security_id, 5, last_packet, [100], loop_size=size), line=line)


def test_an_instrument_absent_from_a_whole_loop_is_empty():
    script = joined()
    send_loop(script)
    assert (script.standing(9), script.prices(9)) == ("Normal absent_from_loop", [])
    assert script.emitted("book", "rpt_seq", "bids", security_id=9) == [(0, [])]


@pytest.mark.parametrize(
    "damage",
    [
        {"steps": [(1, 1), (3, 3)]},
        {"steps": [(2, 2), (3, 3), (4, 1)]},
        {"steps": [(1, 1), (2, 2), (3, 2)]},
        {"sizes": (4, 4, 3)},
        {"sizes": (4, 4, 4)},
        {"last_packet": 99},
    ],
    ids=["loss", "no start", "repeat", "resized", "unfinished", "before the join"],
)
def test_a_count_that_falls_short_or_cannot_be_dated_proves_nothing(damage):
    script = joined()
    send_loop(script, **damage)
    assert script.standing(9) == "InRecovery late_join"


def test_a_malformed_snapshot_is_not_counted():
    script = joined()
    script.loop(1, snapshot(1, 5, 101, loop_size=2))
    script.loop(2, snapshot(9, 5, 101, loop_size=2)[:-1])
    assert (script.standing(9), script.count("malformed")) == ("InRecovery late_join", 1)


def test_ids_are_counted_across_lines():
    script = joined()
    send_loop(script, lines=(A, B, A))
    assert script.standing(9) == "Normal absent_from_loop"


def test_ids_are_counted_across_loops_that_each_lose_a_packet():
    script = joined()
    send_loop(script, [(1, 1), (3, 3)])
    assert script.standing(9) == "InRecovery late_join"
    send_loop(script, [(1, 1), (2, 2)])
    assert script.standing(9) == "Normal absent_from_loop"


def test_a_list_that_shrinks_is_counted_afresh():
    script = joined()
    send_loop(script, [(1, 1)])
    send_loop(script, [(1, 2)], sizes=(2,))
    assert script.standing(9) == "InRecovery late_join"
    send_loop(script, [(2, 9)], sizes=(2,))
    assert (script.standing(9), script.standing(3)) == ("Normal snapshot", "Normal absent_from_loop")


def test_heartbeats_on_the_snapshot_feed_prove_nothing_and_harm_nothing():
    script = joined()
    script.loop(1, HEARTBEAT)
    assert script.standing(9) == "InRecovery late_join"
    send_loop(script)
    assert script.standing(9) == "Normal absent_from_loop"


def test_a_gap_during_the_loop_spoils_it():
    script = joined()
    send_loop(script, [(1, 1)])
    script.make(book(new(9, 1, 100)))
    script.send_and_wait(HEARTBEAT)
    send_loop(script, [(2, 2), (3, 3)], last_packet=103)
    assert script.standing(9) == "InRecovery late_join"


def test_a_loop_ahead_of_the_feed_waits_for_it():
    script = joined()
    send_loop(script, last_packet=102)
    assert script.standing(9) == "InRecovery late_join"
    script.send(HEARTBEAT)
    assert script.standing(9) == "Normal absent_from_loop"


def test_an_absent_instruments_first_rpt_seq_is_accepted_once():
    script = joined()
    send_loop(script)
    script.send(book(new(9, 4, 100)))
    assert (script.standing(9), script.prices(9)) == ("Normal absent_from_loop", [100])
    script.send(book(new(9, 6, 101)))
    assert script.standing(9) == "InRecovery rpt_seq_break"


def test_a_book_that_begins_during_the_loop_is_built_from_the_cache():
    script = joined()
    send_loop(script, [(1, 1)])
    script.send(limits(9, 3), book(new(9, 4, 100), new(9, 5, 101)))
    send_loop(script, [(2, 2), (3, 3)], last_packet=102)
    assert (script.standing(9), script.prices(9)) == ("Normal absent_from_loop", [101, 100])


def test_a_book_older_than_the_loop_is_not_presumed_empty():
    script = joined()
    script.send(book(new(9, 40, 100)))
    script.send(HEARTBEAT)
    send_loop(script, last_packet=103)
    assert script.standing(9) == "InRecovery late_join"


def test_an_instrument_first_seen_after_the_loop_starts_normal():
    script = joined()
    send_loop(script)
    script.send(definition(20), book(new(20, 2, 100)))
    assert script.emitted("state", "state", "reason", security_id=20) == [("Normal", "absent_from_loop")]
    assert script.prices(20) == [100]


def gap_between_loops():
    script = joined()
    send_loop(script)
    script.make(book(new(9, 1, 100)))
    script.send_and_wait(HEARTBEAT)
    # The exchange made this loop's list just before the lost packet.
    send_loop(script, last_packet=103)
    return script


def test_after_a_gap_between_loops_an_rpt_seq_jump_is_not_trusted():
    script = gap_between_loops()
    script.send(book(new(9, 2, 101)))
    assert script.standing(9) == "InRecovery rpt_seq_break"


def test_a_later_snapshot_corrects_a_book_presumed_empty():
    script = gap_between_loops()
    script.loop(1, snapshot(9, 1, 103, [100], loop_size=4))
    assert script.emitted("book", "rpt_seq", "bids", security_id=9)[-1] == (1, [["100", 1, 1]])


def test_a_book_begun_while_normal_is_not_forgotten_by_the_loop_that_missed_it():
    script = Script.joined()
    script.send_and_wait(HEARTBEAT)
    send_loop(script, [(1, 1)])
    script.send(book(new(9, 1, 100)))
    script.send(book(new(9, 2, 101)))
    send_loop(script, [(2, 2), (3, 3)], last_packet=103)
    assert script.standing(9) == "InRecovery depth_unknown"


def test_a_book_begun_in_a_late_packet_is_not_forgotten_either():
    script = joined()
    send_loop(script, [(1, 1)])
    late = script.make(book(new(9, 4, 100)))
    script.send_and_wait(book(new(9, 5, 101)))
    script.deliver(late, B)
    send_loop(script, [(2, 2), (3, 3)], last_packet=103)
    assert script.standing(9) == "InRecovery late_join"


def test_an_overtaken_loop_is_not_dated_by_the_one_after_it():
    script = joined()
    overtaken = encode_packet(1, script.time, [snapshot(1, 5, 90, [100])])
    send_loop(script, [(2, 2)])
    script.deliver(overtaken, A, kind=FeedKind.SNAPSHOT)
    assert script.standing(9) == "InRecovery late_join"
