"""CME's tables of variable ticks."""

import tomllib
from bisect import bisect_left
from decimal import Decimal
from itertools import pairwise
from os import PathLike
from typing import Any, NamedTuple

from feedhandler.errors import InputError
from feedhandler.records.prices import parse_price
from feedhandler.text_files import read_text


class TickTable(NamedTuple):
    """Each tick applies up to its limit, on either side of zero. The last has none."""

    up_to: tuple[int, ...]
    ticks: tuple[int, ...]

    def tick_at(self, price: int) -> int:
        return self.ticks[bisect_left(self.up_to, abs(price))]


def _table(up_to: list[Any], ticks: list[Any]) -> TickTable:
    table = TickTable(tuple(map(parse_price, up_to)), tuple(map(parse_price, ticks)))
    if len(ticks) != len(up_to) + 1:
        raise ValueError("`ticks` must have one more entry than `up_to`")
    if min(table.ticks) <= 0 or any(low >= high for low, high in pairwise((0, *table.up_to))):
        raise ValueError("ticks must be positive, and `up_to` must rise from above 0")
    return table


# By tick rule, in wire units.
TICK_TABLES = {
    1: _table([500], [5, 10]),
    2: _table([5], ["0.5", 1]),
    3: _table([10], [1, 2]),
    4: _table([500], [5, 25]),
    10: _table([300], [5, 25]),
    11: _table([300], [5, 10]),
    12: _table([5], ["0.25", "0.5"]),
    13: _table([25], [1, 5]),
    17: _table([500, 2000, 10_000], [5, 10, 25, 50]),
}


def add_tick_tables(path: str | PathLike[str]) -> None:
    """Adds the tables of a TOML file to those that this process knows, or replaces them. See docs/definitions.md.

    Raises:
        InputError: the file cannot be used. No table of it is then added.
    """
    try:
        given = tomllib.loads(read_text(path), parse_float=Decimal)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None
    if not given:
        raise InputError(f"{path}: holds no tick table")
    tables = {}
    for rule, fields in given.items():
        try:
            tables[_rule(rule)] = _table(**_lists(fields))
        except ValueError as error:
            raise InputError(f"{path}: table {rule[:40]!r}: {error}") from None
    TICK_TABLES.update(tables)


def _rule(text: str) -> int:
    if not (text.isascii() and text.isdigit() and len(text) <= 3 and 1 <= int(text) <= 255):
        raise ValueError("its name must be a tick rule, from 1 to 255")
    return int(text)


def _lists(fields: Any) -> dict[str, list[Any]]:
    lists = {"up_to": [], **fields} if isinstance(fields, dict) else {}
    if set(lists) != {"up_to", "ticks"} or not all(isinstance(each, list) for each in lists.values()):
        raise ValueError("it must hold two lists, `up_to` and `ticks`")
    return lists
