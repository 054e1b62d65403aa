"""Breadth-first search, so that the first trace to show something is a shortest one."""

from collections import deque
from collections.abc import Hashable, Iterable, Sequence
from enum import Enum
from typing import Any, NamedTuple, Protocol


class Claim(Enum):
    SAFE = "safe"
    LIVE = "live"
    FALSE = "expected to fail"


class Result(NamedTuple):
    """`trace` breaks a property, or for a live one reaches its goal."""

    name: str
    claim: Claim
    states: int
    trace: Sequence[str] | None

    @property
    def is_as_expected(self) -> bool:
        return (self.trace is None) == (self.claim == Claim.SAFE)


class Section(NamedTuple):
    title: str
    bounds: str
    steps: int
    results: list[Result]


class Step(NamedTuple):
    """States with one `key` behave alike. None is a state past the bounds, which is checked but not explored."""

    key: Hashable | None
    state: Any
    # The names of the claims for which this step is a witness.
    shown: Iterable[str]


class Model(Protocol):
    title: str
    bounds: str
    claims: dict[str, Claim]

    def moves(self, state: Any) -> Iterable[Any]:
        """The first state is None."""

    def step(self, trace: tuple[Any, ...], state: Any, move: Any) -> Step:
        """Runs the trace on a fresh engine, and then the move."""

    def describe(self, trace: tuple[Any, ...]) -> list[str]: ...


def explore(model: Model, stop_at: str | None = None) -> Section:
    frontier: deque[tuple[tuple[Any, ...], Any]] = deque([((), None)])
    seen: set[Hashable] = set()
    witnesses: dict[str, tuple[Any, ...]] = {}
    steps = 0
    while frontier and stop_at not in witnesses:
        trace, state = frontier.popleft()
        for move in model.moves(state):
            key, after, shown = model.step(trace, state, move)
            steps += 1
            for name in shown:
                witnesses.setdefault(name, (*trace, move))
            if key is not None and key not in seen:
                seen.add(key)
                frontier.append(((*trace, move), after))
    assert witnesses.keys() <= model.claims.keys()
    results = [
        Result(name, claim, len(seen), model.describe(witnesses[name]) if name in witnesses else None)
        for name, claim in model.claims.items()
    ]
    return Section(model.title, model.bounds, steps, results)
