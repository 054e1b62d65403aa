"""The checks that both engines share, made on one command's events and the books around it."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from feedhandler.trading.matching._engine import Event
from feedhandler.trading.terms import EventKind
from feedhandler.trading.verification.search import Claim

POSITIVE = "resting and traded sizes are positive"
WITHIN_LIMITS = "a trade's price is within both limits"
UNIQUE = "ids are unique"
CONSERVED = "entered = filled + cancelled + resting, for each order"
ZERO_SUM = "positions and cash sum to zero"
REJECTION = "a rejected command changes nothing"
SHARED_CLAIMS = dict.fromkeys((POSITIVE, WITHIN_LIMITS, UNIQUE, CONSERVED, ZERO_SUM, REJECTION), Claim.SAFE)


class Terms(NamedTuple):
    """An order as the search sent it, not as an engine reports it. `sign` is 1 for a buy."""

    trader: int
    sign: int
    limit: int | None


def faults(
    terms: Mapping[int, Terms], entered: Mapping[int, int], events: Sequence[Event], after: Sequence[tuple[int, int]]
) -> Iterator[str]:
    """`entered` is each order's size going in, resting or new; `after` the (id, size) of all that rest."""
    resting = dict(after)
    if len(resting) < len(after):
        yield UNIQUE
    if after and min(resting.values()) <= 0:
        yield POSITIVE
    # What left each order other than by a cancel, by the books alone.
    gone = {order_id: size - resting.get(order_id, 0) for order_id, size in entered.items()}
    filled: defaultdict[int, int] = defaultdict(int)
    paid: defaultdict[int, int] = defaultdict(int)
    for event in events:
        kind = event.kind
        if kind is EventKind.TRADE:
            if event.size <= 0:
                yield POSITIVE
            for order_id in (event.id, event.resting_id):
                _, sign, limit = terms[order_id]
                filled[order_id] += event.size
                paid[order_id] += sign * event.size * event.price
                if limit is not None and sign * event.price > sign * limit:
                    yield WITHIN_LIMITS
        elif kind is EventKind.CANCELLED or kind is EventKind.INVITED:
            gone[event.id] = gone.get(event.id, 0) - event.size
    if not resting.keys() <= entered.keys() or any(size != filled[order_id] for order_id, size in gone.items()):
        yield CONSERVED
    if sum(terms[order_id].sign * size for order_id, size in gone.items()) or sum(paid.values()):
        yield ZERO_SUM
