"""A seeded exchange: one channel's incremental feed and its three loops, on a clock of its own."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import count
from random import Random
from typing import NamedTuple

from feedhandler.mdp._packets import PACKET_HEADER_SIZE, encode_message, encode_packet
from feedhandler.mdp.feeds import FeedKind
from feedhandler.simulator import messages
from feedhandler.simulator.market import LISTINGS, Instrument, Listing, Shown, Sides, Trade
from feedhandler.simulator.messages import Message

MILLISECOND = 1_000_000
MAX_PAYLOAD = 1400
ENTRIES_PER_MESSAGE = 20
# 2026-01-04 23:00 UTC, a Sunday open.
START_TIME = 1_767_567_600 * 10**9
# Each turn of a loop sends some numbered packets.
Turns = Iterator[list[tuple[int, Message]]]


@dataclass(frozen=True, kw_only=True)
class Pace:
    """Times are in nanoseconds. `split_events` is the chance that an event is spread thinly over packets,
    and `straddling` the chance that a loop speaks between two of those packets.
    """

    event_interval: int = MILLISECOND
    snapshot_interval: int = 10 * MILLISECOND
    order_snapshot_interval: int = 25 * MILLISECOND
    definition_interval: int = 40 * MILLISECOND
    heartbeat_interval: int = 50 * MILLISECOND
    split_events: float = 0.1
    straddling: float = 0.1


class Sent(NamedTuple):
    time: int
    kind: FeedKind
    seq: int
    payload: bytes


@dataclass
class Truth:
    # For each security id: (sending time of the event's last packet, RptSeq, sides) after each of its events.
    books: defaultdict[int, list[tuple[int, int, Sides]]] = field(default_factory=lambda: defaultdict(list))
    # In step with `books`: the resting orders by id.
    orders: defaultdict[int, list[dict[int, Shown]]] = field(default_factory=lambda: defaultdict(list))
    # (security id, trade id, order id, size, whether it was the aggressor)
    fills: list[tuple[int, int, int, int, bool]] = field(default_factory=list)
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
        self._loops = {**self._book_loops(), FeedKind.DEFINITION: self._definition_loops()}
        self._intervals = {
            FeedKind.SNAPSHOT: self._pace.snapshot_interval,
            FeedKind.ORDER_SNAPSHOT: self._pace.order_snapshot_interval,
            FeedKind.DEFINITION: self._pace.definition_interval,
        }
        self._due = {kind: start_time + interval for kind, interval in self._intervals.items()}

    def open_week(self) -> Iterator[Sent]:
        for instrument in self.instruments:
            definition = messages.definition(instrument.listing, self.channel_id, self._start_time)
            yield from self._send_event([definition], [instrument])
        yield from self._send_event([messages.limits(each, self.time) for each in self.instruments], self.instruments)
        yield from self._send_event([messages.status("ReadyToTrade", self.time)], [])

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
        self._loops |= self._book_loops()
        if renumber:
            self.seq = 0
        for instrument in self.instruments:
            yield from self._send_event(
                messages.book_updates([instrument], self.time, ENTRIES_PER_MESSAGE), [instrument]
            )

    def _match(self, instruments: list[Instrument]) -> Iterator[Sent]:
        is_split = self._random.random() < self._pace.split_events
        event = []
        for instrument in instruments:
            if trades := instrument.act(self._random):
                event += self._report_trades(instrument, trades, 2 if is_split else 40)
        event += messages.book_updates(instruments, self.time, 1 if is_split else ENTRIES_PER_MESSAGE)
        yield from self._send_event(event, instruments, 0 if is_split else MAX_PAYLOAD)

    def _report_trades(self, instrument: Instrument, trades: list[Trade], fills_per_message: int) -> list[Message]:
        security_id = instrument.listing.security_id
        if self._truth:
            for number, trade in enumerate(trades, instrument.rpt_seq + 1):
                self._truth.trades.append((security_id, number, trade.price, trade.size))
                fills = [(trade.aggressor_id, trade.size, True), *((*fill, False) for fill in trade.fills)]
                self._truth.fills += [(security_id, number, *fill) for fill in fills]
        instrument.volume += sum(trade.size for trade in trades)
        instrument.last_trade = trades[-1]
        event = messages.trade_summaries(instrument, trades, self.time, fills_per_message)
        event.append(messages.volume(instrument, self.time))
        high = max(trade.price for trade in trades)
        if instrument.high is None or high > instrument.high:
            instrument.high = high
            event.append(messages.session_high(instrument, high, self.time))
        return event

    def _send_event(
        self, event: list[Message], instruments: Sequence[Instrument], payload_limit: int = MAX_PAYLOAD
    ) -> Iterator[Sent]:
        if not event:
            return
        for instrument in instruments:
            instrument.transact_time = self.time
        event[-1][1].setdefault("MatchEventIndicator", []).append("EndOfEvent")
        packet: list[bytes] = []
        for message in (encode_message(*message) for message in event):
            if packet and PACKET_HEADER_SIZE + sum(map(len, packet)) + len(message) > payload_limit:
                yield self._send(packet)
                packet = []
                if self._random.random() < self._pace.straddling:
                    yield from self._turn_loop(self._random.choice([FeedKind.SNAPSHOT, FeedKind.ORDER_SNAPSHOT]))
            packet.append(message)
        last = self._send(packet)
        if self._truth:
            for each in instruments:
                self._truth.books[each.listing.security_id].append((last.time, each.rpt_seq, each.sides))
                self._truth.orders[each.listing.security_id].append(each.orders)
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
            yield from self._turn_loop(kind)
        self.time = max(self.time, end)

    def _turn_loop(self, kind: FeedKind) -> Iterator[Sent]:
        for seq, message in next(self._loops[kind]):
            self.time += 1
            yield Sent(self.time, kind, seq, encode_packet(seq, self.time, [encode_message(*message)]))

    def _book_loops(self) -> dict[FeedKind, Turns]:
        def by_level(instrument: Instrument, size: int) -> list[Message]:
            return [messages.snapshot(instrument, self.seq, size, self._start_time)]

        def by_order(instrument: Instrument, size: int) -> list[Message]:
            return messages.order_snapshot(instrument, self.seq, size)

        return {
            FeedKind.SNAPSHOT: self._snapshot_loops(by_level),
            FeedKind.ORDER_SNAPSHOT: self._snapshot_loops(by_order),
        }

    def _snapshot_loops(self, describe: Callable[[Instrument, int], list[Message]]) -> Turns:
        while True:
            listed = [instrument for instrument in self.instruments if instrument.has_had_book]
            seqs = count(1)
            if not listed:
                yield [(1, messages.HEARTBEAT)]
            for instrument in listed:
                yield [(next(seqs), message) for message in describe(instrument, len(listed))]

    def _definition_loops(self) -> Turns:
        size = len(self.instruments)
        for turn in count():
            listing = self.instruments[turn % size].listing
            yield [(turn % size + 1, messages.definition(listing, self.channel_id, self._start_time, size))]
