"""One symbol's market maker. It sees committed positions, never fills."""

import logging
import operator
from contextlib import suppress
from dataclasses import dataclass

from feedhandler.records.prices import NO_PRICE
from feedhandler.trading.markets import Market
from feedhandler.trading.quoting.strategy import Situation, Strategy
from feedhandler.trading.quoting.terms import Account, Quote

NO_QUOTE = Quote(0, 0, 0, 0)
_log = logging.getLogger("feedhandler")


@dataclass(slots=True, eq=False)
class Maker:
    symbol: str
    account: Account
    reference: int | None
    needs_feed: bool
    market: Market | None = None
    # When it next quotes. None is as soon as it may.
    due: int | None = None
    strategy_errors: int = 0
    has_quoted: bool = False

    @property
    def may_quote(self) -> bool:
        feed = self.market and self.market.reference
        return self.reference is not None and (not self.needs_feed or bool(feed and feed.is_tradable))

    def wanted_quote(self, time: int, strategy: Strategy, limit: int) -> Quote:
        """Cut so that a whole fill of either side leaves the position within the limit."""
        try:
            quote = _checked(strategy(self._situation(time)) or NO_QUOTE)
        except Exception as error:
            # Fills are already on disk, and must be acknowledged whatever a strategy does.
            self.strategy_errors += 1
            _log.error("%s is not quoted, since its strategy failed: %r", self.symbol, error)
            return NO_QUOTE
        position = self.account.position
        bid_size, ask_size = min(quote.bid_size, limit - position), min(quote.ask_size, limit + position)
        return quote._replace(bid_size=max(bid_size, 0), ask_size=max(ask_size, 0))

    def _situation(self, time: int) -> Situation:
        assert self.reference is not None
        tick = None
        if self.market and self.market.definition:
            with suppress(ValueError):
                tick = max(self.market.definition.tick_size(self.reference), 0) or None
        feed = self.market.reference if self.market else None
        return Situation(time, self.symbol, self.account.position, self.reference, tick, feed)


def _checked(wanted: Quote) -> Quote:
    quote = Quote(*map(operator.index, wanted))
    if min(quote.bid_size, quote.ask_size) < 0 or max(abs(quote.bid_price), abs(quote.ask_price)) >= NO_PRICE:
        raise ValueError(f"{quote} has a negative size, or a price out of range")
    if quote.bid_size and quote.ask_size and quote.bid_price >= quote.ask_price:
        raise ValueError(f"{quote} is locked or crossed")
    return quote
