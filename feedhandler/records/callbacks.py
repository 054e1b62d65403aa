"""Calls a function for each record."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from feedhandler.records.batch import Batch, arrays_of
from feedhandler.records.enums import KINDS


def dispatch(batches: Iterable[Batch], strategy: object = None, **callbacks: Callable[[Any], object]) -> None:
    """Gives each record, in order, to `on_book`, `on_trade`, `on_state` or the like for its kind.

    These are keyword arguments, or methods of `strategy`. A record is read by field, as in `record["price"]`.
    """
    names = [f"on_{kind}" for kind in KINDS]
    if unknown := callbacks.keys() - names:
        raise TypeError(f"unknown callback {min(unknown)}; there are {', '.join(names)}")
    found = [callbacks.get(name) or getattr(strategy, name, None) for name in names]
    if not any(found):
        raise TypeError("dispatch needs a callback, such as on_book")
    for batch in batches:
        wanted = [
            (call, records) for call, records in zip(found, arrays_of(batch), strict=True) if call and len(records)
        ]
        calls = [(call, record) for call, records in wanted for record in records]
        if len(wanted) > 1:
            order = np.argsort(np.concatenate([records["ordinal"] for _, records in wanted]))
            calls = [calls[index] for index in order.tolist()]
        for call, record in calls:
            call(record)
