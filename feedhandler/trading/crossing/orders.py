"""A dark order, and the rules that say how it ranks and whom it may meet."""

from dataclasses import dataclass

import msgspec

from feedhandler.records.enums import Labelled
from feedhandler.trading.terms import OrderSide

CATEGORIES = frozenset({1, 2, 3, 4})
Spread = tuple[int, int]
Rank = tuple[int, bool, int, int]


class Peg(Labelled):
    NONE = 0
    NEAR = 1
    MID = 2
    FAR = 3


class DarkOrder(msgspec.Struct, frozen=True, kw_only=True):
    """With no price and no peg it is a market order. docs/trading.md explains each field."""

    id: int
    trader: int
    side: OrderSide
    size: int
    price: int | None = None
    peg: Peg = Peg.NONE
    ioc: bool = False
    expires_at: int | None = None
    locate: bool = False
    indication: bool = False
    firms_up: int | None = None
    category: int = 4
    principal: bool = False

    no_self_cross: bool = False
    no_principal: bool = False
    round_lots_only: bool = False
    no_locked: bool = False
    midpoint_only: bool = False
    meets_indications: bool = False
    min_size: int = 0
    contra_categories: frozenset[int] = CATEGORIES


@dataclass(slots=True, eq=False)
class Entry:
    """An order in the pool. `sequence` is its time priority, which no two share."""

    order: DarkOrder
    sequence: int
    remaining: int
    is_buy: bool
    # The size for which it has caused invites that are still open.
    invited: int = 0


def priority_price(order: DarkOrder, spread: Spread) -> int:
    """No order ranks beyond the far side, which makes all marketable orders equals."""
    near, far = spread if order.side == OrderSide.BUY else spread[::-1]
    price = near if order.peg == Peg.NEAR else sum(spread) // 2 if order.peg == Peg.MID else far
    if order.price is None:
        return price
    return min(price, order.price) if order.side == OrderSide.BUY else max(price, order.price)


def rank(entry: Entry, spread: Spread) -> Rank:
    """Lower goes first. Being a key, it is transitive; ending in the sequence, it has no ties."""
    price, is_indication = priority_price(entry.order, spread), entry.order.indication
    return -price if entry.is_buy else price, is_indication, -entry.remaining * is_indication, entry.sequence


def crossing_size(one: Entry, other: Entry, spread: Spread, round_lot: int) -> int:
    """How much two orders whose prices meet may cross, or be invited for, given both their restrictions."""
    if not (_accepts(one, other.order, spread) and _accepts(other, one.order, spread)):
        return 0
    size = min(one.remaining, other.remaining)
    if one.order.round_lots_only or other.order.round_lots_only:
        size -= size % round_lot
    return size if all(size >= min(each.order.min_size, each.remaining) for each in (one, other)) else 0


def _accepts(entry: Entry, contra: DarkOrder, spread: Spread) -> bool:
    order = entry.order
    may_invite = order.indication or (order.meets_indications and not order.ioc and entry.invited < entry.remaining)
    return not (
        (contra.indication and not may_invite)
        or contra.category not in order.contra_categories
        or (order.no_self_cross and order.trader == contra.trader)
        or (order.no_principal and contra.principal)
        or (order.no_locked and spread[0] == spread[1] and (order.peg or contra.peg))
        or (order.midpoint_only and order.peg == Peg.MID and priority_price(order, spread) != sum(spread) // 2)
    )
