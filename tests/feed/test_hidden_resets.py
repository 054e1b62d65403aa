"""RptSeq carries a book across a gap only once the gap is proved to hide no reset."""

import pytest

from tests.support.messages import HEARTBEAT, book, change, limits, new, reset, snapshot
from tests.support.script import Script

MOST_ENTRIES = 92


def busy(*counts):
    """Instrument n has a bid at 100, and has used the nth count of RptSeq values."""
    script = Script.opened(*range(1, len(counts) + 1))
    for security_id, count in enumerate(counts, 1):
        script.send(book(new(security_id, 1, 100)))
        for rpt_seq in range(2, count + 1):
            script.send(limits(security_id, rpt_seq))
    return script


@pytest.mark.parametrize("lost", [1, 2, 3])
@pytest.mark.parametrize(("spare", "standing"), [(0, "InRecovery gap"), (1, "Normal rpt_seq_continues")])
def test_the_lost_packets_must_be_too_few_to_hold_every_entry_so_far(lost, spare, standing):
    script = busy(used := MOST_ENTRIES * lost + spare)
    script.seq += lost
    script.send_and_wait(book(change(1, used + 1, 100, 7)))
    assert script.standing(1) == standing


def test_instruments_prove_it_together_and_an_earlier_one_then_heals_from_the_cache():
    script = busy(50, 43)
    script.lose(HEARTBEAT)
    script.send(book(change(1, 51, 100, 7)))
    script.send(book(new(1, 52, 99, level=2)))
    assert script.standing(1) == "InRecovery gap"
    script.send(limits(2, 44))
    assert (script.standing(1), script.levels(1)) == ("Normal rpt_seq_continues", [(100, 7), (99, 1)])


def test_an_instruments_later_entries_are_not_counted_again():
    script = busy(50)
    script.lose(HEARTBEAT)
    for rpt_seq in range(51, 200):
        script.send(limits(1, rpt_seq))
    assert script.standing(1) == "InRecovery gap"


def test_rpt_seq_landing_on_the_next_value_after_a_lost_reset_proves_nothing():
    script = busy(1)
    script.make(reset())
    script.lose(book(new(1, 1, 90)))
    script.send(book(new(1, 2, 89, level=2)))
    assert (script.standing(1), script.emitted("book", "rpt_seq")) == ("InRecovery gap", [1])
    script.loop(1, snapshot(1, 2, script.seq, [90, 89]))
    assert (script.standing(1), script.prices(1)) == ("Normal snapshot", [90, 89])


def test_a_proof_for_the_last_gap_does_not_cover_an_earlier_one():
    script = busy(1, 100)
    script.seq += 10
    script.send_and_wait(HEARTBEAT)
    script.lose(HEARTBEAT)
    script.send(limits(2, 101), limits(1, 2))
    assert (script.standing(1), script.standing(2)) == ("InRecovery gap",) * 2


@pytest.mark.parametrize(("seconds", "is_carried"), [(59, True), (60, False)])
def test_nothing_is_carried_across_a_gap_of_a_minute(seconds, is_carried):
    script = busy(200)
    script.make(HEARTBEAT)
    script.wait(seconds * 1000)
    script.send_and_wait(limits(1, 201))
    assert script.standing(1).startswith("Normal") == is_carried
