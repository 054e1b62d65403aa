"""The core's side of running live: silence, TCP replay, and what it asks for."""

import pytest

from feedhandler.feed.controls import CONTROL, replay_ended, replay_feed
from feedhandler.mdp._packets import encode_packet
from feedhandler.mdp.feeds import FeedKind
from tests.support.messages import HEARTBEAT, book, definition, new, snapshot, trade
from tests.support.script import CHANNEL, A, B, Script, play, records_of


def inject(script, endpoint, payload):
    script.records += records_of(play(script.handler, [(script.time, *endpoint, payload)]))


def replayed(script, *packets):
    for packet in packets:
        inject(script, replay_feed(CHANNEL.id).endpoint, packet)


def needs(script):
    return script.handler.engine.needs(0)


def awaiting_replay(**options):
    """Packets 2 to 4 are lost, and 5 is held."""
    script = Script.opened(1, 2, tcp_replay_timeout_ms=500, **options)
    script.lost = [script.make(trade(1, 2 * n + 1, 100), book(new(1, 2 * n + 2, 100 + n))) for n in range(3)]
    script.send_and_wait(trade(1, 7, 100))
    return script


def test_silence_flags_the_books_until_the_next_packet_proves_them():
    script = Script.opened(1, silent_channel_s=1)
    script.send(book(new(1, 1, 100)))
    script.wait(999)
    assert script.standing(1) == "Normal start"
    script.wait(2)
    assert (script.standing(1), script.prices(1)) == ("InRecovery silence", [None] * 10)
    script.loop(1, snapshot(1, 1, 2, [100]))
    script.loop(1, definition(2, loop_size=2), kind=FeedKind.DEFINITION)
    assert (script.standing(1), script.standing(2)) == ("InRecovery silence",) * 2
    script.send(HEARTBEAT)
    assert (script.standing(1), script.prices(1)) == ("Normal feed_resumed", [100])


def test_packets_lost_during_a_silence_are_a_gap():
    script = Script.opened(1, silent_channel_s=1)
    script.make(book(new(1, 1, 100)))
    script.wait(2000)
    script.send_and_wait(HEARTBEAT)
    assert (script.count("gaps"), script.emitted("book", "bids")) == (1, [])
    script.loop(1, snapshot(1, 1, 3, [100]))
    assert script.standing(1) == "Normal snapshot"


def test_the_end_of_a_capture_is_no_silence():
    script = Script.opened(1, silent_channel_s=1)
    script.handler.engine.finish()
    assert script.standing(1) == "Normal start"


def test_books_are_flagged_while_a_replay_is_awaited_and_trades_keep_their_order():
    script = awaiting_replay()
    assert needs(script) == (False, False, (2, 4))
    script.send(book(new(2, 1, 200)))
    replayed(script, *script.lost[:2])
    assert (script.standing(1), script.standing(2), script.emitted("book", "bids")) == ("InRecovery gap",) * 2 + ([],)
    replayed(script, script.lost[2])
    assert (script.standing(1), script.prices(1), script.prices(2)) == ("Normal gap_filled", [102, 101, 100], [200])
    assert script.emitted("trade", "rpt_seq", "late") == [(n, False) for n in (1, 3, 5, 7)]
    assert [script.count(name) for name in ("gaps", "lost_packets", "replayed_packets")] == [1, 0, 3]
    assert needs(script) == (False, False, None)


def test_a_lagging_line_may_beat_the_replay():
    script = awaiting_replay()
    replayed(script, script.lost[2])
    for packet in script.lost:
        script.deliver(packet, B)
    replayed(script, *script.lost)
    assert (script.standing(1), script.emitted("trade", "rpt_seq")) == ("Normal gap_filled", [1, 3, 5, 7])


