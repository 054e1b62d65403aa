import pytest

from feedhandler.mdp._packets import encode_packet
from feedhandler.mdp.feeds import FeedKind
from tests.support.messages import HEARTBEAT, book, change, definition, delete, limits, new, reset, snapshot, trade
from tests.support.script import A, B, Script

UNKNOWN = [None] * 10


def after_gap(**options):
    """Instruments 1 and 2 have a bid each and 3 has none; then packet 3, with RptSeq 2 of instrument 1, is lost."""
    script = Script.opened(1, 2, 3, **options)
    script.send(book(new(1, 1, 100), new(2, 1, 200)))
    script.lost = script.make(book(new(1, 2, 101)))
    script.rule_out_reset()
    return script


def test_a_gap_flags_every_instrument_and_hides_its_levels():
    script = after_gap()
    assert script.emitted("state", "security_id", "state", "reason") == [(n, "InRecovery", "gap") for n in (1, 2, 3)]
    assert script.prices(1) == script.prices(2) == UNKNOWN


def test_a_contiguous_rpt_seq_heals_that_instrument_alone():
    script = after_gap()
    script.records.clear()
    script.send(book(change(2, 2, 200, 5), new(1, 3, 102)))
    assert (script.standing(1), script.standing(2)) == ("InRecovery gap", "Normal rpt_seq_continues")
    assert script.emitted("book", "security_id", "bids") == [(2, [["200", 5, 1]])]


def test_any_entry_with_an_rpt_seq_can_heal():
    script = after_gap()
    script.send(trade(2, 2, 200), limits(3, 1))
    assert (script.standing(2), script.standing(3)) == ("Normal rpt_seq_continues",) * 2


def test_healing_waits_for_the_end_of_the_event():
    script = after_gap()
    script.send(book(delete(2, 2, 200), end=False))
    assert script.standing(2) == "InRecovery gap"
    script.send(book(new(2, 3, 199)))
    assert script.emitted("book", "rpt_seq", security_id=2) == [1, 3]


def test_a_second_gap_inside_the_healing_event_undoes_the_proof():
    script = after_gap()
    script.send(book(delete(2, 2, 200), end=False))
    script.make(book(new(2, 3, 199), end=False))
    script.send_and_wait(book())
    assert (script.standing(2), script.emitted("book", "rpt_seq", security_id=2)) == ("InRecovery gap", [1])


def test_a_gap_cuts_off_an_event_unpublished():
    script = Script.opened(1)
    script.send(book(new(1, 1, 100), end=False))
    script.make(book(new(1, 2, 101)))
    script.send_and_wait(book())
    assert script.emitted("book", "rpt_seq") == []


def test_the_missing_packet_heals_all_when_it_arrives_after_all():
    script = after_gap()
    script.send(book(new(1, 3, 102)))
    script.deliver(script.lost, B, A)
    assert [script.standing(n) for n in (1, 2, 3)] == ["Normal gap_filled"] * 3
    assert (script.prices(1), script.count("late_packets"), script.count("gaps")) == ([102, 101, 100], 1, 1)


def test_a_partly_filled_gap_heals_only_what_it_proves():
    script = Script.opened(1, 2)
    first, _, third = (script.make(book(new(n, rpt_seq, 100 + rpt_seq))) for n, rpt_seq in ((1, 1), (2, 1), (1, 2)))
    script.send_and_wait(book(new(1, 3, 103)))
    script.rule_out_reset()
    script.deliver(third, B)
    assert script.standing(1) == "InRecovery gap"
    script.deliver(first, B)
    # The packet still missing may have changed the depth.
    assert script.standing(1) == "InRecovery depth_unknown"
    script.define_by_loop(definition(1, loop_size=2))
    assert (script.standing(1), script.standing(2)) == ("Normal depth_known", "InRecovery gap")
    assert script.prices(1) == [103, 102, 101]


def test_trades_come_out_once_whatever_the_state():
    script = Script.opened(1)
    lost = script.make(trade(1, 1, 100))
    script.send_and_wait(trade(1, 2, 101))
    script.loop(1, snapshot(1, 1, 2))
    script.deliver(lost, A, B, A)
    assert script.emitted("trade", "rpt_seq", "packet_seq", "late") == [(2, 3, False), (1, 2, True)]


@pytest.mark.parametrize("template", [38, 52, 69])
def test_a_snapshot_joins_up_with_the_cache(template):
    script = after_gap()
    script.send(book(new(1, 3, 102)))
    script.send(trade(1, 4, 102), book(change(1, 5, 102, 7)))
    script.loop(1, snapshot(1, 3, 5, [102, 101, 100], loop_size=2, template=template))
    assert (script.standing(1), script.standing(2)) == ("Normal snapshot", "InRecovery gap")
    assert script.levels(1) == [(102, 7), (101, 1), (100, 1)]
    assert script.emitted("book", "rpt_seq", security_id=1) == [1, 5]


def test_a_snapshot_from_before_the_gap_does_not_heal():
    script = after_gap()
    script.loop(1, snapshot(1, 1, 2, [100], loop_size=2), snapshot(2, 1, 2, [200], loop_size=2))
    script.send(book(new(1, 3, 102)))
    assert [script.standing(n) for n in (1, 2, 3)] == ["InRecovery gap"] * 3


