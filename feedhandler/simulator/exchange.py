"""A seeded exchange: one channel's incremental feed and its two loops, on a clock of its own."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import count
from random import Random
from typing import NamedTuple

from feedhandler.mdp._packets import PACKET_HEADER_SIZE, encode_message, encode_packet
from feedhandler.mdp.feeds import FeedKind
from feedhandler.simulator import messages
from feedhandler.simulator.market import LISTINGS, Instrument, Listing, Sides
from feedhandler.simulator.messages import Message

MILLISECOND = 1_000_000
MAX_PAYLOAD = 1400
# 2026-01-04 23:00 UTC, a Sunday open.
START_TIME = 1_767_567_600 * 10**9


@dataclass(frozen=True, kw_only=True)
class Pace:
    """Times are in nanoseconds. `split_events` is the chance that an event is spread thinly over packets."""

    event_interval: int = MILLISECOND
    snapshot_interval: int = 10 * MILLISECOND
    definition_interval: int = 40 * MILLISECOND
    heartbeat_interval: int = 50 * MILLISECOND
    split_events: float = 0.1


class Sent(NamedTuple):
    time: int
    kind: FeedKind
    seq: int
    payload: bytes


@dataclass
class Truth:
    # For each security id: (sending time of the event's last packet, RptSeq, sides) after each of its events.
    books: defaultdict[int, list[tuple[int, int, Sides]]] = field(default_factory=lambda: defaultdict(list))
    # (security id, RptSeq, price, size)
    trades: list[tuple[int, int, int, int]] = field(default_factory=list)


class Exchange:
    """Its generators must be run to their end, one at a time. Pass a `truth` to have it filled in."""

    def __init__(
        self,
        seed: int,
        channel_id: int,
        *,
        listings: Sequence[Listing] = LISTINGS,
        pace: Pace | None = None,
        start_time: int = START_TIME,
        truth: Truth | None = None,
    ) -> None:
        self.channel_id = channel_id
        self.instruments = [Instrument(listing) for listing in listings]
        self.time = self._start_time = start_time
        self.seq = 0
        self._random = Random(seed)
        self._pace = pace or Pace()
        self._truth = truth
        self._events = 0
        self._last_sent = start_time
        self._loops = {FeedKind.SNAPSHOT: self._snapshot_loops(), FeedKind.DEFINITION: self._definition_loops()}
        self._intervals = {
            FeedKind.SNAPSHOT: self._pace.snapshot_interval,
            FeedKind.DEFINITION: self._pace.definition_interval,
        }
        self._due = {kind: start_time + interval for kind, interval in self._intervals.items()}

    def open_week(self) -> Iterator[Sent]:
        for instrument in self.instruments:
            definition = messages.definition(instrument.listing, self.channel_id, self._start_time)
            yield from self._send_event([definition], [instrument])
        yield from self._send_event([messages.limits(each, self.time) for each in self.instruments], self.instruments)

    def trade(self, events: int) -> Iterator[Sent]:
        for _ in range(events):
            yield from self._wait(1 + int(self._random.expovariate(1 / self._pace.event_interval)))
            self._events += 1
            active = [each for each in self.instruments if self._events > each.listing.opens_at]
            weights = [each.listing.activity for each in active]
            chosen = self._random.choices(active, weights, k=1 + (self._random.random() < 0.15))
            yield from self._match(list(dict.fromkeys(chosen)))

    def idle(self, duration: int) -> Iterator[Sent]:
        end = self.time + duration
        while (beat := self._last_sent + self._pace.heartbeat_interval) <= end:
            yield from self._wait(beat - self.time)
            yield self._send([encode_message(*messages.HEARTBEAT)])
        yield from self._wait(end - self.time)

    def reset(self, *, renumber: bool) -> Iterator[Sent]:
        for instrument in self.instruments:
            instrument.forget_published()
        yield from self._send_event([messages.channel_reset(self.channel_id, self.time)], self.instruments)
        self._loops[FeedKind.SNAPSHOT] = self._snapshot_loops()
        if renumber:
            self.seq = 0
        for instrument in self.instruments:
            yield from self._send_event(messages.book_updates(instrument.book_entries(), self.time, 30), [instrument])

    def _match(self, instruments: list[Instrument]) -> Iterator[Sent]:
        event = []
        for instrument in instruments:
            if trades := instrument.act(self._random):
                if self._truth:
                    numbered = enumerate(trades, instrument.rpt_seq + 1)
                    security_id = instrument.listing.security_id
                    self._truth.trades += [(security_id, at, trade.price, sum(trade.fills)) for at, trade in numbered]
                instrument.volume += sum(sum(trade.fills) for trade in trades)
                event += [messages.trade_summary(instrument, trades, self.time), messages.volume(instrument, self.time)]
        entries = [entry for instrument in instruments for entry in instrument.book_entries()]
        is_split = self._random.random() < self._pace.split_events
        event += messages.book_updates(entries, self.time, 1 if is_split else 30)
        yield from self._send_event(event, instruments, 0 if is_split else MAX_PAYLOAD)

    def _send_event(
        self, event: list[Message], instruments: Sequence[Instrument], payload_limit: int = MAX_PAYLOAD
    ) -> Iterator[Sent]:
        if not event:
            return
        for instrument in instruments:
            instrument.transact_time = self.time
        event[-1][1]["MatchEventIndicator"] = ["EndOfEvent"]
        packet: list[bytes] = []
        for message in (encode_message(*message) for message in event):
            if packet and PACKET_HEADER_SIZE + sum(map(len, packet)) + len(message) > payload_limit:
                yield self._send(packet)
                packet = []
            packet.append(message)
        last = self._send(packet)
        if self._truth:
            for each in instruments:
                self._truth.books[each.listing.security_id].append((last.time, each.rpt_seq, each.sides))
        yield last

    def _send(self, packet: list[bytes]) -> Sent:
        self.seq += 1
        self.time = self._last_sent = self.time + 2_000
        return Sent(self.time, FeedKind.INCREMENTAL, self.seq, encode_packet(self.seq, self.time, packet))

    def _wait(self, duration: int) -> Iterator[Sent]:
        end = self.time + duration
        while self._due[kind := min(self._due, key=self._due.__getitem__)] <= end:
            self.time = max(self.time, self._due[kind])
            self._due[kind] = self.time + self._intervals[kind]
            seq, message = next(self._loops[kind])
            yield Sent(self.time, kind, seq, encode_packet(seq, self.time, [encode_message(*message)]))
        self.time = max(self.time, end)

    def _snapshot_loops(self) -> Iterator[tuple[int, Message]]:
        while True:
            listed = [instrument for instrument in self.instruments if instrument.has_had_book]
            if not listed:
                yield 1, messages.HEARTBEAT
            for seq, instrument in enumerate(listed, 1):
                yield seq, messages.snapshot(instrument, self.seq, len(listed), self._start_time)

    def _definition_loops(self) -> Iterator[tuple[int, Message]]:
        size = len(self.instruments)
        for turn in count():
            listing = self.instruments[turn % size].listing
            yield turn % size + 1, messages.definition(listing, self.channel_id, self._start_time, size)
