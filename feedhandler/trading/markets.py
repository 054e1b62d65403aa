"""Follows the feed's records, and says what each instrument's market is and whether it may be traded on."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from feedhandler.records.batch import Batch
from feedhandler.records.definition import Definition, read_definition
from feedhandler.records.dtypes import Records
from feedhandler.records.enums import Aggressor, DefinitionAction, State, Statistic, TradeAction, TradingStatus
from feedhandler.records.prices import NO_PRICE

_COLUMNS = {
    "states": ["state"],
    "bbos": ["bid_price", "ask_price"],
    "statuses": ["trading_status"],
    "statistics": ["statistic", "price"],
    "trades": ["price", "size", "aggressor", "action", "late"],
    "definitions": [],
    "books": [],
}


class Reference(NamedTuple):
    """The lit market. A price or limit that is not known is None."""

    bid: int | None = None
    ask: int | None = None
    low_limit: int | None = None
    high_limit: int | None = None
    is_normal: bool = True
    is_halted: bool = False

    @property
    def spread(self) -> tuple[int, int] | None:
        """The bid and ask, if trading may be priced from them."""
        if not self.is_normal or self.is_halted or self.bid is None or self.ask is None or self.bid > self.ask:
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
        for _, time, security_id, kind, index, values in sorted(rows):
            if (market := self._markets.get(security_id)) is None:
                market = self._markets[security_id] = Market(security_id, str(security_id))
            if kind == "trades":
                price, size, aggressor, action, is_late = values
                if action == TradeAction.NEW and not is_late and NO_PRICE not in (price, size):
                    yield MarketUpdate(time, market, MarketTrade(price, size, Aggressor(aggressor % 3)))
                continue
            if kind == "books":
                market.book = batch.books[index : index + 1].copy()
            elif kind == "definitions":
                market.definition = read_definition(batch.definitions[index : index + 1].data.tobytes())
                market.name = market.definition.symbol
                if market.definition.action == DefinitionAction.DELETE:
                    market.reference = market.reference._replace(is_halted=True)
            else:
                market.reference = _changed(market.reference, kind, values)
                market.book = None if kind == "states" else market.book
            yield MarketUpdate(time, market, None, kind == "books")


def _changed(reference: Reference, kind: str, values: tuple[int, ...]) -> Reference:
    known = [None if value == NO_PRICE else value for value in values]
    if kind == "bbos":
        return reference._replace(bid=known[0], ask=known[1])
    if kind == "states":
        # Fresh prices follow every return to Normal.
        return reference._replace(bid=None, ask=None, is_normal=values[0] == State.NORMAL)
    if kind == "statuses" and values[0] != TradingStatus.NOT_GIVEN:
        return reference._replace(is_halted=values[0] != TradingStatus.OPEN)
    if kind == "statistics" and values[0] == Statistic.LOW_LIMIT:
        return reference._replace(low_limit=known[1])
    if kind == "statistics" and values[0] == Statistic.HIGH_LIMIT:
        return reference._replace(high_limit=known[1])
    return reference