def test_a_snapshot_ahead_of_the_feed_waits_for_it():
    script = after_gap()
    behind = script.make(book(new(1, 3, 102)))
    script.loop(1, snapshot(1, 3, 5, [102, 101, 100], loop_size=2))
    assert script.standing(1) == "InRecovery gap"
    script.deliver(behind)
    assert (script.standing(1), script.prices(1)) == ("Normal snapshot", [102, 101, 100])


def test_snapshots_that_are_always_ahead_still_heal():
    script = after_gap()
    packets = []
    for _ in range(4):
        packets.append(script.make(HEARTBEAT))
        script.loop(1, snapshot(1, 2, script.seq, [101, 100], loop_size=2))
        if len(packets) > 2:
            script.deliver(packets.pop(0))
    assert script.standing(1) == "Normal snapshot"


def test_a_snapshot_from_inside_an_event_is_not_published_as_it_stands():
    script = after_gap()
    script.send(book(delete(1, 3, 101), end=False))
    script.loop(1, snapshot(1, 3, 5, [100], loop_size=2))
    assert script.standing(1) == "InRecovery gap"
    script.send(book(new(1, 4, 103)))
    assert script.emitted("book", "rpt_seq", security_id=1) == [1, 4]
    assert script.prices(1) == [103, 100]


def test_a_snapshot_may_cover_later_events_of_its_packet():
    script = after_gap()
    script.loop(1, snapshot(1, 4, 5, [103, 102, 101, 100], loop_size=2))
    script.send(book(new(1, 3, 102)), book(new(1, 4, 103)))
    assert (script.emitted("book", "rpt_seq", security_id=1), script.count("book_faults")) == ([1, 4], 0)


def test_entries_that_a_snapshot_covers_beyond_its_packet_are_skipped():
    script = after_gap()
    script.loop(1, snapshot(1, 3, 4, [102, 101, 100], loop_size=2))
    script.send(book(new(1, 3, 102)))
    script.send(book(new(1, 4, 103)))
    assert (script.standing(1), script.prices(1)) == ("Normal snapshot", [103, 102, 101, 100])


def test_a_second_gap_outdates_a_snapshot():
    script = after_gap()
    script.send(book(new(1, 3, 102)))
    script.make(book(new(1, 4, 103)))
    script.send_and_wait(HEARTBEAT)
    script.loop(1, snapshot(1, 2, 4, [101, 100], loop_size=2))
    assert (script.standing(1), script.prices(1)) == ("InRecovery gap", UNKNOWN)
    script.loop(1, snapshot(1, 4, 7, [103, 102, 101, 100], loop_size=2))
    assert script.standing(1) == "Normal snapshot"


def test_a_snapshot_joins_across_a_second_gap_that_spared_the_instrument():
    script = after_gap()
    script.send(book(new(1, 3, 102)))
    script.make(HEARTBEAT)
    script.send_and_wait(book(new(1, 4, 103), new(4, 500, 1)))
    script.define_by_loop(definition(1, loop_size=4))
    script.loop(1, snapshot(1, 2, 4, [101, 100], loop_size=2))
    assert (script.standing(1), script.prices(1)) == ("Normal snapshot", [103, 102, 101, 100])


@pytest.mark.parametrize("bids", [[100, 101], [101, 101], [150, 100]], ids=["unsorted", "repeated", "contradicted"])
def test_a_snapshot_that_makes_no_book_is_refused(bids):
    script = after_gap()
    script.send(book(change(1, 3, 101, 9)))
    script.loop(1, snapshot(1, 2, 4, bids, loop_size=2))
    assert script.standing(1) == "InRecovery gap"


def test_a_full_cache_is_counted_and_a_fresher_snapshot_heals():
    script = after_gap(cache_entries=8)
    for rpt_seq in range(3, 23):
        script.send(book(change(1, rpt_seq, 101, rpt_seq)))
    script.loop(1, snapshot(1, 2, 4, [101, 100], loop_size=2))
    assert (script.standing(1), script.count("cache_overflows")) == ("InRecovery gap", 1)
    script.loop(1, snapshot(1, 18, 20, [(101, 18), 100], loop_size=2))
    assert (script.standing(1), script.levels(1)) == ("Normal snapshot", [(101, 22), (100, 1)])


def test_entries_overwritten_by_another_instrument_are_not_replayed():
    script = after_gap(cache_entries=8)
    script.send(book(new(1, 3, 102)))
    script.send(*(limits(2, rpt_seq) for rpt_seq in range(5, 15)))
    script.loop(1, snapshot(1, 2, 4, [101, 100], loop_size=2))
    assert (script.standing(1), script.count("cache_overflows")) == ("InRecovery gap", 1)


def test_a_late_join_shows_the_levels_revealed():
    script = Script.joined(1, depth=3)
    script.send_and_wait(book(change(1, 50, 99, 4, level=2)))
    assert script.levels(1) == [None, (99, 4), None]
    script.send(book(delete(1, 51, 100)))
    assert script.levels(1) == [(99, 4), None]
    assert script.emitted("book", "rpt_seq") == []


