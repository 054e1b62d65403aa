"""How the market's trades fill a quote that the market never saw. Where it cannot know, it gives no fill."""

import math

from feedhandler.records.enums import Aggressor
from feedhandler.records.prices import NO_PRICE
from feedhandler.trading.markets import Market, MarketUpdate
from feedhandler.trading.quoting.venue import Posted
from feedhandler.trading.terms import OrderSide


class QueueModel:
    def __init__(self) -> None:
        # The size ahead of each symbol's bid and ask.
        self._ahead: dict[str, list[float]] = {}

    def join(self, symbol: str, posted: Posted, market: Market | None) -> None:
        """A new quote goes behind all that is shown at its price."""
        self._ahead[symbol] = _shown(posted, market)

    def share_of(self, symbol: str, posted: Posted, update: MarketUpdate) -> tuple[OrderSide, int, int] | None:
        """The side, price and size of the part of a trade that reaches the quote."""
        ahead, trade = self._ahead[symbol], update.trade
        if trade is None:
            # Cancels are taken to be behind us, until the level is smaller than what was ahead.
            if update.is_book:
                ahead[:] = map(min, ahead, _shown(posted, update.market))
            return None
        if trade.aggressor == Aggressor.NONE:
            return None
        is_buy = trade.aggressor == Aggressor.BUY
        price = posted.quote.ask_price if is_buy else posted.quote.bid_price
        size = trade.size
        if trade.price == price:
            used = int(min(size, ahead[is_buy]))
            ahead[is_buy] -= used
            size -= used
        elif (trade.price > price) == is_buy:
            ahead[is_buy] = 0
        else:
            return None
        return (OrderSide.BUY if is_buy else OrderSide.SELL, price, size) if size > 0 else None


def _shown(posted: Posted, market: Market | None) -> list[float]:
    if market is None or market.book is None:
        return [math.inf, math.inf]
    book = market.book[0]
    sides = (("bids", posted.quote.bid_price, 1), ("asks", posted.quote.ask_price, -1))
    shown: list[float] = []
    for side, price, sign in sides:
        rows = book[side][["price", "size"]][: book["depth"]].tolist()
        *third, is_known = book[f"third_implied_{side[:-1]}"].tolist()
        implied = [*book[f"implied_{side}"][["price", "size"]].tolist(), third]
        is_past_depth = not rows or (rows[-1][0] != NO_PRICE and sign * price < sign * rows[-1][0])
        total = sum(size for at, size in rows + implied if at == price)
        shown.append(total if is_known and not is_past_depth else math.inf)
    return shown
