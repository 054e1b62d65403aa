"""What each field of a record means, for the outputs that have typed, flat columns."""

from collections.abc import Iterator
from enum import Enum, IntEnum, auto
from typing import Any, NamedTuple

from numpy.typing import NDArray

from feedhandler.records import enums
from feedhandler.records.dtypes import Records


class Meaning(Enum):
    PLAIN = auto()
    PRICE = auto()
    # Null when negative, or as large as can be.
    COUNT = auto()
    TIME = auto()
    DATE = auto()
    TEXT = auto()
    # Null when 0.
    ID = auto()


class Column(NamedTuple):
    name: str
    meaning: Meaning | type[IntEnum]
    values: NDArray[Any]
    # Where it is null, whatever its value.
    absent: NDArray[Any] | None = None


_BY_ENDING = {
    Meaning.PRICE: ("price", "tick", "display_factor", "contract_size", "_value", "delta"),
    Meaning.COUNT: ("size", "orders", "trade_id", "priority"),
    Meaning.TIME: ("_time",),
    Meaning.DATE: ("_date",),
    Meaning.ID: ("channel", "underlying_id"),
}
_CODES: dict[str, type[IntEnum]] = {
    "state": enums.State,
    "reason": enums.Reason,
    "aggressor": enums.Aggressor,
    "put_or_call": enums.PutOrCall,
    "instrument_class": enums.InstrumentClass,
    "leg.side": enums.LegSide,
    "side": enums.Side,
    "statistic": enums.Statistic,
    "trading_status": enums.TradingStatus,
    "halt_reason": enums.HaltReason,
    "event": enums.TradingEvent,
    "implied_matching": enums.ImpliedMatching,
    "scope": enums.Scope,
    "against": enums.AuditBasis,
    "trade.action": enums.TradeAction,
    "definition.action": enums.DefinitionAction,
    "order.action": enums.OrderAction,
    "quote_request.side": enums.RequestSide,
}


def columns_of(kind: str, records: Records) -> Iterator[Column]:
    """A book's rows become bid_price_1 and so on. An empty row has size 0, and an unknown one a null size."""
    for name in records.dtype.names or ():
        values = records[name]
        if values.ndim == 2:
            for row in range(values.shape[1]):
                yield from _level_columns(values[:, row], f"{name.removesuffix('s')}_{{}}_{row + 1}")
        elif name.startswith("third_"):
            yield from _level_columns(values, f"{name.removeprefix('third_')}_{{}}_3")
        elif values.dtype.names:
            yield from _level_columns(values, f"{name}_{{}}")
        elif kind == "bbo" and name.startswith(("bid_", "ask_")):
            yield Column(name, _meaning(kind, name, values), values, records["state"] != enums.State.NORMAL)
        else:
            yield Column(name, _meaning(kind, name, values), values)


def _level_columns(levels: Records, pattern: str) -> Iterator[Column]:
    for part in levels.dtype.names or ():
        if part != "known":
            yield Column(
                pattern.format(part),
                Meaning.PRICE if part == "price" else Meaning.COUNT,
                levels[part],
                ~levels["known"],
            )


def _meaning(kind: str, name: str, values: NDArray[Any]) -> Meaning | type[IntEnum]:
    if values.dtype.kind == "S":
        return Meaning.TEXT
    by_ending = next((meaning for meaning, endings in _BY_ENDING.items() if name.endswith(endings)), Meaning.PLAIN)
    return _CODES.get(f"{kind}.{name}") or _CODES.get(name) or by_ending


def nulls_of(column: Column) -> NDArray[Any] | None:
    values, largest = column.values, 2**63 - 1
    match column.meaning:
        case Meaning.PRICE:
            nulls = values == largest
        case Meaning.COUNT:
            nulls = (values < 0) | (values.astype("i8", copy=False) == largest)
        case Meaning.TIME:
            nulls = (values == 0) | (values >= largest)
        case Meaning.DATE | Meaning.ID:
            nulls = values == 0
        case _:
            return None
    found: NDArray[Any] = nulls if column.absent is None else nulls | column.absent
    return found


def labels_of(codes: type[IntEnum]) -> list[str]:
    """By value. One that has no name is its number."""
    names = {int(member): str(member) for member in codes}
    return [names.get(value, str(value)) for value in range(256)]
