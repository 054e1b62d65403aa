"""One instrument's current book, as plain Python values."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from feedhandler.records.batch import Records, consolidate
from feedhandler.records.dtypes import RECORD_DTYPES
from feedhandler.records.enums import Reason, State
from feedhandler.records.prices import NO_COUNT, NO_PRICE


class Level(NamedTuple):
    price: int
    size: int
    orders: int | None = None


Side = tuple[Level | None, ...]


@dataclass(frozen=True, slots=True, kw_only=True)
class Book:
    """Each side runs best first. Empty rows are left off, and None is a level still unknown."""

    security_id: int
    channel: int | None
    symbol: str | None
    display_factor: int | None
    state: State
    reason: Reason | None
    rpt_seq: int
    bids: Side
    asks: Side
    implied_bids: Side
    implied_asks: Side
    consolidated_bids: Side
    consolidated_asks: Side


def read_book(book_record: bytes, definition_record: bytes | None, reason: int) -> Book:
    record = np.frombuffer(book_record, RECORD_DTYPES["book"])
    merged = consolidate(record)
    symbol = display_factor = None
    if definition_record is not None:
        definition = np.frombuffer(definition_record, RECORD_DTYPES["definition"])
        symbol = definition["symbol"].item().decode("latin-1")
        display_factor = definition["display_factor"].item()
    return Book(
        security_id=record["security_id"].item(),
        channel=record["channel"].item() or None,
        symbol=symbol,
        display_factor=None if display_factor == NO_PRICE else display_factor,
        state=State(record["state"].item()),
        reason=Reason(reason) if reason else None,
        rpt_seq=record["rpt_seq"].item(),
        bids=_side(record["bids"]),
        asks=_side(record["asks"]),
        implied_bids=_side(record["implied_bids"]),
        implied_asks=_side(record["implied_asks"]),
        consolidated_bids=_side(merged["bids"]),
        consolidated_asks=_side(merged["asks"]),
    )


def _side(rows: Records) -> Side:
    levels: list[Level | None] = []
    for price, size, *orders, known in rows[0].tolist():
        if known and price == NO_PRICE:
            break
        levels.append(Level(price, size, *(count for count in orders if count != NO_COUNT)) if known else None)
    return tuple(levels)
