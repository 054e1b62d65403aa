"""Whether a ranking of dark orders is transitive, over every triple of a small universe."""

from collections.abc import Callable
from itertools import permutations, product

from feedhandler.trading.crossing.orders import DarkOrder, Entry, Peg, Spread, priority_price, rank
from feedhandler.trading.terms import OrderSide
from feedhandler.trading.verification.search import Claim, Result, Section

Outranks = Callable[[Entry, Entry], bool]
_SPREAD: Spread = (0, 2)
_PRICINGS = ((1, Peg.NONE), (None, Peg.MID), (3, Peg.NONE), (None, Peg.NEAR))


def our_ranking(one: Entry, other: Entry) -> bool:
    return rank(one, _SPREAD) < rank(other, _SPREAD)


def published_ranking(one: Entry, other: Entry) -> bool:
    """UBS's Form ATS of 2015: at one price, two indications go by size first, and any other pair by time."""
    prices = [priority_price(each.order, _SPREAD) * (1 if each.is_buy else -1) for each in (one, other)]
    if prices[0] != prices[1]:
        return prices[0] > prices[1]
    if one.order.indication and other.order.indication and one.remaining != other.remaining:
        return one.remaining > other.remaining
    return one.sequence < other.sequence


def check_rankings(ours: Outranks = our_ranking) -> Section:
    triples = [
        [
            Entry(
                DarkOrder(id=time, trader=0, side=side, size=size, price=price, peg=peg, indication=is_indication),
                time,
                size,
                side == OrderSide.BUY,
            )
            for time, ((price, peg), size, is_indication) in enumerate(kinds, 1)
        ]
        for side in (OrderSide.BUY, OrderSide.SELL)
        for kinds in product(product(_PRICINGS, (1, 2), (False, True)), repeat=3)
    ]
    tied = next((t for t in triples if ours(t[0], t[1]) == ours(t[1], t[0]) or ours(t[0], t[0])), None)
    results = [
        Result("our ranking is transitive", Claim.SAFE, len(triples), _counterexample(triples, ours)),
        Result(
            "our ranking puts exactly one of any two orders first",
            Claim.SAFE,
            len(triples),
            None if tied is None else _words(tied[:2]),
        ),
        Result(
            "the published ranking is transitive",
            Claim.FALSE,
            len(triples),
            _counterexample(triples, published_ranking),
        ),
    ]
    return Section(
        "Dark pool ranking",
        "any 3 orders of a side: 4 pricings, sizes 1 and 2, firm or indication",
        6 * len(triples),
        results,
    )


def _counterexample(triples: list[list[Entry]], outranks: Outranks) -> list[str] | None:
    for triple in triples:
        for a, b, c in permutations(triple):
            if outranks(a, b) and outranks(b, c) and not outranks(a, c):
                first, second, third = a.sequence, b.sequence, c.sequence
                return [
                    *_words(triple),
                    f"{first} outranks {second} and {second} outranks {third}, but {first} does not outrank {third}",
                ]
    return None


def _words(entries: list[Entry]) -> list[str]:
    return [
        f"at time {each.sequence}, {'an indication' if each.order.indication else 'a firm order'} to {each.order.side} "
        f"{each.remaining} at {priority_price(each.order, _SPREAD)}"
        for each in entries
    ]
