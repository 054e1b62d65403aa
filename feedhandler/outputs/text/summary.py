"""A replay's outcome, for people."""

import heapq
import textwrap
from collections import Counter
from collections.abc import Iterator
from decimal import Decimal
from itertools import zip_longest

import numpy as np

from feedhandler.feed.handler import ChannelStatus, Handler
from feedhandler.outputs.text.terminal import printable, table, utc
from feedhandler.records.book import Book, Level, Levels
from feedhandler.records.dtypes import Records
from feedhandler.records.enums import Reason, State
from feedhandler.records.prices import format_price

LISTED_CHANGES = 20
_ALWAYS_SHOWN = ("gaps", "duplicates", "malformed")
# These say how an instrument was first seen, and would crowd out the changes that tell a story.
_FIRST_REASONS = (Reason.START, Reason.LATE_JOIN)


class StateChanges:
    """Counts every change of state, and keeps the first few."""

    def __init__(self) -> None:
        self.counts: Counter[tuple[State, Reason]] = Counter()
        self.first: list[tuple[int, int, int, State, Reason]] = []

    def add(self, states: Records) -> None:
        for (state, reason), count in Counter(states[["state", "reason"]].tolist()).items():
            self.counts[State(state), Reason(reason)] += count
        listed = states[~np.isin(states["reason"], _FIRST_REASONS)][: LISTED_CHANGES - len(self.first)]
        for *place, state, reason in listed[["receive_time", "packet_seq", "security_id", "state", "reason"]].tolist():
            self.first.append((place[0], place[1], place[2], State(state), Reason(reason)))


def summary_lines(handler: Handler, counters: dict[str, int], changes: StateChanges, book_limit: int) -> Iterator[str]:
    engine = handler.engine
    if counters["packets"]:
        seconds = max(engine.last_time - engine.first_time, 0) / 1e9
        start = utc(engine.first_time)
        yield f"{counters['packets']:,} packets over {seconds:,.3f} s from {start:%Y-%m-%d %H:%M:%S} UTC"
    shown = {name: count for name, count in counters.items() if name in _ALWAYS_SHOWN or (count and name != "packets")}
    yield from table([(name.replace("_", " "), count) for name, count in shown.items()], "<>")
    for channel in handler.channels():
        if channel.counters["packets"]:
            yield from _channel_lines(channel)
    yield from _change_lines(handler, changes)
    yield from _book_lines(handler, book_limit)


def _channel_lines(channel: ChannelStatus) -> Iterator[str]:
    yield ""
    yield f"Channel {channel.id or '(number unknown without --config)'} {printable(channel.label)}".rstrip()
    rows = [
        (
            f"{feed.kind.name.lower().replace('_', ' ')} {feed.line.name}",
            feed.endpoint,
            *(counters.get(name, "") for name in ("packets", "wins", "missed")),
        )
        for feed, counters in sorted(channel.feeds.items())
        if counters["packets"]
    ]
    yield from table([("feed", "address", "packets", "first", "missed"), *rows], "<<>>>")


def _change_lines(handler: Handler, changes: StateChanges) -> Iterator[str]:
    if not changes.counts:
        return
    yield from ("", "Changes of state")
    yield from table([(count, f"to {state}", str(reason)) for (state, reason), count in changes.counts.items()], "><<")
    if changes.first:
        yield from ("", f"The first {LISTED_CHANGES}" if len(changes.first) == LISTED_CHANGES else "In order")
        rows = [
            (f"{utc(time):%H:%M:%S.%f}", str(packet), _name_of(handler, security_id), str(state), str(reason))
            for time, packet, security_id, state, reason in changes.first
        ]
        yield from table([("time", "last packet", "instrument", "state", "reason"), *rows], "<><<<")


def _book_lines(handler: Handler, limit: int) -> Iterator[str]:
    states: Counter[State] = Counter()

    def busyness(book: Book) -> int:
        states[book.state] += 1
        return book.rpt_seq

    shown = heapq.nlargest(max(limit, 1), handler.books(), key=busyness)[:limit]
    yield ""
    yield f"{states.total():,} instruments: " + ", ".join(f"{states[state]:,} {state}" for state in State)
    if states[State.IN_RECOVERY]:
        yield "A book in recovery shows what the feed has revealed; ? is a level still unknown."
    if len(shown) < states.total():
        yield f"Showing the {len(shown)} busiest. Choose others with --books N, --symbol or --security-id."
    for book in shown:
        yield ""
        yield from _ladder(book)


def _name(book: Book) -> str:
    return printable(book.symbol) if book.symbol else str(book.security_id)


def _name_of(handler: Handler, security_id: int) -> str:
    try:
        return _name(handler.book(security_id))
    except KeyError:
        # A later week has retired it.
        return str(security_id)


def _ladder(book: Book) -> Iterator[str]:
    known_as = f"id {book.security_id}" if book.symbol else "no definition: prices in wire units"
    state = f"{book.state} ({book.reason})" if book.state == State.IN_RECOVERY and book.reason else book.state
    yield f"{_name(book)}  {state}  rpt_seq {book.rpt_seq}  ({known_as})"
    display = book.definition.display_price if book.definition else format_price
    levels = (*book.bids, *book.asks, *book.implied_bids, *book.implied_asks)
    prices = _aligned({level.price: display(level.price) for level in levels if level})
    rows = [
        *_ladder_rows("", book.bids, book.asks, prices),
        *_ladder_rows("implied ", book.implied_bids, book.implied_asks, prices),
    ]
    if rows:
        yield from table([("level", "orders", "size", "bid", "ask", "size", "orders"), *rows], ">>>>>>>")
    else:
        yield "  empty"
    facts = [
        f"{str(name).replace('_', ' ')} {f'{value.size:,}' if value.price is None else display(value.price)}"
        for name, value in book.statistics.items()
    ]
    if facts and not book.statistics_are_current:
        facts[-1] += " (statistics not current)"
    if book.trading_status:
        facts.insert(0, f"status {book.trading_status}" + " (not current)" * (not book.status_is_current))
    yield from textwrap.wrap(", ".join(facts), 100, initial_indent="  ", subsequent_indent="  ")


def _aligned(prices: dict[int, str]) -> dict[int, str]:
    """Gives every price the same number of decimals."""
    decimals = max((len(text.partition(".")[2]) for text in prices.values()), default=0)
    return {price: text if "'" in text else f"{Decimal(text):.{decimals}f}" for price, text in prices.items()}


def _ladder_rows(label: str, bids: Levels, asks: Levels, prices: dict[int, str]) -> Iterator[tuple[object, ...]]:
    def cells(level: Level | None) -> tuple[object, ...]:
        if level is None:
            return "?", "", ""
        return prices[level.price], level.size, "" if level.orders is None else level.orders

    for number, (bid, ask) in enumerate(zip_longest(map(cells, bids), map(cells, asks), fillvalue=("", "", "")), 1):
        yield f"{label}{number}", *reversed(bid), *ask
