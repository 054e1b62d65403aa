"""An instrument's terms, and the price rules that follow from them."""

from dataclasses import dataclass, fields
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from feedhandler.records.batch import Batch, legs_by_definition
from feedhandler.records.dtypes import LEG, RECORD_DTYPES, Records
from feedhandler.records.enums import DefinitionAction, InstrumentClass, LegSide, PutOrCall
from feedhandler.records.prices import NO_PRICE, PRICE_SCALE, format_price
from feedhandler.records.ticks import TICK_TABLES


class Leg(NamedTuple):
    """`side` is the leg's when the spread is bought."""

    security_id: int
    side: LegSide | int
    ratio: int
    price: int | None = None
    delta: int | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Definition:
    """docs/definitions.md explains the fields. A price that is not given is None."""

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
    instrument_class: InstrumentClass | int = InstrumentClass.UNKNOWN
    sub_type: str = ""
    legs: tuple[Leg, ...] = ()
    underlying_id: int | None = None
    underlying_symbol: str = ""
    exchange: str = ""
    match_algorithm: str = ""
    contract_size: int | None = None
    unit: str = ""
    point_value: int | None = None
    tick_value: int | None = None
    maturity_month: int = 0
    maturity_day: int = 0
    maturity_week: int = 0
    activation_time: int = 0
    min_order_size: int = 0
    max_order_size: int = 0
    is_user_defined: bool = False
    is_inverted: bool = False

    def tick_size(self, price: int) -> int:
        """The tick at a price. ValueError for a tick rule that we do not know."""
        if not self.tick_rule and self.tick is not None:
            return self.tick
        if self.tick_rule not in TICK_TABLES:
            raise ValueError(f"{self.symbol!r} has no fixed tick, and its tick rule {self.tick_rule} is not known")
        return TICK_TABLES[self.tick_rule].tick_at(price)

    def money_value(self, move: int) -> int | None:
        """What a move in price is worth on one contract, scaled as a price is. None without a `point_value`."""
        if self.point_value is None or move == NO_PRICE:
            return None
        return round(Fraction(int(move) * self._factor * self.point_value, PRICE_SCALE**2))

    @property
    def _factor(self) -> int:
        return PRICE_SCALE if self.main_fraction else self.display_factor or PRICE_SCALE

    def display_price(self, price: int) -> str:
        """The price as people quote it: 4812.25, or 112'205 for a fractional product."""
        decimal = format_price(price, self._factor)
        if not (self.main_fraction and self.fraction_digits) or price == NO_PRICE:
            return decimal
        whole, part = divmod(abs(Fraction(decimal)), 1)
        # The numerator comes first; any further digits are its decimals, cut short.
        decimals = max(self.fraction_digits - len(str(self.main_fraction - 1)), 0)
        digits = int(part * self.main_fraction * 10**decimals)
        return f"{'-' * (price < 0)}{whole}'{digits:0{self.fraction_digits}}"


_DTYPE = RECORD_DTYPES["definition"]
_NAMES = [field.name for field in fields(Definition) if field.name != "legs"]
_LEG_NAMES = list(Leg._fields)
_PRICES = ("display_factor", "tick", "strike_price", "contract_size", "point_value", "tick_value")


def read_definition(record: bytes) -> Definition:
    """The record is followed by its legs."""
    values: dict[str, Any] = dict(zip(_NAMES, np.frombuffer(record, _DTYPE, 1)[_NAMES].item(), strict=True))
    for name, value in values.items():
        if isinstance(value, bytes):
            values[name] = value.decode("latin-1")
        elif name in _PRICES and value == NO_PRICE:
            values[name] = None
    values["action"] = DefinitionAction(values["action"])
    values["put_or_call"] = PutOrCall.or_number(values["put_or_call"])
    values["instrument_class"] = InstrumentClass.or_number(values["instrument_class"])
    values["underlying_id"] = values["underlying_id"] or None
    return Definition(**values, legs=read_legs(np.frombuffer(record[_DTYPE.itemsize :], LEG)))


def read_legs(rows: Records) -> tuple[Leg, ...]:
    return tuple(
        Leg(security_id, LegSide.or_number(side), ratio, *(None if each == NO_PRICE else each for each in prices))
        for security_id, side, ratio, *prices in rows[_LEG_NAMES].tolist()
    )


def definitions_of(batch: Batch) -> list[Definition]:
    records = batch.definitions
    return [
        read_definition(records[at : at + 1].data.tobytes() + legs.data.tobytes())
        for at, legs in enumerate(legs_by_definition(records, batch.legs))
    ]
