"""Packs the simulated exchange's events into packets, and turns its loops, on a clock of its own."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from random import Random
from typing import NamedTuple

from feedhandler.mdp._packets import PACKET_HEADER_SIZE, encode_message, encode_packet
from feedhandler.mdp.feeds import FeedKind
from feedhandler.simulator import messages
from feedhandler.simulator.loops import Board, all_loops
from feedhandler.simulator.market import Instrument
from feedhandler.simulator.messages import Message
from feedhandler.simulator.truth import Truth

MILLISECOND = 1_000_000
SECOND = 1000 * MILLISECOND
MAX_PAYLOAD = 1400
_PACKET_NS = 2_000
_HEARTBEAT = encode_message(*messages.HEARTBEAT)


@dataclass(frozen=True, kw_only=True)
class Pace:
    """Times are in nanoseconds; a loop's interval is between two of its instruments. The rest are chances."""

    event_interval: int = MILLISECOND
    snapshot_interval: int = 10 * MILLISECOND
    order_snapshot_interval: int = 25 * MILLISECOND
    definition_interval: int = 40 * MILLISECOND
    heartbeat_interval: int = 50 * MILLISECOND
    # An event is spread thinly over packets; and a loop speaks between two of those.
    split_events: float = 0.1
    straddling: float = 0.1
    # The same instruments' next event shares a packet with this one, and snapshots are taken between the two.
    shared_packets: float = 0

    def interval_of(self, kind: FeedKind) -> int:
        if kind == FeedKind.SNAPSHOT:
            return self.snapshot_interval
        return self.definition_interval if kind == FeedKind.DEFINITION else self.order_snapshot_interval


class Sent(NamedTuple):
    time: int
    kind: FeedKind
    seq: int
    payload: bytes


class Transmitter:
    def __init__(self, board: Board, random: Random, pace: Pace, start_time: int, truth: Truth | None) -> None:
        self.time = self._last_sent = start_time
        self.loops = all_loops(board)
        self._board, self._random, self._truth = board, random, truth
        # The packet being filled, whose number and sending time are already fixed.
        self._packet: list[bytes] = []
        self._packet_time = 0
        self.set_pace(pace)

    def set_pace(self, pace: Pace) -> None:
        self.pace = pace
        self._due = {kind: self.time + pace.interval_of(kind) for kind in self.loops}

    def send_event(
        self,
        event: list[Message],
        instruments: Sequence[Instrument],
        *,
        is_split: bool = False,
        ends_packet: bool = True,
    ) -> Iterator[Sent]:
        if event:
            for instrument in instruments:
                instrument.transact_time = self.time
            event[-1][1].setdefault("MatchEventIndicator", []).append("EndOfEvent")
        for number, message in enumerate(encode_message(*message) for message in event):
            size = PACKET_HEADER_SIZE + sum(map(len, self._packet)) + len(message)
            if self._packet and (is_split or size > MAX_PAYLOAD):
                yield self._send_packet()
                if number and self._random.random() < self.pace.straddling:
                    yield from self.turn_loop(self._random.choice([FeedKind.SNAPSHOT, FeedKind.ORDER_SNAPSHOT]))
            self._add(message)
        if self._truth and event:
            for instrument in instruments:
                self._truth.add_event(instrument, self._packet_time)
        if ends_packet and self._packet:
            yield self._send_packet()

    def idle(self, duration: int) -> Iterator[Sent]:
        end = self.time + duration
        while (beat := self._last_sent + self.pace.heartbeat_interval) <= end:
            yield from self.wait(beat - self.time)
            yield self.send_heartbeat()
        yield from self.wait(end - self.time)

    def send_heartbeat(self) -> Sent:
        self._add(_HEARTBEAT)
        return self._send_packet()

    def wait(self, duration: int) -> Iterator[Sent]:
        end = self.time + duration
        while self._due[kind := min(self._due, key=self._due.__getitem__)] <= end:
            self.time = max(self.time, self._due[kind])
            self._due[kind] = self.time + self.pace.interval_of(kind)
            yield from self.turn_loop(kind)
        self.time = max(self.time, end)

    def turn_loop(self, kind: FeedKind) -> Iterator[Sent]:
        for seq, message in next(self.loops[kind]):
            self.time += 1
            yield Sent(self.time, kind, seq, encode_packet(seq, self.time, [encode_message(*message)]))

    def _add(self, message: bytes) -> None:
        if not self._packet:
            self._board.last_packet += 1
            self._packet_time = self.time + _PACKET_NS
        self._packet.append(message)

    def _send_packet(self) -> Sent:
        packet, self._packet, seq = self._packet, [], self._board.last_packet
        self.time = self._last_sent = self._packet_time
        return Sent(self.time, FeedKind.INCREMENTAL, seq, encode_packet(seq, self.time, packet))
