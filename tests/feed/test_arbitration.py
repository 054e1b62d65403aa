import random
import struct

import pytest

from feedhandler.mdp._packets import encode_packet
from tests.support.messages import HEARTBEAT, book, definition, new, reset, snapshot, trade
from tests.support.script import MICROSECOND, MILLISECOND, A, B, Script


def numbered_trades(script, count, first=1):
    return [script.make(trade(1, number, 100)) for number in range(first, first + count)]


def renumbered(packet, seq):
    return struct.pack("<I", seq) + packet[4:]


def test_first_copy_wins_and_the_second_is_a_duplicate():
    script = Script.opened(1)
    first, second = numbered_trades(script, 2)
    script.deliver(first, B, A)
    script.deliver(second, A, B)
    assert script.emitted("trade", "rpt_seq") == [1, 2]
    assert (script.count("duplicates"), script.count("gaps")) == (3, 0)


def test_a_hole_waits_for_the_other_line():
    script = Script.opened(1)
    first, second, third = numbered_trades(script, 3)
    script.deliver(second, A)
    script.deliver(third, A)
    script.wait(9)
    assert script.emitted("trade", "rpt_seq") == []
    script.deliver(first, B)
    assert script.emitted("trade", "rpt_seq") == [1, 2, 3]
    assert (script.count("gaps"), script.standing(1)) == (0, "Normal start")


@pytest.mark.parametrize("wait", [0.5, 10, 200])
def test_a_hole_becomes_a_gap_when_its_wait_ends(wait):
    script = Script.opened(1, gap_wait_ms=wait)
    script.deliver(numbered_trades(script, 3)[2], A)
    arrived = script.time
    script.wait(wait * 0.99)
    assert script.count("gaps") == 0
    script.wait(wait)
    assert (script.count("gaps"), script.count("lost_packets")) == (1, 2)
    assert script.emitted("state", "reason", "receive_time") == [("gap", arrived + int(wait * MILLISECOND))]


def test_no_wait_declares_the_gap_at_once():
    script = Script.opened(1, gap_wait_ms=0)
    script.deliver(numbered_trades(script, 2)[1], A)
    assert (script.count("gaps"), script.emitted("trade", "rpt_seq")) == (1, [2])


def test_each_hole_has_its_own_wait():
    script = Script.opened(1)
    packets = numbered_trades(script, 4)
    script.deliver(packets[1], A)
    script.wait(8)
    script.deliver(packets[3], A)
    script.wait(8)
    script.deliver(packets[2], B)
    assert (script.count("gaps"), script.emitted("trade", "rpt_seq")) == (1, [2, 3, 4])


def test_a_full_buffer_ends_the_wait():
    script = Script.opened(1, hold_packets=4)
    for packet in numbered_trades(script, 7)[1:]:
        script.deliver(packet, A)
    assert script.emitted("trade", "rpt_seq") == [2, 3, 4, 5, 6, 7]
    assert (script.count("gaps"), script.count("hold_overflows")) == (1, 1)


def test_oversized_packets_count_for_more_of_the_buffer():
    script = Script.opened(1, hold_packets=8)
    script.make(HEARTBEAT)
    script.deliver(script.make(*[HEARTBEAT] * 1500, trade(1, 1, 100)), A)
    assert (script.count("hold_overflows"), script.emitted("trade", "rpt_seq")) == (1, [1])


def test_a_heartbeat_takes_a_number_and_can_reveal_a_gap():
    script = Script.opened(1)
    script.send(HEARTBEAT)
    script.send_and_wait(trade(1, 1, 100))
    assert script.count("gaps") == 0
    script.make(trade(1, 2, 100))
    script.send_and_wait(HEARTBEAT)
    assert script.standing(1) == "InRecovery gap"


def test_joining_late_is_no_gap_and_starts_from_the_lagging_line():
    script = Script.joined(1)
    first, second = numbered_trades(script, 2, first=50)
    script.deliver(second, A)
    script.deliver(first, B)
    script.wait()
    assert script.emitted("trade", "rpt_seq") == [50, 51]
    assert (script.count("gaps"), script.count("duplicates"), script.standing(1)) == (0, 0, "InRecovery late_join")


