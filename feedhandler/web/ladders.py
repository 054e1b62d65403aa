"""Books and channels as the pages show them."""

from typing import Any

from feedhandler.feed.handler import ChannelStatus, Handler
from feedhandler.records.book import Book, Levels
from feedhandler.records.prices import format_price


def name_of(handler: Handler, channel: int, security_id: int) -> str:
    is_known = handler.engine.has_instrument(channel, security_id)
    return (is_known and handler.book_at((channel, security_id)).symbol) or str(security_id)


def ladders(book: Book, *, outright_only: bool = False) -> dict[str, Any]:
    """Prices are as people quote them, and sizes are text, since JavaScript would round a large one."""
    display = book.definition.display_price if book.definition else format_price

    def side(levels: Levels) -> list[Any]:
        return [level and [display(level.price), str(level.size), level.orders] for level in levels]

    found = {"state": str(book.state), "reason": book.reason and str(book.reason), "rpt_seq": book.rpt_seq}
    sides = {"outright": [side(book.bids), side(book.asks)]}
    if outright_only:
        return found | sides
    sides["implied"] = [side(book.implied_bids), side(book.implied_asks)]
    sides["consolidated"] = [side(book.consolidated_bids), side(book.consolidated_asks)]
    status = str(book.trading_status) if book.trading_status else None
    if status and not book.status_is_current:
        status += " (not current)"
    return {"id": book.security_id, "symbol": book.symbol, "channel": book.channel, "status": status, **found, **sides}


def channel_facts(channel: ChannelStatus) -> dict[str, Any]:
    feeds = [
        {
            "kind": feed.kind.name.lower().replace("_", " "),
            "line": feed.line.name,
            "address": str(feed.endpoint),
            **counts,
        }
        for feed, counts in sorted(channel.feeds.items())
    ]
    return {"id": channel.id, "label": channel.label, "counters": dict(channel.counters), "feeds": feeds}
