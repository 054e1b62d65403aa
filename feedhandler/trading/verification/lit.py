"""The lit book as a model to explore."""

from collections.abc import Callable, Iterator
from itertools import product
from typing import NamedTuple, cast

from feedhandler.trading.matching._engine import Event, MatchingEngine
from feedhandler.trading.terms import EventKind, Op, OrderSide, OrderType, RestingOrder, SelfTrade
from feedhandler.trading.verification.conservation import REJECTION, SHARED_CLAIMS, UNIQUE, Terms, faults
from feedhandler.trading.verification.search import Claim, Step

UNCROSSED = "the book is never locked or crossed, so no cross outlasts its command"
NO_SELF_TRADE = "no trader trades with itself"
PRIORITY = "trades take the best price, then the oldest order, at its price"
ORDER_TYPES = "IOC and market never rest, FOK is whole or nothing, post-only never trades"
LIFT = "a buy can lift the ask"
HIT = "a sell can hit the bid"
PARTIAL = "an order can be partly filled and rest"
ONE_PRICE = "all trades have one price"

_SIZES, _TRADERS, _SIDES = (1, 2), (0, 1), (OrderSide.BUY, OrderSide.SELL)
Book = tuple[list[RestingOrder], list[RestingOrder]]


class Move(NamedTuple):
    op: Op
    id: int
    trader: int = 0
    side: OrderSide = OrderSide.NONE
    price: int | None = None
    size: int = 0
    type: OrderType = OrderType.LIMIT


class Setup(NamedTuple):
    policy: SelfTrade
    prices: tuple[int, ...]
    most_resting: int


_SETUPS = (*(Setup(policy, (-1, 0, 1), 2) for policy in SelfTrade), Setup(SelfTrade.CANCEL_RESTING, (0, 1), 3))


class State(NamedTuple):
    setup: Setup
    book: Book
    next_id: int


class LitModel:
    title = "Lit book"
    bounds = "2 traders, sizes 1 and 2; 2 resting orders on 3 prices under each self-trade policy, and 3 on 2 prices"
    claims = (
        dict.fromkeys((UNCROSSED, NO_SELF_TRADE, PRIORITY, ORDER_TYPES), Claim.SAFE)
        | SHARED_CLAIMS
        | dict.fromkeys((LIFT, HIT, PARTIAL), Claim.LIVE)
        | {ONE_PRICE: Claim.FALSE}
    )

    def __init__(self, engine: Callable[[SelfTrade], MatchingEngine] = MatchingEngine) -> None:
        self._engine = engine

    def moves(self, state: State | None) -> Iterator[Move | Setup]:
        if state is None:
            yield from _SETUPS
            return
        prices = state.setup.prices
        for trader, side, size, kind in product(_TRADERS, _SIDES, _SIZES, OrderType):
            for price in [None] if kind == OrderType.MARKET else prices:
                yield Move(Op.NEW, state.next_id, trader, side, price, size, kind)
        for order in state.book[0] + state.book[1]:
            yield Move(Op.CANCEL, order.id)
            yield Move(Op.NEW, order.id, 0, OrderSide.BUY, prices[0], 1)
            yield from (Move(Op.REPLACE, order.id, price=price, size=size) for price, size in product(prices, _SIZES))
        yield from (Move(Op.CANCEL_ALL, 0, trader) for trader in _TRADERS)
        yield Move(Op.CANCEL, state.next_id)
        yield Move(Op.NEW, state.next_id, 0, OrderSide.BUY, 0, 0)

    def step(self, trace: tuple[Move, ...], state: State | None, move: Move | Setup) -> Step:
        if state is None or isinstance(move, Setup):
            return Step((move, (), ()), State(cast(Setup, move), ([], []), 1), ())
        engine = self._engine(state.setup.policy)
        engine.add_symbol()
        for earlier in trace[1:]:
            _apply(engine, earlier)
        events, (bids, asks) = _apply(engine, move), engine.book(0)
        # Traders are interchangeable, so the first in the book is always called 0.
        first = (bids + asks)[0].trader if bids or asks else 0
        key = (state.setup, *(tuple([(o.trader ^ first, o.price, o.size) for o in side]) for side in (bids, asks)))
        is_within = len(bids) + len(asks) <= state.setup.most_resting
        after = State(state.setup, (bids, asks), state.next_id + 1)
        return Step(key if is_within else None, after, _shown(state.book, move, events, after.book))

    def describe(self, trace: tuple[Move, ...]) -> list[str]:
        policy = cast(Setup, trace[0]).policy
        engine, lines = self._engine(policy), [f"self-trade policy {policy}"]
        engine.add_symbol()
        for move in trace[1:]:
            terms = f"{move.size} at {move.price}" if move.price is not None else move.size
            line = {
                Op.NEW: f"order {move.id}: trader {move.trader} {move.side}s {terms}, {move.type}",
                Op.CANCEL: f"cancel order {move.id}",
                Op.REPLACE: f"replace order {move.id} with {terms}",
                Op.CANCEL_ALL: f"cancel all of trader {move.trader}",
            }[move.op]
            trades = [f"trades {e.size} at {e.price}" for e in _apply(engine, move) if e.kind == EventKind.TRADE]
            lines.append("; ".join([line, *trades]))
        return lines