def test_rpt_seq_one_proves_an_empty_start_after_a_late_join():
    script = Script.joined(1)
    script.send_and_wait(book(new(1, 1, 100)))
    assert (script.standing(1), script.prices(1)) == ("Normal rpt_seq_continues", [100])


def test_partial_books_are_streamed_on_request_and_marked():
    script = Script.joined(1, depth=2, partial_books=True)
    script.send_and_wait(book(new(1, 500, 99)))
    script.make(HEARTBEAT)
    script.send_and_wait(HEARTBEAT)
    script.send(trade(1, 501, 99))
    revealed = [["99", 1, 1], None]
    assert script.emitted("book", "state", "bids") == [("InRecovery", b) for b in (revealed, [None, None], revealed)]
    assert script.emitted("bbo", "bid") == []


@pytest.mark.parametrize("restarts", [False, True])
def test_a_reset_empties_every_book_and_ends_recovery(restarts):
    script = after_gap()
    script.send(book(change(2, 2, 200, 5)))
    script.records.clear()
    script.send(reset())
    assert script.emitted("state", "security_id", "reason") == [(1, "reset"), (3, "reset")]
    assert script.emitted("book", "security_id", "rpt_seq", "bids") == [(n, 0, []) for n in (1, 2, 3)]
    script.seq *= not restarts
    script.send(book(new(1, 1, 90)))
    assert (script.standing(1), script.prices(1)) == ("Normal reset", [90])


@pytest.mark.parametrize("sent_before_reset", [False, True])
def test_a_snapshot_from_before_a_reset_is_ignored(sent_before_reset):
    script = Script.opened(1)
    script.send(book(new(1, 1, 100), time=5))
    sent = script.time
    script.send(reset(time=9))
    script.seq = 0
    script.send(HEARTBEAT)
    script.make(book(new(1, 1, 90), time=10))
    script.send_and_wait(HEARTBEAT)
    stale = snapshot(1, 1, 2, [100], time=0 if sent_before_reset else 5)
    script.deliver(encode_packet(1, sent if sent_before_reset else script.time, [stale]), B, kind=FeedKind.SNAPSHOT)
    assert script.standing(1) == "InRecovery gap"


def lose_a_reset():
    script = Script.opened(1, 2, 3)
    for rpt_seq in (1, 2, 3):
        script.send(book(*(new(n, rpt_seq, 100 * n + rpt_seq) for n in (1, 2, 3))))
    script.lost = script.make(reset(time=5))
    script.send_and_wait(book(new(1, 1, 90), time=6))
    return script


def test_a_lost_reset_is_survived_instrument_by_instrument():
    script = lose_a_reset()
    assert (script.standing(1), script.prices(1)) == ("InRecovery definition_unconfirmed", [90])
    script.make(book(new(2, 1, 190), time=7))
    script.send_and_wait(HEARTBEAT)
    script.loop(1, snapshot(1, 1, 8, [90], loop_size=2, time=6), snapshot(2, 1, 8, [190], loop_size=2, time=7))
    assert [script.prices(n) for n in (1, 2, 3)] == [[90], [190], []]
    assert script.standing(1).startswith("Normal")
    assert script.standing(3) == "Normal absent_from_loop"


def test_a_reset_that_arrives_late_still_empties_the_books():
    script = lose_a_reset()
    script.deliver(script.lost, B)
    assert [script.prices(n) for n in (1, 2, 3)] == [[90], [], []]
    assert all(script.standing(n).startswith("Normal") for n in (1, 2, 3))


def test_an_rpt_seq_jump_without_a_gap_flags_that_instrument():
    script = Script.opened(1, 2)
    script.send(book(new(1, 2, 100)))
    assert (script.standing(1), script.standing(2)) == ("InRecovery rpt_seq_break", "Normal start")


def test_an_instrument_first_seen_after_a_gap_is_flagged():
    script = after_gap()
    script.send(definition(4))
    assert script.emitted("state", "state", "reason", security_id=4) == [("InRecovery", "gap")]


def test_no_level_is_known_before_the_incremental_feed_is_heard():
    assert Script.joined(1).prices(1) == UNKNOWN


def test_a_snapshot_from_the_unheard_end_of_the_old_numbering_is_ignored():
    script = Script.opened(1)
    for _ in range(8):
        script.send(HEARTBEAT)
    script.make(book(new(1, 1, 100)))
    stale = encode_packet(1, script.time + 1, [snapshot(1, 1, 10, [100])])
    script.seq = 2
    for _ in range(9):
        script.send_and_wait(HEARTBEAT)
    script.deliver(stale, B, kind=FeedKind.SNAPSHOT)
    assert (script.count("restarts"), script.standing(1)) == (1, "InRecovery definition_unconfirmed")


def test_one_instrument_revealing_a_lost_reset_undoes_a_chance_continuity_in_another():
    script = lose_a_reset()
    script.send(book(new(2, 4, 250)))
    assert (script.standing(2), script.emitted("book", "rpt_seq", security_id=2)) == ("InRecovery gap", [1, 2, 3])