def test_packet_one_may_come_from_the_lagging_line():
    script = Script()
    first, second = script.make(definition(1)), script.make(book(new(1, 1, 100)))
    script.deliver(second, A)
    script.deliver(first, B)
    assert (script.standing(1), script.prices(1)) == ("Normal start", [100])


def test_a_malformed_packet_is_not_half_applied_and_the_other_line_supplies_it():
    script = Script.opened(1)
    packet = script.make(trade(1, 1, 100), book(new(1, 2, 100)))
    script.deliver(packet[:-1], A)
    assert script.records == []
    script.deliver(packet, B)
    assert (script.emitted("trade", "rpt_seq"), script.prices(1)) == ([1], [100])
    assert (script.count("malformed"), script.count("duplicates"), script.count("gaps")) == (1, 1, 0)


def test_a_malformed_second_copy_is_counted_too():
    script = Script.opened(1)
    packet = script.make(trade(1, 1, 100))
    script.deliver(packet, A)
    script.deliver(packet[:-1], B)
    assert (script.count("malformed"), script.count("duplicates")) == (1, 1)


def test_a_packet_malformed_on_both_lines_is_lost():
    script = Script.opened(1)
    script.deliver(script.make(book(new(1, 1, 100)))[:-1])
    script.send_and_wait(HEARTBEAT)
    assert (script.count("malformed"), script.count("gaps"), script.standing(1)) == (2, 1, "InRecovery gap")


@pytest.mark.parametrize("corrupt_seq", [0, 1, 3, 5000, 2**32 - 1])
def test_a_corrupt_number_on_one_line_does_not_disturb_the_channel(corrupt_seq):
    script = Script.opened(1)
    for number, packet in enumerate(numbered_trades(script, 40)):
        script.deliver(renumbered(packet, corrupt_seq) if number == 20 else packet, A)
        script.deliver(packet, B)
    script.wait()
    script.send(trade(1, 41, 100))
    assert script.emitted("trade", "rpt_seq") == list(range(1, 42))
    assert (script.count("stray_packets"), script.count("gaps"), script.emitted("state", "reason")) == (1, 0, [])


@pytest.mark.parametrize("corrupt_seq", [0, 1, 3, 25, 35, 5000, 2**32 - 1])
@pytest.mark.parametrize("pause_every", [1, 2, 3])
@pytest.mark.parametrize("lines", [(A, B), (B, A)])
def test_nor_does_one_before_a_pause(corrupt_seq, pause_every, lines):
    script = Script.opened(1)
    for number in range(1, 41):
        packet = script.make(trade(1, number, 100))
        for line in lines:
            script.deliver(renumbered(packet, corrupt_seq) if (number, line) == (19, A) else packet, line)
        script.wait(11 * (number % pause_every == 0))
    assert script.emitted("trade", "rpt_seq") == list(range(1, 41))
    assert (script.count("gaps"), script.emitted("state", "reason")) == (0, [])


@pytest.mark.parametrize("offset", [30, 1 << 30])
@pytest.mark.parametrize("pause", [1, 11])
def test_nor_does_a_line_whose_every_number_is_corrupt(offset, pause):
    script = Script.opened(1)
    for number in range(1, 81):
        packet = script.make(trade(1, number, 100))
        script.deliver(renumbered(packet, script.seq + offset), A)
        script.deliver(packet, B)
        script.wait(pause)
    assert (script.emitted("trade", "rpt_seq"), script.emitted("state", "reason")) == (list(range(1, 81)), [])


@pytest.mark.parametrize("corrupt_seq", [25, 35, 5000])
def test_a_corrupt_number_that_nothing_refutes_flags_the_books_and_hides_no_packet(corrupt_seq):
    script = Script.opened(1)
    for number in range(1, 41):
        packet = script.make(trade(1, number, 100))
        script.deliver(renumbered(packet, corrupt_seq) if number == 20 else packet, A)
        script.wait()
    assert (script.emitted("trade", "rpt_seq"), script.standing(1)) == (list(range(1, 41)), "InRecovery gap")
    script.loop(1, snapshot(1, 40, script.seq, [100], time=script.time))
    assert (script.standing(1), script.prices(1)) == ("Normal snapshot", [100])


