"""By how much one line's copy of a packet comes before the other's."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from feedhandler.records.dtypes import Records

# Packets that still await their twin, per line.
MAX_UNMATCHED = 16_384
STEPS_PER_DECADE = 20
_BUCKETS = 11 * STEPS_PER_DECADE


class Race:
    def __init__(self) -> None:
        self._unmatched: list[Records | None] = [None, None]
        # For each line, its wins by the logarithm of the margin in nanoseconds.
        self._wins = np.zeros((2, _BUCKETS), int)
        self._ties = 0

    def add(self, lines: list[Records]) -> None:
        lines = [
            new if old is None else np.concatenate([old, new]) for old, new in zip(self._unmatched, lines, strict=True)
        ]
        _, *places = np.intersect1d(lines[0]["identity"], lines[1]["identity"], return_indices=True)
        leads = lines[1]["time"][places[1]] - lines[0]["time"][places[0]]
        self._ties += int((leads == 0).sum())
        for line, margins in enumerate((leads[leads > 0], -leads[leads < 0])):
            buckets = np.minimum(np.log10(margins) * STEPS_PER_DECADE, _BUCKETS - 1).astype(int)
            self._wins[line] += np.bincount(buckets, minlength=_BUCKETS)
        self._unmatched = [
            np.delete(line, matched)[-MAX_UNMATCHED:] for line, matched in zip(lines, places, strict=True)
        ]

    def summary(self) -> dict[str, Any]:
        """The histogram has two bars a decade, from 1 ns."""
        lines = [
            {"wins": int(wins.sum()), "median": _quantile(wins, 0.5), "p99": _quantile(wins, 0.99)}
            | {"histogram": wins.reshape(-1, STEPS_PER_DECADE // 2).sum(axis=1).tolist()}
            for wins in self._wins
        ]
        return {"ties": self._ties, "A": lines[0], "B": lines[1]}


def _quantile(counts: NDArray[Any], share: float) -> int | None:
    if not counts.any():
        return None
    return round(10 ** ((int(np.searchsorted(counts.cumsum(), share * counts.sum())) + 0.5) / STEPS_PER_DECADE))
