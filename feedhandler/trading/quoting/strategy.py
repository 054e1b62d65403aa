"""Pricing. A strategy says what it would like to quote; limits are not its concern."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from feedhandler.records.prices import PRICE_SCALE
from feedhandler.trading.markets import Reference
from feedhandler.trading.quoting.terms import Quote


class Situation(NamedTuple):
    """`tick` and `market` come from the feed, and are None without one."""

    time: int
    symbol: str
    position: int
    reference: int
    tick: int | None
    market: Reference | None


Strategy: TypeAlias = Callable[[Situation], Quote | None]


@dataclass(frozen=True)
class FixedSpread:
    """Quotes `half_spread` to each side of the reference: by default a tick, or 1 where none is known."""

    size: int = 10
    half_spread: int | None = None

    def __post_init__(self) -> None:
        if self.size <= 0 or (self.half_spread is not None and self.half_spread <= 0):
            raise ValueError("size and half_spread must be positive")

    def __call__(self, situation: Situation) -> Quote:
        away, tick = self.half_spread or situation.tick or PRICE_SCALE, situation.tick or 1
        bid, ask = situation.reference - away, situation.reference + away
        return Quote(bid - bid % tick, self.size, ask + -ask % tick, self.size)
