"""What the simulated exchange really did, to hold a handler to."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

from feedhandler.simulator.market import Instrument, Shown, Sides, Trade


class Facts(NamedTuple):
    symbol: str
    status: str | None
    volume: int
    high: int | None
    limits: tuple[int, int] | None
    is_deleted: bool


@dataclass
class Truth:
    # For each security id: (sending time of the event's last packet, RptSeq, sides) after each of its events.
    books: defaultdict[int, list[tuple[int, int, Sides]]] = field(default_factory=lambda: defaultdict(list))
    # Both in step with `books`. The orders are by id.
    orders: defaultdict[int, list[dict[int, Shown]]] = field(default_factory=lambda: defaultdict(list))
    facts: defaultdict[int, list[Facts]] = field(default_factory=lambda: defaultdict(list))
    # (security id, trade id, order id, size, whether it was the aggressor)
    fills: list[tuple[int, int, int, int, bool]] = field(default_factory=list)
    # (security id, RptSeq, price, size)
    trades: list[tuple[int, int, int, int]] = field(default_factory=list)

    def add_event(self, instrument: Instrument, sending_time: int) -> None:
        key, symbol = instrument.listing.security_id, instrument.listing.symbol
        self.books[key].append((sending_time, instrument.rpt_seq, instrument.sides))
        self.orders[key].append(instrument.orders)
        figures = instrument.status, instrument.volume, instrument.high, instrument.limits
        self.facts[key].append(Facts(symbol, *figures, instrument.action == "Delete"))

    def add_trades(self, instrument: Instrument, trades: list[Trade]) -> None:
        key = instrument.listing.security_id
        for number, trade in enumerate(trades, instrument.rpt_seq + 1):
            self.trades.append((key, number, trade.price, trade.size))
            fills = [(trade.aggressor_id, trade.size, True), *((*fill, False) for fill in trade.fills)]
            self.fills += [(key, number, *fill) for fill in fills]
