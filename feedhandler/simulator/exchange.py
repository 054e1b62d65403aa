"""A seeded exchange: what happens on one channel, from a single order to a new week."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import accumulate
from random import Random

from feedhandler.mdp.feeds import FeedKind
from feedhandler.simulator import messages
from feedhandler.simulator.loops import Board, all_loops, book_loops
from feedhandler.simulator.market import LISTINGS, Instrument, Listing, Trade
from feedhandler.simulator.messages import Message
from feedhandler.simulator.transmitter import SECOND, Pace, Sent, Transmitter
from feedhandler.simulator.truth import Truth

LIMITS_PER_EVENT = 500
ENTRIES_PER_MESSAGE = 20
# 2026-01-04 23:00 UTC, a Sunday open.
START_TIME = 1_767_567_600 * SECOND
DAY = 86_400 * SECOND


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
        self._random, self._truth = Random(seed), truth
        self._board = Board(channel_id, start_time // DAY + 1, [Instrument(listing) for listing in listings])
        self._feed = Transmitter(self._board, self._random, pace or Pace(), start_time, truth)
        self._group_statuses: dict[str, str] = {}
        self._events = 0

    @property
    def instruments(self) -> list[Instrument]:
        return self._board.instruments

    def open_week(self) -> Iterator[Sent]:
        opened_at = self._feed.time
        self._group_statuses.clear()
        for instrument in self.instruments:
            yield from self._feed.send_event([self._define(instrument, "Add", opened_at)], [instrument])
        yield from self.send_limits(self.instruments)
        for group in dict.fromkeys(each.listing.group for each in self.instruments):
            yield from self.set_status(group, "ReadyToTrade")

    def send_limits(self, instruments: Sequence[Instrument]) -> Iterator[Sent]:
        """Each time, they are a tick wider."""
        for start in range(0, len(instruments), LIMITS_PER_EVENT):
            part = instruments[start : start + LIMITS_PER_EVENT]
            yield from self._feed.send_event([messages.limits(each, self._feed.time) for each in part], part)

    def set_status(self, scope: str | Instrument, status: str, *, resets_statistics: bool = False) -> Iterator[Sent]:
        """Of a group, or of one instrument. Orders come and go whatever it is."""
        covered = [each for each in self.instruments if scope in (each, each.listing.group)]
        if isinstance(scope, str):
            self._group_statuses[scope] = status
        for instrument in covered:
            instrument.status = status
            if resets_statistics:
                instrument.reset_statistics()
        yield from self._feed.send_event([messages.status(scope, status, self._feed.time, resets_statistics)], covered)

    def trade(self, events: int) -> Iterator[Sent]:
        openings = {each.listing.opens_at + 1 for each in self.instruments}
        active: list[Instrument] = []
        weights: list[float] = []
        for _ in range(events):
            yield from self._feed.wait(1 + int(self._random.expovariate(1 / self._feed.pace.event_interval)))
            self._events += 1
            if self._events in openings or not active:
                active = [each for each in self.instruments if each.is_open_at(self._events)]
                weights = list(accumulate(each.listing.activity for each in active))
            picked = self._random.choices(active, cum_weights=weights, k=1 + (self._random.random() < 0.15))
            chosen = list(dict.fromkeys(picked))
            if self._feed.pace.shared_packets and self._random.random() < self._feed.pace.shared_packets:
                yield from self._match(chosen, ends_packet=False)
                yield from self._feed.turn_loop(FeedKind.SNAPSHOT)
                yield from self._feed.turn_loop(FeedKind.ORDER_SNAPSHOT)
            yield from self._match(chosen)

    def give_every_book_an_order(self) -> Iterator[Sent]:
        for instrument in self.instruments:
            if instrument.listing.activity:
                yield from self._match([instrument])

    def idle(self, duration: int) -> Iterator[Sent]:
        return self._feed.idle(duration)

    def use_packet_numbers(self, count: int) -> Iterator[Sent]:
        return (self._feed.send_heartbeat() for _ in range(count))

    def reset(self, *, renumber: bool) -> Iterator[Sent]:
        for instrument in self.instruments:
            instrument.forget_published()
        reset = messages.channel_reset(self._board.channel_id, self._feed.time)
        yield from self._feed.send_event([reset], self.instruments)
        self._feed.loops |= book_loops(self._board)
        if renumber:
            self._board.last_packet = 0
        for instrument in self.instruments:
            yield from self._feed.send_event(self._book_updates(instrument), [instrument])

    def add(self, listing: Listing) -> Iterator[Sent]:
        """Its id may be that of an instrument deleted before the last close."""
        self.instruments.append(instrument := Instrument(listing))
        instrument.status = self._group_statuses.get(listing.group)
        yield from self._feed.send_event([self._define(instrument, "Add", self._feed.time)], [instrument])
        yield from self.send_limits([instrument])

    def delete(self, instrument: Instrument) -> Iterator[Sent]:
        instrument.cancel_orders()
        event = [*self._book_updates(instrument), self._define(instrument, "Delete", self._feed.time)]
        yield from self._feed.send_event(event, [instrument], is_split=True)

    def change_depth(self, instrument: Instrument, depth: int) -> Iterator[Sent]:
        """Rows are deleted before the definition that makes a book shallower, and added after one that deepens it."""
        is_deeper, instrument.listing = depth > instrument.listing.depth, replace(instrument.listing, depth=depth)
        definition, updates = [self._define(instrument, "Modify", self._feed.time)], self._book_updates(instrument)
        event = definition + updates if is_deeper else updates + definition
        yield from self._feed.send_event(event, [instrument], is_split=True)

    def close_day(self, duration: int) -> Iterator[Sent]:
        """Deleted instruments leave the loops, which turn slowly until the next day opens."""
        pace, slow = self._feed.pace, duration // 8
        self._board.instruments = [each for each in self.instruments if each.action != "Delete"]
        self._board.trade_date += 1
        self._feed.loops = all_loops(self._board)
        self._feed.set_pace(
            Pace(
                snapshot_interval=slow,
                order_snapshot_interval=slow,
                definition_interval=slow,
                heartbeat_interval=30 * SECOND,
            )
        )
        yield from self._feed.idle(duration)
        self._feed.set_pace(pace)
        for group, status in list(self._group_statuses.items()):
            yield from self.set_status(group, status, resets_statistics=True)

    def new_week(self, listings: Sequence[Listing], pause: int = 2 * DAY) -> Iterator[Sent]:
        """After a silence, packet numbers start again and only these instruments exist."""
        self._feed.time += pause
        if self._truth:
            for instrument in self.instruments:
                self._truth.add_event(Instrument(instrument.listing), self._feed.time)
        self._board.instruments, self._board.last_packet = [Instrument(listing) for listing in listings], 0
        self._board.trade_date = max(self._board.trade_date, self._feed.time // DAY + 1)
        self._feed.loops = all_loops(self._board)
        self._feed.set_pace(self._feed.pace)
        yield from self.open_week()

    def _define(self, instrument: Instrument, action: str, time: int) -> Message:
        instrument.action = action
        instrument.defined_at = self._board.definitions_updated_at = time
        return messages.definition(instrument, self._board.channel_id)

    def _book_updates(self, instrument: Instrument) -> list[Message]:
        return messages.book_updates([instrument], self._feed.time, ENTRIES_PER_MESSAGE)

    def _match(self, instruments: list[Instrument], *, ends_packet: bool = True) -> Iterator[Sent]:
        is_split = self._random.random() < self._feed.pace.split_events
        event = []
        for instrument in instruments:
            if trades := instrument.act(self._random):
                event += self._report_trades(instrument, trades, 2 if is_split else 40)
        event += messages.book_updates(instruments, self._feed.time, 1 if is_split else ENTRIES_PER_MESSAGE)
        yield from self._feed.send_event(event, instruments, is_split=is_split, ends_packet=ends_packet)

    def _report_trades(self, instrument: Instrument, trades: list[Trade], fills_per_message: int) -> list[Message]:
        time = self._feed.time
        if self._truth:
            self._truth.add_trades(instrument, trades)
        instrument.volume += sum(trade.size for trade in trades)
        instrument.last_trade = trades[-1]
        event = messages.trade_summaries(instrument, trades, time, fills_per_message)
        event.append(messages.volume(instrument, time))
        high = max(trade.price for trade in trades)
        if instrument.high is None or high > instrument.high:
            instrument.high = high
            event.append(messages.session_high(instrument, high, time))
        return event
