"""Records as Arrow tables."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from feedhandler.extras import require
from feedhandler.records.columns import Column, Meaning, columns_of, labels_of, nulls_of
from feedhandler.records.dtypes import Records

pa = require("pyarrow")
TABLE_FORMAT = 1
# Symbols, and which of them each record has.
Symbols = tuple[Sequence[str | None], NDArray[Any]]


def batch_tables(batch: Mapping[str, Records], legs: Records, symbols: Mapping[int, str]) -> dict[str, Any]:
    names = batch["definition"][["security_id", "symbol"]].tolist()
    defined = {key: symbol.decode("latin-1") for key, symbol in names}
    tables = {}
    for kind, records in batch.items():
        if len(records):
            ids, places = np.unique(records["security_id"], return_inverse=True)
            tables[kind] = table_of(
                kind, records, ([symbols.get(key) or defined.get(key) for key in ids.tolist()], places), legs
            )
    return tables


def table_of(kind: str, records: Records, symbols: Symbols, legs: Records) -> Any:
    arrays = {"symbol": pa.array(symbols[0], pa.string()).take(symbols[1])}
    arrays |= {column.name: _array(column) for column in columns_of(kind, records)}
    if kind == "definition":
        arrays["legs"] = _leg_lists(records["leg_count"], legs)
    return pa.table(arrays, metadata={"feedhandler.format": str(TABLE_FORMAT), "feedhandler.kind": kind})


def _leg_lists(counts: NDArray[Any], legs: Records) -> Any:
    columns = list(columns_of("leg", legs[["security_id", "side", "ratio", "price", "delta"]]))
    rows = pa.StructArray.from_arrays([_array(each) for each in columns], [each.name for each in columns])
    return pa.ListArray.from_arrays(np.append(0, np.cumsum(counts, dtype="i4")).astype("i4"), rows)


def _array(column: Column) -> Any:
    values, nulls = np.ascontiguousarray(column.values), nulls_of(column)
    match column.meaning:
        case Meaning.PRICE:
            assert nulls is not None
            # A decimal is its scaled integer, widened to 128 bits.
            words = np.stack([values, values >> 63], axis=1)
            buffers = [pa.py_buffer(np.packbits(~nulls, bitorder="little")), pa.py_buffer(words)]
            return pa.Array.from_buffers(pa.decimal128(19, 9), len(values), buffers)
        case Meaning.TIME:
            return pa.array(values.view("i8"), pa.timestamp("ns", "UTC"), mask=nulls)
        case Meaning.DATE:
            return pa.array(values.astype("i4"), pa.date32(), mask=nulls)
        case Meaning.TEXT:
            return pa.array([text.partition(b"\0")[0].decode("latin-1") for text in values.tolist()], pa.string())
        case Meaning():
            return pa.array(values, mask=nulls)
    return _labels(column.meaning).take(values)


@cache
def _labels(codes: Any) -> Any:
    return pa.array(labels_of(codes))
