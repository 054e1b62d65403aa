"""Ids that are reused, depths that change, and new weeks, when the definition is lost, late or early."""

import pytest

from feedhandler import State
from tests.support.messages import HEARTBEAT, book, definition, delete, limits, new, snapshot, status, trade
from tests.support.script import B, Script

WEEK_MS = 7 * 86_400_000


def deleted():
    """Instrument 1 had a bid and a trade, and the exchange has deleted it."""
    script = Script.opened(1)
    script.send(book(new(1, 1, 100)), trade(1, 2, 100), status("TradingHalt", security_id=1))
    script.send(definition(1, updated=script.time, SecurityUpdateAction="Delete"))
    return script


def as_seen(script):
    found = script.handler.book(1)
    return found.symbol, found.state, script.prices(1), found.statistics, str(found.trading_status)


AFRESH = ("NEW", State.NORMAL, [], {}, "not_given")


def test_a_reuse_in_a_late_packet_starts_afresh():
    script = deleted()
    script.deliver(script.lose(definition(1, symbol="NEW", updated=script.time)), B)
    assert as_seen(script) == AFRESH


def test_a_reuse_heard_first_on_the_loop_starts_afresh_once():
    script = deleted()
    terms = {"symbol": "NEW", "updated": script.time + 10**6}
    script.define_by_loop(definition(1, loop_size=1, **terms))
    assert as_seen(script) == AFRESH
    script.send(definition(1, **terms), book(new(1, 1, 50)))
    assert (script.standing(1), script.prices(1)) == ("Normal start", [50])


def test_a_deleted_id_is_in_doubt_after_a_gap_until_the_loop_names_it():
    script = deleted()
    script.lose(definition(1, symbol="NEW", updated=(updated := script.time)))
    script.send(book(new(1, 1, 50)))
    script.loop(1, snapshot(1, 1, script.seq, [50], LastUpdateTime=updated))
    assert (script.standing(1), script.emitted("bbo", "state")[-1]) == (
        "InRecovery definition_unconfirmed",
        "InRecovery",
    )
    assert script.handler.engine.needs(0)[1]
    script.define_by_loop(definition(1, symbol="NEW", updated=updated, loop_size=1))
    assert as_seen(script) == ("NEW", State.NORMAL, [50], {}, "not_given")


@pytest.mark.parametrize(("announced", "standing"), [(1, "Normal snapshot"), (None, "InRecovery depth_unknown")])
def test_snapshots_vouch_for_a_depth_only_if_no_definition_has_changed(announced, standing):
    script = Script.opened(1, depth=2)
    script.lose(HEARTBEAT)
    script.loop(1, snapshot(1, 2, script.seq, [100, 99], LastUpdateTime=announced or script.time))
    script.send(book(new(1, 3, 101)))
    assert script.standing(1) == standing


@pytest.mark.parametrize(("old", "depth", "right"), [(10, 2, [102]), (2, 10, [102, 101])])
def test_a_restart_leaves_the_depth_unconfirmed(old, depth, right):
    script = in_next_week(Script.opened(1, depth=old))
    script.lose(definition(1, depth, updated=(updated := script.time)))
    for rpt_seq in (1, 2, 3):
        script.send(book(new(1, rpt_seq, 100 + rpt_seq)))
    script.send(book(delete(1, 4, 103)))
    assert script.handler.book(1).state == State.IN_RECOVERY
    script.define_by_loop(definition(1, depth, updated=updated, loop_size=1))
    script.loop(1, snapshot(1, 4, script.seq, right, LastUpdateTime=updated))
    assert (script.handler.book(1).state, script.prices(1)) == (State.NORMAL, right)


def test_a_change_that_the_loop_tells_of_early_waits_for_the_feed():
    script = Script.opened(1, depth=3)
    script.send(book(new(1, 1, 100), new(1, 2, 101)))
    terms = {"updated": script.time + 10**6, "SecurityUpdateAction": "Modify"}
    script.define_by_loop(definition(1, 1, loop_size=1, **terms))
    assert script.prices(1) == [101, 100]
    script.send(book(delete(1, 3, 100, level=2), end=False), definition(1, 1, **terms))
    assert (script.standing(1), script.prices(1), script.count("book_faults")) == ("Normal start", [101], 0)


