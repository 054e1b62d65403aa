"""One kind's records as a CSV file, with the columns that Parquet has."""

import csv
import io
from typing import Any, BinaryIO

import msgspec
import numpy as np
from numpy.typing import NDArray

from feedhandler.outputs.formats import RECORD_FORMAT
from feedhandler.outputs.text.terminal import printable
from feedhandler.records.batch import legs_by_definition
from feedhandler.records.columns import Column, Meaning, columns_of, labels_of, nulls_of
from feedhandler.records.definition import Leg, read_legs
from feedhandler.records.dtypes import LEG, RECORD_DTYPES, Records
from feedhandler.records.enums import LegSide
from feedhandler.records.prices import format_price


class CsvFile:
    def __init__(self, kind: str, file: BinaryIO) -> None:
        self._kind = kind
        # Excel takes a file for UTF-8 only if it has a byte-order mark.
        self._text = io.TextIOWrapper(file, "utf-8-sig", newline="")
        self._writer = csv.writer(self._text)
        self._writer.writerow(self._cells(np.zeros(0, RECORD_DTYPES[kind]), [], np.zeros(0, LEG)))

    def write(self, records: Records, symbols: tuple[list[str | None], NDArray[Any]], legs: Records) -> None:
        names = [_inert(symbol or "") for symbol in symbols[0]]
        cells = self._cells(records, [names[at] for at in symbols[1]], legs)
        self._writer.writerows(zip(*cells.values(), strict=True))

    def close(self) -> None:
        self._text.detach()

    def _cells(self, records: Records, symbols: list[str], legs: Records) -> dict[str, list[Any]]:
        cells = {"symbol": symbols} | {column.name: _texts(column) for column in columns_of(self._kind, records)}
        if self._kind == "definition":
            cells["legs"] = [_legs_text(read_legs(rows)) for rows in legs_by_definition(records, legs)]
        return cells | {"format": [RECORD_FORMAT] * len(records)}


def _legs_text(legs: tuple[Leg, ...]) -> str:
    """As in JSON Lines."""
    rows = [
        leg._asdict()
        | {"side": str(leg.side) if isinstance(leg.side, LegSide) else leg.side}
        | {name: format_price(value) for name in ("price", "delta") if (value := getattr(leg, name)) is not None}
        for leg in legs
    ]
    return msgspec.json.encode(rows).decode() if rows else ""


def _texts(column: Column) -> list[Any]:
    distinct, places = np.unique(column.values, return_inverse=True)
    match column.meaning:
        case Meaning.PRICE:
            texts = [format_price(price) for price in distinct.tolist()]
        case Meaning.TIME:
            texts = np.datetime_as_string(distinct.astype("M8[ns]"), timezone="UTC").tolist()
        case Meaning.DATE:
            texts = np.datetime_as_string(distinct.astype("M8[D]")).tolist()
        case Meaning.TEXT:
            texts = [_inert(text.partition(b"\0")[0].decode("latin-1")) for text in distinct.tolist()]
        case Meaning():
            texts = [str(value).lower() for value in distinct.tolist()]
        case _:
            labels = labels_of(column.meaning)
            texts = [labels[value] for value in distinct.tolist()]
    if (nulls := nulls_of(column)) is not None:
        places[nulls] = len(texts)
    cells: list[Any] = np.array([*texts, ""], object)[places].tolist()
    return cells


def _inert(text: str) -> str:
    """A spreadsheet would run text that starts like a formula."""
    text = printable(text)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
