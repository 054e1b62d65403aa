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


class _Kind:
    def __init__(self, kind: str) -> None:
        self._index = KINDS.index(kind)

    def __get__(self, batch: "Batch | None", owner: type) -> Records:
        return (_EMPTY if batch is None else batch._arrays)[self._index]


class Batch:
    """One numpy structured array per kind of record. `ordinal` gives their order across kinds.

    The arrays own their memory, so they may be kept after the next batch arrives.
    """

    __slots__ = ("_arrays",)

    books = _Kind("book")
    bbos = _Kind("bbo")
    trades = _Kind("trade")
    states = _Kind("state")
    definitions = _Kind("definition")
    orders = _Kind("order")
    order_states = _Kind("order_state")
    fills = _Kind("fill")
    statistics = _Kind("statistic")
    statuses = _Kind("status")
    quote_requests = _Kind("quote_request")
    audits = _Kind("audit")

    def __init__(self, memory: Sequence[Any]) -> None:
        self._arrays = _EMPTY.copy()
        for index, part in enumerate(memory):
            if part is not None:
                self._arrays[index] = np.frombuffer(part, _DTYPES[index])

    def __len__(self) -> int:
        return sum(map(len, arrays_of(self)))

    def __repr__(self) -> str:
        counts = ", ".join(
            f"{len(array)} {kind}" for kind, array in zip(KINDS, arrays_of(self), strict=True) if len(array)
        )
        return f"<Batch: {counts}>"


def arrays_of(batch: Batch) -> list[Records]:
    """In the order of KINDS."""
    return batch._arrays


def consolidate(books: Records) -> Records:
    """Merges each book record's outright and implied levels on price, into `bids` and `asks` at its depth."""
    books = np.asarray(books)
    dtype = RECORD_DTYPES["book"]
    if books.dtype.names != dtype.names:
        raise TypeError("consolidate takes book records, such as batch.books")
    # Some numpy operations repack structured arrays, so the layout is restored first.
    rows = consolidate_records(np.ascontiguousarray(books, dtype))
    return np.frombuffer(rows, CONSOLIDATED).reshape(books.shape)