def _apply(engine: MatchingEngine, move: Move) -> list[Event]:
    if move.op is Op.NEW:
        return engine.submit(0, move.id, move.trader, 0, move.side, move.price, move.size, move.type)
    if move.op is Op.REPLACE:
        return engine.replace(0, move.id, move.price, move.size)
    return engine.cancel(0, move.id) if move.op is Op.CANCEL else engine.cancel_all(0, trader=move.trader)


def _shown(before: Book, move: Move, events: list[Event], after: Book) -> Iterator[str]:
    if events and events[0].kind is EventKind.REJECTED:
        yield from [REJECTION] * (before != after or len(events) > 1)
        return
    if after[0] and after[1] and max([o.price for o in after[0]]) >= min([o.price for o in after[1]]):
        yield UNCROSSED
    terms = {o.id: Terms(o.trader, sign, o.price) for sign, side in zip((1, -1), before, strict=True) for o in side}
    entered = {order.id: order.size for order in before[0] + before[1]}
    if move.op is Op.NEW:
        yield from [UNIQUE] * (move.id in terms)
        terms[move.id] = Terms(move.trader, 1 if move.side is OrderSide.BUY else -1, move.price)
    elif move.op is Op.REPLACE:
        terms[move.id] = terms[move.id]._replace(limit=move.price)
    if move.size:
        entered[move.id] = move.size
    resting = [(order.id, order.size) for order in after[0] + after[1]]
    yield from faults(terms, entered, events, resting)
    trades = [event for event in events if event.kind is EventKind.TRADE]
    filled, rests = sum([trade.size for trade in trades]), move.id in dict(resting)
    if (
        (rests and move.op is Op.NEW and move.type not in (OrderType.LIMIT, OrderType.POST_ONLY))
        or (move.type is OrderType.FOK and filled not in (0, move.size))
        or (move.type is OrderType.POST_ONLY and filled)
    ):
        yield ORDER_TYPES
    if not _keeps_queues(before, move, after):
        yield PRIORITY
    if trades:
        trader, sign, _ = terms[move.id]
        queue = [(order.id, order.price) for order in before[sign == 1] if order.trader != trader]
        yield LIFT if sign == 1 else HIT
        yield from [PARTIAL] * rests
        yield from [ONE_PRICE] * (trades[0].price != trades[-1].price)
        yield from [NO_SELF_TRADE] * any(terms[trade.resting_id].trader == trader for trade in trades)
        yield from [PRIORITY] * ([(trade.resting_id, trade.price) for trade in trades] != queue[: len(trades)])


def _keeps_queues(before: Book, move: Move, after: Book) -> bool:
    """Each side is by price and then arrival, where only a move or a larger size is a new arrival."""
    places = {
        order.id: place
        for place, order in enumerate(before[0] + before[1])
        if order.id != move.id or (order.price == move.price and order.size >= move.size)
    }
    for sign, side in zip((-1, 1), after, strict=True):
        if len(side) > 1:
            keys = [(sign * order.price, places.get(order.id, len(places) + 1)) for order in side]
            if keys != sorted(keys):
                return False
    return True