def in_next_week(script):
    for _ in range(20):
        script.send(HEARTBEAT)
    script.wait(WEEK_MS)
    script.seq = 0
    script.send_and_wait(HEARTBEAT)
    return script


def listed(script):
    return [each.security_id for each in script.handler.books()]


def test_a_symbol_finds_its_newest_id_and_last_weeks_is_no_longer_listed():
    script = in_next_week(Script.opened(1))
    script.send(definition(2, symbol="S1", updated=script.time))
    assert (script.handler.book("S1").security_id, listed(script)) == (2, [2])


@pytest.mark.parametrize("proof", ["a whole loop", "the week's end"])
def test_a_new_week_retires_what_it_does_not_define(proof):
    script = in_next_week(Script.opened(1, 2, orders=True))
    script.send(definition(2, updated=(updated := script.time)))
    if proof == "a whole loop":
        script.define_by_loop(definition(2, updated=updated, loop_size=1))
    else:
        in_next_week(script)
    assert script.emitted("state", "reason", security_id=1)[-1] == "retired"
    assert script.emitted("definition", "action", security_id=1) == ["delete"]
    assert sum(script.handler.engine.instrument_counts(0)) == 1
    with pytest.raises(KeyError):
        script.handler.book(1)


def test_an_instrument_whose_definition_was_lost_is_not_retired():
    script = in_next_week(Script.opened(1, 2))
    script.send(definition(2, updated=script.time))
    script.lose(definition(1, updated=script.time))
    script.send(limits(1, 1))
    assert listed(in_next_week(script)) == []
    assert "retired" not in script.emitted("state", "reason")


def test_a_snapshot_heard_before_the_feed_is_not_taken_for_the_next_weeks():
    script = Script()
    script.loop(1, snapshot(1, 50, 2, [100]))
    script.wait(WEEK_MS)
    script.send(definition(1))
    script.send(HEARTBEAT)
    assert (script.standing(1), script.prices(1), script.count("audit_differences")) == ("Normal start", [], 0)


def test_a_snapshot_of_a_restart_not_yet_heard_is_not_used():
    script = Script.joined(1)
    script.send_and_wait(HEARTBEAT)
    script.wait(WEEK_MS)
    script.loop(1, snapshot(1, 5, 101, [100], time=script.time))
    assert script.standing(1) == "InRecovery late_join"


def test_an_id_whose_deletion_and_reuse_were_both_lost_is_in_doubt():
    script = Script.opened(1, 2)
    script.lose(definition(1, updated=script.time, SecurityUpdateAction="Delete"))
    script.define_by_loop(definition(2, loop_size=1))
    for _ in range(3):
        script.wait(30_000)
        script.send(HEARTBEAT)
    script.lose(definition(1, symbol="NEW", updated=(updated := script.time)))
    script.loop(1, snapshot(1, 1, script.seq, [50], LastUpdateTime=updated))
    assert script.handler.book(1).state == State.IN_RECOVERY


def test_a_definition_heard_just_before_a_join_is_dropped_when_a_snapshot_tells_of_a_change():
    script = Script.joined(1, depth=10)
    changed_at = script.time + 1
    script.send_and_wait(HEARTBEAT)
    script.loop(1, snapshot(1, 5, script.seq, [100, 99], LastUpdateTime=changed_at))
    script.send(book(new(1, 6, 101)))
    assert script.standing(1) == "InRecovery depth_unknown"


def test_definitions_heard_long_before_packet_one_are_last_weeks():
    script = Script()
    script.define_by_loop(definition(1, loop_size=2), definition(2, loop_size=2))
    script.wait(WEEK_MS)
    script.send(definition(2, updated=script.time))
    script.lose(definition(1, symbol="NEW", updated=script.time))
    assert listed(script) == [2]
    script.send(book(new(1, 1, 100)))
    assert script.handler.book(1).state == State.IN_RECOVERY