@pytest.mark.parametrize("lines", [(A,), (A, B)])
def test_packets_sent_at_one_time_can_have_a_gap_between_them(lines):
    script = Script.opened(1)
    for seq in (2, 4):
        script.deliver(encode_packet(seq, 2 * 10**18, [trade(1, seq - 1, 100)]), *lines)
    script.wait()
    assert (script.emitted("trade", "rpt_seq"), script.count("gaps")) == ([1, 3], 1)


@pytest.mark.parametrize("corrupt_time", [0, 2**64 - 1])
def test_a_corrupt_sending_time_does_not_disturb_the_channel(corrupt_time):
    script = Script.opened(1)
    packets = numbered_trades(script, 9)
    for number, packet in enumerate(packets):
        script.deliver(packet[:4] + struct.pack("<Q", corrupt_time) + packet[12:] if number == 4 else packet, A)
        script.deliver(packets[max(number - 2, 0)], B)
    script.wait()
    assert (script.emitted("trade", "rpt_seq"), script.emitted("state", "reason")) == (list(range(1, 10)), [])


@pytest.mark.parametrize("restarts", [False, True])
def test_a_lagging_line_may_still_bring_packets_from_before_a_reset(restarts):
    script = Script.opened(1)
    before = [*numbered_trades(script, 5), script.make(reset())]
    script.seq *= not restarts
    after = numbered_trades(script, 9)
    for line in (A, B):
        for packet in before + after:
            script.deliver(packet, line)
    script.wait()
    assert script.emitted("trade", "rpt_seq") == [*range(1, 6), *range(1, 10)]
    assert [script.count(name) for name in ("duplicates", "gaps", "resets", "restarts")] == [16, 0, 1, restarts]
    assert script.emitted("state", "reason") == []


def test_a_restart_waits_for_the_end_of_the_old_numbering():
    script = Script.opened(1)
    before = [*numbered_trades(script, 5), script.make(reset())]
    script.seq = 0
    after = numbered_trades(script, 9)
    for line, packets in ((A, before[:4] + after), (B, before)):
        for packet in packets:
            script.deliver(packet, line)
    assert script.emitted("trade", "rpt_seq") == [*range(1, 6), *range(1, 10)]
    assert (script.count("gaps"), script.count("resets")) == (0, 1)


def test_a_new_week_needs_no_reset_message():
    script = Script.opened(1, 2)
    script.send(book(new(1, 1, 100), new(2, 1, 200)))
    script.send(HEARTBEAT)
    script.wait(2 * 86_400_000)
    script.seq = 0
    script.send_and_wait(definition(1, updated=2), book(new(1, 1, 90)))
    assert (script.prices(1), script.prices(2), script.count("gaps")) == ([90], [], 0)
    assert (script.standing(1), script.standing(2)) == ("Normal restart", "InRecovery definition_unconfirmed")


def test_a_restart_whose_first_packets_are_lost_is_a_gap():
    script = Script.opened(1)
    for rpt_seq in range(1, 9):
        script.send(book(new(1, rpt_seq, 100 + rpt_seq)))
    script.seq = 2
    # This RptSeq would follow the old week's, by chance.
    script.send_and_wait(book(new(1, 9, 500)))
    assert (script.count("gaps"), script.standing(1)) == (1, "InRecovery definition_unconfirmed")
    assert script.prices(1) == [500] + [None] * 9


def test_numbering_may_wrap_at_its_maximum():
    script = Script.joined(1)
    script.seq = 2**32 - 3
    script.send_and_wait(trade(1, 7, 100))
    script.send(trade(1, 8, 100))
    script.seq = 0
    script.send_and_wait(trade(1, 1, 100))
    assert (script.emitted("trade", "rpt_seq"), script.count("restarts")) == ([7, 8, 1], 1)


def test_a_join_may_fall_on_the_restart_itself():
    script = Script.joined(1)
    before = script.make(reset())
    script.seq = 0
    after = script.make(book(new(1, 1, 100)))
    for line in (A, B):
        script.deliver(before, line)
        script.deliver(after, line)
    script.wait()
    assert (script.standing(1), script.prices(1), script.count("duplicates")) == ("Normal reset", [100], 2)


