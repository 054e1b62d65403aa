"""Each instrument's spells in recovery, and its prices over time."""

from collections import Counter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from feedhandler.records.batch import Batch
from feedhandler.records.dtypes import Records
from feedhandler.records.enums import Reason, State
from feedhandler.records.prices import NO_PRICE, PRICE_SCALE

MAX_SPANS = 24


def _look_up(sorted_ids: NDArray[Any], records: Records) -> tuple[NDArray[Any], NDArray[Any]]:
    """Each record's place among the ids, and whether it is there. On small batches, np.isin is many times slower."""
    places = sorted_ids.searchsorted(records["security_id"])
    return places, np.append(sorted_ids, 2**32)[places] == records["security_id"]


class Spans:
    """Past the limit, the two spells that are closest together become one."""

    def __init__(self, security_ids: set[int], start: int) -> None:
        self.spans: dict[int, list[list[Any]]] = {security_id: [] for security_id in security_ids}
        self.counts: Counter[int] = Counter()
        self._start, self._ids = start, np.array(sorted(security_ids), int)

    def add(self, states: Records) -> None:
        chosen = states[_look_up(self._ids, states)[1]]
        for key, time, state, reason in chosen[["security_id", "receive_time", "state", "reason"]].tolist():
            spans, seconds = self.spans[key], round((time - self._start) / 1e9, 6)
            is_open = bool(spans) and spans[-1][1] is None
            if state == State.NORMAL and is_open:
                spans[-1][1], spans[-1][3] = seconds, str(Reason(reason))
            elif state == State.IN_RECOVERY and not is_open:
                self.counts[key] += 1
                spans.append([seconds, None, str(Reason(reason)), None])
                if len(spans) > MAX_SPANS:
                    at = min(range(1, MAX_SPANS), key=lambda index: spans[index][0] - spans[index - 1][1])
                    spans[at - 1 : at + 1] = [[spans[at - 1][0], spans[at][1], "several", "several"]]


class Prices:
    """The last bid, ask and trade in each bin."""

    def __init__(self, security_ids: set[int], start: int, width: int, bins: int) -> None:
        self._ids = np.array(sorted(security_ids), int)
        self._start, self._width, self._bins = start, width, bins
        # Infinity marks a bin with no news, and NaN a side that is empty or unknown.
        self._values = np.full((3, len(self._ids), bins), np.inf)

    def add(self, batch: Batch) -> None:
        books, trades = batch.books, batch.trades
        self._note(books, {0: books["bids"]["price"][:, 0], 1: books["asks"]["price"][:, 0]})
        self._note(trades, {2: trades["price"]})

    def of(self, security_id: int, display_factor: int | None) -> list[list[list[float | None]]]:
        """For each of the three, (bin, price) where it changes. The floats only place points on a chart."""
        scale = (display_factor or PRICE_SCALE) / PRICE_SCALE**2
        found = []
        for kind, row in enumerate(self._values[:, np.searchsorted(self._ids, security_id)]):
            points: list[list[float | None]] = []
            for index in np.flatnonzero(~np.isinf(row)).tolist():
                price = None if np.isnan(row[index]) else float(f"{row[index] * scale:.10g}")
                if kind == 2 or not points or points[-1][1] != price:
                    points.append([index, price])
            found.append(points)
        return found

    def _note(self, records: Records, prices_by_kind: dict[int, NDArray[Any]]) -> None:
        if not len(records):
            return
        rows, chosen = _look_up(self._ids, records)
        bins = ((records["receive_time"][chosen].astype(int) - self._start) // self._width).clip(0, self._bins - 1)
        for kind, prices in prices_by_kind.items():
            self._values[kind, rows[chosen], bins] = np.where(prices == NO_PRICE, np.nan, prices)[chosen]
