"""An instrument's terms, and the price rules that follow from them."""

from dataclasses import dataclass, fields
from fractions import Fraction
from typing import Any

import numpy as np

from feedhandler.records.dtypes import RECORD_DTYPES
from feedhandler.records.enums import DefinitionAction, PutOrCall
from feedhandler.records.prices import NO_PRICE, PRICE_SCALE, format_price

# By tick rule, in wire units: the price up to which the small tick applies, the small tick, and the large one.
_VARIABLE_TICKS = {
    1: (500, "5", "10"),
    2: (5, "0.5", "1"),
    3: (10, "1", "2"),
    4: (500, "5", "25"),
    10: (300, "5", "25"),
    11: (300, "5", "10"),
    12: (5, "0.25", "0.5"),
    13: (25, "1", "5"),
}


@dataclass(frozen=True, slots=True, kw_only=True)
class Definition:
    """docs/records.md explains the fields. A price that is not given is None."""

    action: DefinitionAction
    symbol: str
    group: str
    asset: str
    security_type: str
    currency: str
    display_factor: int | None
    tick: int | None
    tick_rule: int
    main_fraction: int
    sub_fraction: int
    fraction_digits: int
    strike_price: int | None
    put_or_call: PutOrCall | int
    expiration_time: int
    depth: int
    implied_depth: int

    def tick_size(self, price: int) -> int:
        """The tick at a price. ValueError for a tick rule that we do not know."""
        if not self.tick_rule and self.tick is not None:
            return self.tick
        if self.tick_rule not in _VARIABLE_TICKS:
            raise ValueError(f"{self.symbol!r} has no fixed tick, and its tick rule {self.tick_rule} is not known")
        limit, small, large = _VARIABLE_TICKS[self.tick_rule]
        return int(Fraction(small if abs(price) <= limit * PRICE_SCALE else large) * PRICE_SCALE)

    def display_price(self, price: int) -> str:
        """The price as people quote it: 4812.25, or 112'205 for a fractional product."""
        decimal = format_price(price, self.display_factor or PRICE_SCALE)
        if not (self.main_fraction and self.fraction_digits):
            return decimal
        whole, part = divmod(abs(Fraction(decimal)), 1)
        # The numerator comes first; any further digits are its decimals, cut short.
        decimals = max(self.fraction_digits - len(str(self.main_fraction - 1)), 0)
        digits = int(part * self.main_fraction * 10**decimals)
        return f"{'-' * (price < 0)}{whole}'{digits:0{self.fraction_digits}}"


_NAMES = [field.name for field in fields(Definition)]


def read_definition(record: bytes) -> Definition:
    values: dict[str, Any] = dict(
        zip(_NAMES, np.frombuffer(record, RECORD_DTYPES["definition"])[_NAMES].item(), strict=True)
    )
    for name, value in values.items():
        if isinstance(value, bytes):
            values[name] = value.decode("latin-1")
        elif name in ("display_factor", "tick", "strike_price") and value == NO_PRICE:
            values[name] = None
    values["action"] = DefinitionAction(values["action"])
    values["put_or_call"] = PutOrCall.or_number(values["put_or_call"])
    return Definition(**values)