def test_holes_past_the_limit_are_forgotten_safely():
    script = Script.opened(1)
    lost = []
    for _ in range(300):
        lost.append(script.make(HEARTBEAT))
        script.send_and_wait(HEARTBEAT)
    for packet in lost:
        script.deliver(packet, B)
    assert (script.count("late_packets"), script.standing(1)) == (256, "InRecovery gap")


class PlainArbiter:
    """The arbiter's twin, for one numbering heard from packet 1."""

    def __init__(self, wait, limit):
        self.wait, self.limit = wait, limit
        self.next, self.deadline = 2, None
        self.held, self.seen, self.used = {}, {1}, []
        self.gaps = self.duplicates = 0

    def arrive(self, now, seq):
        self.advance(now)
        if seq in self.seen:
            self.duplicates += 1
        elif seq <= self.next:
            self.used.append(seq)
            self.next += seq == self.next
        else:
            self.deadline = self.deadline if self.held else now + self.wait
            self.held[seq] = now
        self.seen.add(seq)
        self.advance(now)

    def advance(self, now):
        while self.held and (min(self.held) == self.next or now >= self.deadline or len(self.held) == self.limit):
            seq = min(self.held)
            self.gaps += seq != self.next
            self.used.append(seq)
            self.next = seq + 1
            del self.held[seq]
            if self.held:
                self.deadline = self.held[min(self.held)] + self.wait


@pytest.mark.parametrize("seed", range(60))
def test_agrees_with_its_plain_twin(seed):
    rng = random.Random(seed)
    limit = rng.choice([1, 3, 16, 1000])
    script, twin = Script(hold_packets=limit), PlainArbiter(10 * MILLISECOND, limit)
    script.deliver(script.make(HEARTBEAT), A)
    start, loss = script.time, rng.choice([0, 0.1, 0.4])
    lags = [rng.choice([0, 3, 15]) * MILLISECOND for _ in (A, B)]
    arrivals = sorted(
        (start + seq * 300 * MICROSECOND + lags[line] + int(rng.expovariate(1 / MILLISECOND)), line, seq)
        for seq in range(2, 150)
        for line in (A, B, rng.choice([A, B]))[: 2 + (rng.random() < 0.1)]
        if rng.random() >= loss
    )
    for time, line, seq in arrivals:
        script.time = time - MICROSECOND
        script.deliver(encode_packet(seq, start + seq, [trade(1, seq, 100)]), line)
        twin.arrive(time, seq)
    script.wait(1000)
    twin.advance(script.time)
    assert script.emitted("trade", "packet_seq") == twin.used
    assert (script.count("gaps"), script.count("duplicates")) == (twin.gaps, twin.duplicates)


@pytest.mark.parametrize("wait", [0, 11])
def test_a_lagging_line_may_bring_a_numbering_from_before_the_join(wait):
    script = Script()
    script.seq = 4
    old = script.make(trade(1, 77, 100))
    script.seq = 2
    new_numbering = numbered_trades(script, 4)
    script.deliver(new_numbering[0], A)
    script.wait(wait)
    script.deliver(old, B)
    for packet in new_numbering[1:]:
        script.wait(wait)
        script.deliver(packet, A)
    script.wait(30)
    assert 77 not in script.emitted("trade", "rpt_seq")


def test_a_new_numbering_does_not_fill_a_hole_in_the_old():
    script = Script.opened(1)
    script.make(HEARTBEAT)
    for _ in range(20):
        script.send(HEARTBEAT)
    script.seq = 1
    script.send_and_wait(book(new(1, 1, 100)))
    assert (script.count("restarts"), script.count("gaps")) == (1, 2)


def test_two_packets_in_a_row_with_old_numbers_and_new_times_are_a_restart():
    script = Script.opened(1)
    packets = [script.send(HEARTBEAT) for _ in range(20)]
    script.deliver(packets[0], A)
    script.seq = 15
    for _ in range(3):
        script.deliver(script.make(HEARTBEAT), A)
    script.wait()
    assert script.count("restarts") == 1
