"""Follows the feed's records, and says what each instrument's market is and whether it may be traded on."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from feedhandler.records.batch import Batch
from feedhandler.records.definition import Definition, definitions_of
from feedhandler.records.dtypes import Records
from feedhandler.records.enums import Aggressor, DefinitionAction, Reason, State, Statistic, TradeAction, TradingStatus
from feedhandler.records.prices import NO_PRICE

_COLUMNS = {
    "states": ["state", "status_is_current", "reason"],
    "bbos": ["bid_price", "ask_price", "state", "status_is_current"],
    "statuses": ["trading_status", "status_is_current"],
    "statistics": ["statistic", "price"],
    "trades": ["price", "size", "aggressor", "action", "late", "restated"],
    "definitions": [],
    "books": [],
}


class Reference(NamedTuple):
    """The lit market. A price or limit that is not known is None. `is_normal` says that the quote is proved."""

    bid: int | None = None
    ask: int | None = None
    low_limit: int | None = None
    high_limit: int | None = None
    is_normal: bool = True
    is_halted: bool = False
    # If not, a halt may have been missed.
    status_is_current: bool = True

    @property
    def is_tradable(self) -> bool:
        return self.is_normal and self.status_is_current and not self.is_halted

    @property
    def spread(self) -> tuple[int, int] | None:
        """The bid and ask, if trading may be priced from them."""
        if not self.is_tradable or self.bid is None or self.ask is None or self.bid > self.ask:
            return None
        if (self.low_limit is not None and self.bid < self.low_limit) or (
            self.high_limit is not None and self.ask > self.high_limit
        ):
            return None
        return self.bid, self.ask


class MarketTrade(NamedTuple):
    price: int
    size: int
    aggressor: Aggressor


@dataclass(slots=True, eq=False)
class Market:
    """`name` is the symbol, or the security id as text until that is known."""

    security_id: int
    name: str
    reference: Reference = field(default=Reference(is_normal=False))
    definition: Definition | None = None
    # The latest book record, as an array of one.
    book: Records | None = None


class MarketUpdate(NamedTuple):
    time: int
    market: Market
    trade: MarketTrade | None = None
    is_book: bool = False


class Markets:
    """Give it every batch of a replay or a live session, with at least the kinds in KINDS."""

    KINDS = ("bbo", "state", "status", "statistic", "definition")

    def __init__(self) -> None:
        self._markets: dict[int, Market] = {}

    def read(self, batch: Batch) -> Iterator[MarketUpdate]:
        """An update for each record, in stream order. Its `market` changes in place as the iteration goes on."""
        rows: list[tuple[Any, ...]] = []
        for kind, names in _COLUMNS.items():
            if len(records := getattr(batch, kind)):
                values = records[["ordinal", "receive_time", "security_id", *names]].tolist()
                rows += [(*row[:3], kind, index, row[3:]) for index, row in enumerate(values)]
        definitions = definitions_of(batch) if len(batch.definitions) else []
        for _, time, security_id, kind, index, values in sorted(rows):
            if (market := self._markets.get(security_id)) is None:
                market = self._markets[security_id] = Market(security_id, str(security_id))
            if kind == "trades":
                price, size, aggressor, action, is_late, is_restated = values
                if action == TradeAction.NEW and not (is_late or is_restated) and NO_PRICE not in (price, size):
                    yield MarketUpdate(time, market, MarketTrade(price, size, Aggressor(aggressor % 3)))
                continue
            if kind == "books":
                market.book = batch.books[index : index + 1].copy()
            elif kind == "definitions":
                market.definition = definitions[index]
                market.name = market.definition.symbol
                if market.definition.action == DefinitionAction.DELETE:
                    market.reference = market.reference._replace(is_halted=True)
            else:
                market.reference = _changed(market.reference, kind, values)
                market.book = None if kind == "states" else market.book
                if kind == "states" and values[2] == Reason.RETIRED:
                    del self._markets[security_id]
            yield MarketUpdate(time, market, None, kind == "books")


def _changed(reference: Reference, kind: str, values: tuple[int, ...]) -> Reference:
    known = [None if value == NO_PRICE else value for value in values]
    if kind == "bbos":
        is_normal, is_current = values[2] == State.NORMAL, bool(values[3])
        return reference._replace(bid=known[0], ask=known[1], is_normal=is_normal, status_is_current=is_current)
    if kind == "states":
        return reference._replace(status_is_current=bool(values[1]))
    if kind == "statuses":
        is_halted = reference.is_halted if values[0] == TradingStatus.NOT_GIVEN else values[0] != TradingStatus.OPEN
        return reference._replace(is_halted=is_halted, status_is_current=bool(values[1]))
    if kind == "statistics" and values[0] == Statistic.LOW_LIMIT:
        return reference._replace(low_limit=known[1])
    if kind == "statistics" and values[0] == Statistic.HIGH_LIMIT:
        return reference._replace(high_limit=known[1])
    return reference
