"""A lit order book, a dark pool and a market maker. Nothing here sends an order to a real exchange.

The names in `__all__` are public, and every submodule is private. Prices are the feed's integers.
"""

from feedhandler.trading.crossing.orders import DarkOrder, Peg
from feedhandler.trading.crossing.pool import DarkPool
from feedhandler.trading.markets import Markets, Reference
from feedhandler.trading.matching._engine import Event, MatchingEngine
from feedhandler.trading.quoting.market_maker import MarketMaker
from feedhandler.trading.quoting.strategy import FixedSpread, Situation
from feedhandler.trading.quoting.terms import Account, Fill, Quote
from feedhandler.trading.terms import (
    ANY,
    COMMAND,
    EVENT,
    Cause,
    EventKind,
    Op,
    OrderSide,
    OrderType,
    RestingOrder,
    SelfTrade,
)

__all__ = [
    "ANY",
    "COMMAND",
    "EVENT",
    "Account",
    "Cause",
    "DarkOrder",
    "DarkPool",
    "Event",
    "EventKind",
    "Fill",
    "FixedSpread",
    "MarketMaker",
    "Markets",
    "MatchingEngine",
    "Op",
    "OrderSide",
    "OrderType",
    "Peg",
    "Quote",
    "Reference",
    "RestingOrder",
    "SelfTrade",
    "Situation",
]
