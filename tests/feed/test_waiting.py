"""How long a lagging line is awaited, and when a silent feed is given up."""

import pytest

from feedhandler import State, book_at, replay
from feedhandler.capture.writer import save_pcap
from feedhandler.mdp._packets import encode_packet
from feedhandler.mdp.feeds import FeedKind
from tests.support.messages import HEARTBEAT, book, change, definition, new, snapshot
from tests.support.script import ENDPOINTS, MILLISECOND, A, B, handler_with, play, records_of

START = 10**18


def datagram(ms, seq, *messages, line=A, lag_ms=0, kind=FeedKind.INCREMENTAL):
    time = START + ms * MILLISECOND
    return time + lag_ms * MILLISECOND, *ENDPOINTS[kind, line], encode_packet(seq, time, messages)


def run(lag_ms, *, lost_on_b=(), step_ms=1, **options):
    """Line A loses packet 500. Returns the gaps, and each change of state with its time since that packet was sent."""
    messages = [definition(1), book(new(1, 1, 100)), *(book(change(1, n, 100, n)) for n in range(2, 1000))]
    sent = [
        datagram(seq * step_ms, seq, message, line=line, lag_ms=lag)
        for seq, message in enumerate(messages, 1)
        for line, lag, lost in ((A, 0, (500,)), (B, lag_ms, lost_on_b))
        if seq not in lost
    ]
    records = records_of(play(handler := handler_with(**options), sorted(sent)))
    states = [r for r in records if r["type"] == "state"][1:]
    changes = [(r["reason"], (r["receive_time"] - START) // MILLISECOND - 500 * step_ms) for r in states]
    return handler.counters()["gaps"], changes


@pytest.mark.parametrize("step_ms", [1, 200])
@pytest.mark.parametrize("lag_ms", [0, 25, 120, 240])
def test_a_line_that_lags_and_loses_nothing_causes_no_gap(lag_ms, step_ms):
    assert run(lag_ms, step_ms=step_ms) == (0, [])


def test_a_wait_that_the_user_sets_is_kept_to():
    assert run(25, gap_wait_ms=10) == (1, [("gap", 11), ("gap_filled", 25)])


@pytest.mark.parametrize(("lag_ms", "after_ms"), [(0, 11), (25, 26)])
def test_a_gap_is_declared_as_soon_as_the_lagging_line_has_passed_it(lag_ms, after_ms):
    assert run(lag_ms, lost_on_b=(500,)) == (1, [("gap", after_ms)])


def test_a_dead_line_is_not_awaited():
    assert run(0, lost_on_b=range(100, 2000)) == (1, [("gap", 11)])


def test_a_line_that_lags_past_the_cap_is_not_awaited():
    assert run(300) == (1, [("gap", 11), ("gap_filled", 300)])


def outage(tmp_path, *snapshots):
    sent = [datagram(0, 1, definition(1), book(new(1, 1, 100))), *snapshots, datagram(600_000, 9000, HEARTBEAT)]
    save_pcap(path := tmp_path / "outage.pcap", sent)
    return path


@pytest.mark.parametrize(("seconds", "state"), [(34, State.NORMAL), (36, State.IN_RECOVERY), (599, State.IN_RECOVERY)])
def test_a_replay_applies_the_silence_limit(tmp_path, seconds, state):
    assert book_at(outage(tmp_path), 1, START + seconds * 10**9).state == state


def test_the_limit_can_be_turned_off(tmp_path):
    assert book_at(outage(tmp_path), 1, START + 599 * 10**9, silent_channel_s=0).state == State.NORMAL


@pytest.mark.parametrize(("named", "flagged_ms"), [(1, 35_000), (2, 1250), (500, 1000)])
def test_a_snapshot_that_names_packets_not_heard_cuts_the_silence_short(tmp_path, named, flagged_ms):
    path = outage(tmp_path, datagram(1000, 1, snapshot(1, 1, named, [100]), kind=FeedKind.SNAPSHOT))
    states = records_of(replay(path, kinds="state"))
    assert (states[1]["reason"], states[1]["receive_time"]) == ("silence", START + flagged_ms * MILLISECOND)
