"""The dark pool as a model to explore."""

from collections.abc import Callable, Iterator
from itertools import product
from typing import Any, NamedTuple

from feedhandler.trading.crossing.orders import DarkOrder, Entry, Peg, crossing_size, priority_price
from feedhandler.trading.crossing.pool import DarkPool
from feedhandler.trading.markets import Reference
from feedhandler.trading.matching._engine import Event
from feedhandler.trading.terms import EventKind, OrderSide
from feedhandler.trading.verification.conservation import REJECTION, SHARED_CLAIMS, UNIQUE, Terms, faults
from feedhandler.trading.verification.search import Claim, Step

SOUND_MARKET = "nothing crosses on a recovering, one-sided, crossed, halted or out-of-limits market"
PRICE = "a cross prints at the older order's priority price, within the spread"
RESTRICTIONS = "no cross is a barred self-trade, is below a minimum size, or holds an indication"
NO_CROSS_LEFT = "no cross outlasts the command that made it"
MIDPOINT = "orders can cross at the midpoint"
MOVED = "a move of the market can make a cross"
FIRM_UP = "an indication can be invited, firmed up and filled"

_SOUND = (Reference(-2, 2), Reference(0, 4), Reference(0, 0))
_UNSOUND = (
    Reference(-2, 2, is_normal=False),
    Reference(-2, None),
    Reference(2, -2),
    Reference(-2, 2, is_halted=True),
    Reference(-2, 2, high_limit=1),
)
_KINDS: tuple[dict[str, Any], ...] = (
    {"size": 2},
    {"size": 1, "ioc": True},
    {"size": 1, "price": 1, "no_self_cross": True},
    {"size": 2, "peg": Peg.MID, "min_size": 2, "meets_indications": True},
    {"size": 1, "peg": Peg.NEAR, "trader": 1},
    {"size": 2, "peg": Peg.FAR, "price": 0, "indication": True},
)
_MAX_HELD = 2


class Cancel(NamedTuple):
    id: int


class Wait(NamedTuple):
    """Until every open invite has lapsed."""


Move = DarkOrder | Reference | Cancel | Wait


class State(NamedTuple):
    reference: Reference
    # By id, which is by age.
    orders: dict[int, tuple[DarkOrder, int]]
    # Each open invite's indication, and the orders that were there to cause it.
    invites: tuple[tuple[DarkOrder, frozenset[int]], ...]
    next_id: int


class DarkModel:
    title = "Dark pool"
    bounds = "6 kinds of order a side and their firm-ups, 8 reference markets, 2 resting orders or open invites"
    claims = (
        dict.fromkeys((SOUND_MARKET, PRICE, RESTRICTIONS, NO_CROSS_LEFT), Claim.SAFE)
        | SHARED_CLAIMS
        | dict.fromkeys((MIDPOINT, MOVED, FIRM_UP), Claim.LIVE)
    )

    def __init__(self, pool: Callable[[], DarkPool] = DarkPool) -> None:
        self._pool = pool

    def moves(self, state: State | None) -> Iterator[Move]:
        yield from _SOUND + _UNSOUND
        if state:
            for side, kind in product((OrderSide.BUY, OrderSide.SELL), _KINDS):
                yield DarkOrder(id=state.next_id, side=side, **{"trader": 0, **kind})
            for each, _ in state.invites:
                yield DarkOrder(id=state.next_id, trader=0, side=each.side, size=2, price=0, firms_up=each.id)
            yield from map(Cancel, state.orders)
            yield from [order for order, _ in state.orders.values()][:1]
            yield from [Wait()] * bool(state.invites)

    def step(self, trace: tuple[Move, ...], state: State | None, move: Move) -> Step:
        before, pool = state or State(Reference(), {}, (), 1), self._pool()
        events = _play(pool, (*trace, move))
        buys, sells = pool.book()
        orders = {order.id: (order, size) for order, size in sorted(buys + sells, key=lambda each: each[0].id)}
        known = {order.id: order for order, _ in before.orders.values()} | (
            {move.id: move} if isinstance(move, DarkOrder) else {}
        )
        closed = getattr(move, "firms_up", None)
        invites = () if isinstance(move, Wait) else tuple(each for each in before.invites if each[0].id != closed)
        invites += tuple((known[e.id], frozenset(orders)) for e in events if e.kind is EventKind.INVITED)
        after = State(move if isinstance(move, Reference) else before.reference, orders, invites, before.next_id + 1)
        key = (
            after.reference.spread,
            tuple((o.side, o.price, o.peg, o.size, o.firms_up is None, size) for o, size in orders.values()),
            tuple((each.side, *(order_id in causes for order_id in orders)) for each, causes in invites),
        )
        shown = _shown(before, move, events, after, known, [(order.id, size) for order, size in buys + sells])
        return Step(key if len(orders) + len(invites) <= _MAX_HELD else None, after, shown)

    def describe(self, trace: tuple[Move, ...]) -> list[str]:
        lines = []
        for length, move in enumerate(trace, 1):
            events = _play(self._pool(), trace[:length])
            outcomes = [f"trades {e.size} at {e.price}" for e in events if e.kind == EventKind.TRADE]
            outcomes += [f"invites order {e.id}" for e in events if e.kind == EventKind.INVITED]
            lines.append("; ".join([_words(move), *outcomes]))
        return lines


