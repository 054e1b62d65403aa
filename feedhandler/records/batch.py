"""A batch of records."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from feedhandler.records._consolidate import consolidate_records
from feedhandler.records.dtypes import CONSOLIDATED, RECORD_DTYPES
from feedhandler.records.enums import KINDS

Records = NDArray[np.void]

_DTYPES = [RECORD_DTYPES[kind] for kind in KINDS]
_EMPTY = [np.frombuffer(b"", dtype) for dtype in _DTYPES]


class Batch:
    """One numpy structured array per kind of record. `ordinal` gives their order across kinds.

    The arrays own their memory, so they may be kept after the next batch arrives.
    """

    __slots__ = ("bbos", "books", "definitions", "states", "trades")

    books: Records
    bbos: Records
    trades: Records
    states: Records
    definitions: Records

    def __init__(self, memory: Sequence[Any]) -> None:
        self.books, self.bbos, self.trades, self.states, self.definitions = [
            empty if part is None else np.frombuffer(part, dtype)
            for part, dtype, empty in zip(memory, _DTYPES, _EMPTY, strict=True)
        ]

    def __len__(self) -> int:
        return sum(map(len, arrays_of(self)))

    def __repr__(self) -> str:
        counts = ", ".join(f"{len(array)} {kind}" for kind, array in zip(KINDS, arrays_of(self), strict=True))
        return f"<Batch: {counts}>"


def arrays_of(batch: Batch) -> tuple[Records, ...]:
    """In the order of KINDS."""
    return batch.books, batch.bbos, batch.trades, batch.states, batch.definitions


def consolidate(books: Records) -> Records:
    """Merges each book record's outright and implied levels on price, into `bids` and `asks` at its depth."""
    books = np.asarray(books)
    dtype = RECORD_DTYPES["book"]
    if books.dtype.names != dtype.names:
        raise TypeError("consolidate takes book records, such as batch.books")
    # Some numpy operations repack structured arrays, so the layout is restored first.
    rows = consolidate_records(np.ascontiguousarray(books, dtype))
    return np.frombuffer(rows, CONSOLIDATED).reshape(books.shape)