@pytest.mark.parametrize("ending", ["time-out", "refusal", "overflow"])
def test_a_replay_that_fails_leaves_an_ordinary_gap(ending):
    script = awaiting_replay(hold_packets=5)
    replayed(script, script.lost[0])
    if ending == "time-out":
        script.wait(500)
    elif ending == "refusal":
        inject(script, CONTROL, replay_ended(CHANNEL.id, 2))
    else:
        for _ in range(4):
            script.send(HEARTBEAT)
    assert (script.count("gaps"), script.count("lost_packets"), needs(script)) == (1, 2, (True, True, None))
    assert script.emitted("trade", "rpt_seq") == [1, 7]
    script.loop(1, snapshot(1, 6, 4, [102, 101, 100]))
    assert script.standing(1) == "Normal snapshot"


def test_the_end_of_an_earlier_request_is_ignored():
    script = awaiting_replay()
    inject(script, CONTROL, replay_ended(CHANNEL.id, 1))
    assert needs(script)[2] == (2, 4)


def test_a_range_too_large_is_not_asked_for():
    script = awaiting_replay(tcp_replay_max_packets=2)
    assert (needs(script), script.emitted("trade", "rpt_seq")) == ((True, True, None), [7])


@pytest.mark.parametrize(("seq", "time"), [(1, None), (6, None), (2, 5), (2, 2**62)])
def test_a_replayed_packet_from_elsewhere_is_refused(seq, time):
    script = awaiting_replay()
    replayed(script, encode_packet(seq, time or script.time, [trade(1, 1, 555)]))
    script.wait(600)
    assert script.emitted("trade", "price") == ["100"]


def test_loops_are_needed_only_until_they_have_served():
    script = Script()
    assert needs(script)[:2] == (True, True)
    script.send(definition(1), definition(2))
    assert needs(script)[:2] == (False, False)
    script.make(HEARTBEAT)
    script.send_and_wait(book(new(1, 1, 100)))
    assert needs(script)[:2] == (True, True)

    for seq in (2, 1):
        script.loop(seq, definition(seq, loop_size=2), kind=FeedKind.DEFINITION)
    script.loop(2, definition(2, loop_size=2), kind=FeedKind.DEFINITION, line=B)
    assert needs(script)[1]
    script.loop(2, definition(2, loop_size=2), kind=FeedKind.DEFINITION, line=A)
    assert not needs(script)[1]

    script.loop(1, snapshot(1, 1, 3, [100]))
    assert (script.standing(2), needs(script)[0]) == ("Normal absent_from_loop", True)
    script.loop(1, snapshot(1, 1, 3, [100]))
    assert not needs(script)[0]


def test_an_undefined_instrument_or_a_fault_asks_for_its_loop():
    script = Script.opened(1)
    script.send(book(new(7, 1, 100)))
    assert needs(script)[:2] == (False, True)
    script.send(book(new(1, 5, 100)))
    assert needs(script)[:2] == (True, True)


def test_republishing_restates_the_last_whole_event():
    script = Script.opened(1, 2)
    script.send(book(new(1, 1, 100), new(2, 9, 200)))
    script.send(book(new(1, 2, 101), end=False))
    script.records.clear()
    script.handler.engine.republish()
    script.wait(0)
    assert script.emitted("state", "state", "reason") == [("Normal", "resync"), ("InRecovery", "resync")]
    assert script.emitted("book", "rpt_seq", "bids") == [(1, [["100", 1, 1]])]
    assert (script.emitted("bbo", "bid"), script.emitted("definition", "symbol")) == ([["100", 1, 1]], ["S1", "S2"])


def test_a_clock_stepping_back_does_not_freeze_the_timers():
    script = Script.opened(1, silent_channel_s=1)
    script.make(HEARTBEAT)
    script.send(trade(1, 1, 100))
    script.time -= 3600 * 10**9
    inject(script, CONTROL, b"feedhandler\0\x01\x03" + bytes(6))
    assert (script.count("gaps"), script.standing(1)) == (1, "Normal rpt_seq_continues")
    script.wait(1001)
    assert script.standing(1) == "InRecovery silence"