def _words(move: Move) -> str:
    if isinstance(move, Cancel | Wait):
        return f"cancel order {move.id}" if isinstance(move, Cancel) else "the invites lapse"
    if isinstance(move, Reference):
        return "market: " + ", ".join(
            f"{name} {v}" for name, v in move._asdict().items() if v is not getattr(Reference(), name)
        )
    plain = DarkOrder(id=move.id, trader=move.trader, side=move.side, size=move.size)
    terms = [
        f"{name} {getattr(move, name)}"
        for name in move.__struct_fields__
        if getattr(move, name) != getattr(plain, name)
    ]
    return ", ".join([f"order {move.id}: trader {move.trader} {move.side}s {move.size}", *terms])


def _play(pool: DarkPool, trace: tuple[Move, ...]) -> list[Event]:
    time, events = 0, []
    for move in trace:
        if isinstance(move, DarkOrder):
            events = pool.submit(time, move)
        elif isinstance(move, Reference):
            events = pool.set_reference(time, move)
        elif isinstance(move, Cancel):
            events = pool.cancel(time, move.id)
        else:
            events = pool.advance(time := time + 10**9)
    return events


def _shown(
    before: State,
    move: Move,
    events: list[Event],
    after: State,
    known: dict[int, DarkOrder],
    resting: list[tuple[int, int]],
) -> Iterator[str]:
    if events and events[0].kind is EventKind.REJECTED:
        yield from [REJECTION] * (before.orders != after.orders or len(events) > 1)
        return
    entered = {order_id: size for order_id, (_, size) in before.orders.items()}
    if isinstance(move, DarkOrder):
        yield from [UNIQUE] * (move.id in entered)
        entered[move.id] = move.size
    terms = {o.id: Terms(o.trader, 1 if o.side == OrderSide.BUY else -1, o.price) for o in known.values()}
    yield from faults(terms, entered, events, resting)
    bid, ask = after.reference[:2]
    if after.reference not in _SOUND or bid is None or ask is None:
        yield from [SOUND_MARKET] * any(event.kind in (EventKind.TRADE, EventKind.INVITED) for event in events)
        return
    for trade in (event for event in events if event.kind is EventKind.TRADE):
        pair = older, newer = [known[order_id] for order_id in sorted((trade.id, trade.resting_id))]
        yield from [PRICE] * (trade.price != priority_price(older, (bid, ask)) or not bid <= trade.price <= ask)
        for order in pair:
            is_barred = order.no_self_cross and older.trader == newer.trader
            yield from [RESTRICTIONS] * (
                order.indication or is_barred or trade.size < min(order.min_size, entered[order.id])
            )
            yield from [FIRM_UP] * (order.firms_up is not None)
            entered[order.id] -= trade.size
        yield from [MIDPOINT] * (older.peg == Peg.MID and bid < trade.price < ask)
        yield from [MOVED] * (isinstance(move, Reference) and before.reference in _SOUND)
    entries = [Entry(order, order.id, size, order.side == OrderSide.BUY) for order, size in after.orders.values()]
    for buy, sell in product(entries, entries):
        # An order with an invite open need not cause another.
        is_due = (
            buy.is_buy and not sell.is_buy and not (after.invites and buy.order.indication != sell.order.indication)
        )
        if is_due and priority_price(buy.order, (bid, ask)) >= priority_price(sell.order, (bid, ask)):
            yield from [NO_CROSS_LEFT] * bool(crossing_size(buy, sell, (bid, ask), 1))
