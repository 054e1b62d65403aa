"""The report: counters, feeds and every current book, as JSON."""

from collections.abc import Iterable, Iterator
from typing import Any

import msgspec

from feedhandler.feed.handler import COUNTERS, ChannelStatus
from feedhandler.outputs.formats import REPORT_FORMAT
from feedhandler.records.book import (
    Book,
    Levels,
    OrderBook,
    RawInstrument,
    RawOrders,
    StatisticValue,
    read_book,
    read_order_book,
)
from feedhandler.records.enums import DefinitionAction, TradingStatus
from feedhandler.records.prices import format_price

Copy = tuple[RawInstrument, RawOrders | None]
REPORT_END = b"\n]}\n"


def report_json(
    counters: dict[str, int], channels: Iterable[ChannelStatus], instruments: Iterable[Copy]
) -> Iterator[bytes]:
    """In pieces, so that a channel of many instruments is never in memory at once."""
    yield report_start(counters, channels)
    for number, instrument in enumerate(instruments):
        yield report_instrument(instrument, number)
    yield REPORT_END


def report_start(counters: dict[str, int], channels: Iterable[ChannelStatus]) -> bytes:
    active = [_channel(channel) for channel in channels if channel.counters["packets"]]
    return msgspec.json.encode({"format": REPORT_FORMAT, **counters, "channels": active})[:-1] + b',"instruments":['


def report_instrument(instrument: Copy, number: int) -> bytes:
    fields = _instrument(read_book(instrument[0]))
    if instrument[1] is not None:
        fields["orders"] = _orders(read_order_book(instrument[1]))
    return (b",\n" if number else b"\n") + msgspec.json.encode(fields)


def _channel(channel: ChannelStatus) -> dict[str, Any]:
    feeds = [
        {"kind": feed.kind.name.lower(), "line": feed.line.name, "address": str(feed.endpoint), **counters}
        for feed, counters in sorted(channel.feeds.items())
    ]
    return {"channel": channel.id, **{name: channel.counters[name] for name in COUNTERS}, "feeds": feeds}


def _instrument(book: Book) -> dict[str, Any]:
    return {
        "security_id": book.security_id,
        "channel": book.channel,
        "symbol": book.symbol,
        "display_factor": None if book.display_factor is None else format_price(book.display_factor),
        "state": str(book.state),
        "reason": None if book.reason is None else str(book.reason),
        "rpt_seq": book.rpt_seq,
        "bids": _side(book.bids, has_orders=True),
        "asks": _side(book.asks, has_orders=True),
        "implied_bids": _side(book.implied_bids),
        "implied_asks": _side(book.implied_asks),
        "consolidated_bids": _side(book.consolidated_bids),
        "consolidated_asks": _side(book.consolidated_asks),
        "deleted": bool(book.definition and book.definition.action == DefinitionAction.DELETE),
        "trading_status": str(book.trading_status)
        if isinstance(book.trading_status, TradingStatus)
        else book.trading_status,
        "implied_matching": str(book.implied_matching),
        "statistics": {str(name): _statistic(value) for name, value in book.statistics.items()},
        "status_is_current": book.status_is_current,
        "statistics_are_current": book.statistics_are_current,
        "settlements": [_statistic(value) for value in book.settlements],
        "trading_date": book.trading_date,
    }


def _statistic(value: StatisticValue) -> dict[str, Any]:
    price = None if value.price is None else format_price(value.price)
    return {"price": price, "size": value.size, "trading_date": value.trading_date, "flags": value.flags}


def _orders(book: OrderBook) -> dict[str, Any]:
    bids, asks = (
        [(format_price(price), order_id, size) for price, order_id, size, _ in side.tolist()]
        for side in (book.bids, book.asks)
    )
    return {"state": str(book.state), "reason": book.reason and str(book.reason), "bids": bids, "asks": asks}


def _side(levels: Levels, *, has_orders: bool = False) -> list[Any]:
    return [level and (format_price(level.price), level.size, level.orders)[: 2 + has_orders] for level in levels]
