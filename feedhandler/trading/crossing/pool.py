"""One symbol's dark pool."""

from bisect import insort
from collections.abc import Iterator
from heapq import heapify, heappop, heappush
from itertools import count
from typing import Any, NamedTuple

from feedhandler.records.prices import NO_PRICE
from feedhandler.trading.crossing.orders import (
    CATEGORIES,
    DarkOrder,
    Entry,
    Peg,
    Rank,
    crossing_size,
    priority_price,
    rank,
)
from feedhandler.trading.markets import Reference
from feedhandler.trading.matching._engine import Event
from feedhandler.trading.terms import ANY, MAX_ID, MAX_SIZE, Cause, EventKind, OrderSide

MAX_ORDERS = 10_000
_PEGS, _SIDES = frozenset(Peg), frozenset(OrderSide) - {OrderSide.NONE}


class _Invite(NamedTuple):
    indication: DarkOrder
    contra: Entry
    size: int


class DarkPool:
    """Each method takes the time, which must not go back, and returns the events.

    `symbol` only labels the events. Nothing crosses until `set_reference` gives a usable market.
    """

    def __init__(self, *, symbol: int = 0, tick: int = 1, round_lot: int = 100, firm_up_ns: int = 10**9) -> None:
        if min(tick, round_lot, firm_up_ns) <= 0:
            raise ValueError("tick, round_lot and firm_up_ns must be positive")
        self._symbol, self._tick, self._round_lot, self._firm_up_ns = symbol, tick, round_lot, firm_up_ns
        self._spread: tuple[int, int] | None = None
        self._entries: dict[int, Entry] = {}
        # Sells, then buys. They are in rank only while there is a spread.
        self._sides: tuple[list[Entry], list[Entry]] = ([], [])
        self._invites: dict[int, _Invite] = {}
        self._deadlines: list[tuple[int, bool, int]] = []
        self._used_ids: set[int] = set()
        self._sequences = count()
        self._time = 0
        self._events: list[Event] = []

    def advance(self, time: int) -> list[Event]:
        """Expires orders and invites, each at its own time. Every other method does this first."""
        self._pass_time(time)
        return self._take_events()

    def set_reference(self, time: int, reference: Reference) -> list[Event]:
        self._pass_time(time)
        if reference.spread != self._spread:
            self._spread = reference.spread
            for side in self._sides:
                side.sort(key=self._rank)
            self._cross(None)
        return self._take_events()

    def submit(self, time: int, order: DarkOrder) -> list[Event]:
        self._pass_time(time)
        if cause := self._fault_in(order):
            terms: dict[str, Any] = {"side": order.side} if order.side in _SIDES else {}
            self._events.append(Event(EventKind.REJECTED, time, order.id, symbol=self._symbol, cause=cause, **terms))
            return self._take_events()
        entry = Entry(order, next(self._sequences), order.size, order.side == OrderSide.BUY)
        self._used_ids.add(order.id)
        self._entries[order.id] = entry
        insort(self._sides[entry.is_buy], entry, key=self._rank)
        self._emit(EventKind.ACCEPTED, entry, order.size)
        if order.expires_at is not None:
            self._set_deadline(order.expires_at, order.id, is_invite=False)
        self._cross([entry, *([] if order.firms_up is None else self._close_invite(order.firms_up))])
        if order.ioc and entry.remaining:
            self._end(entry, EventKind.CANCELLED, Cause.UNFILLED)
        return self._take_events()

    def cancel(self, time: int, id: int) -> list[Event]:
        self._pass_time(time)
        if id in self._entries:
            self._end(self._entries[id], EventKind.CANCELLED, Cause.REQUESTED)
        else:
            self._events.append(Event(EventKind.REJECTED, time, id, symbol=self._symbol, cause=Cause.UNKNOWN_ORDER))
        return self._take_events()

    def book(self) -> tuple[list[tuple[DarkOrder, int]], list[tuple[DarkOrder, int]]]:
        """The buys and the sells, with what remains of each: in rank, or by time while nothing may cross."""
        sells, buys = ([(entry.order, entry.remaining) for entry in side] for side in self._sides)
        return buys, sells

    def _fault_in(self, order: DarkOrder) -> Cause:
        invite = None if order.firms_up is None else self._invites.get(order.firms_up)
        invited = invite and (invite.indication.trader, invite.indication.side == OrderSide.BUY)
        is_market = order.price is None and not order.peg
        faults = {
            Cause.BAD_ID: not 0 <= order.id <= MAX_ID,
            Cause.BAD_TRADER: not 0 <= order.trader < ANY,
            Cause.BAD_SIDE: order.side not in _SIDES,
            Cause.BAD_TYPE: order.peg not in _PEGS
            or (order.indication and (order.ioc or order.firms_up is not None))
            or (is_market and (order.indication or order.firms_up is not None)),
            Cause.DUPLICATE_ID: order.id in self._used_ids,
            Cause.BAD_SIZE: not (0 < order.size <= MAX_SIZE and 0 <= order.min_size <= order.size),
            Cause.BAD_PRICE: not -NO_PRICE < (order.price or 0) < NO_PRICE,
            Cause.OFF_TICK: (order.price or 0) % self._tick != 0,
            Cause.BAD_CATEGORY: not CATEGORIES.issuperset({order.category, *order.contra_categories}),
            Cause.NO_LOCATE: order.side == OrderSide.SELL_SHORT and not order.locate,
            Cause.EXPIRED: order.expires_at is not None and order.expires_at <= self._time,
            Cause.UNKNOWN_INVITE: order.firms_up is not None and invited != (order.trader, order.side == OrderSide.BUY),
            Cause.CAPACITY: len(self._entries) + len(self._invites) - bool(invite) >= MAX_ORDERS,
        }
        return next((cause for cause, is_found in faults.items() if is_found), Cause.NONE)

    def _rank(self, entry: Entry) -> Rank:
        return rank(entry, self._spread) if self._spread else (0, False, 0, entry.sequence)

    def _pass_time(self, time: int) -> None:
        if not self._time <= time < 1 << 64:
            raise ValueError(f"time {time} is before the last, {self._time}, or past 64 bits")
        # At one moment orders go before invites, so that an expiring indication is not invited.
        while self._deadlines and self._deadlines[0][0] <= time:
            self._time, is_invite, order_id = heappop(self._deadlines)
            if is_invite and order_id in self._invites:
                self._cross(self._close_invite(order_id))
            elif not is_invite and order_id in self._entries:
                self._end(self._entries[order_id], EventKind.CANCELLED, Cause.EXPIRED)
        self._time = time

    def _set_deadline(self, time: int, order_id: int, *, is_invite: bool) -> None:
        if len(self._deadlines) > 2 * MAX_ORDERS:
            self._deadlines = [d for d in self._deadlines if d[2] in (self._invites if d[1] else self._entries)]
            heapify(self._deadlines)
        heappush(self._deadlines, (time, is_invite, order_id))

    def _close_invite(self, indication_id: int) -> list[Entry]:
        """Returns the order that caused it, which may now invite another."""
        invite = self._invites.pop(indication_id)
        invite.contra.invited -= invite.size
        return [invite.contra]

    def _cross(self, changed: list[Entry] | None) -> None:
        """Until no pair is left, best buy first. A new pair must hold a changed order; None says that any may."""
        while pair := self._best_pair(changed):
            buy, sell, size = pair
            if buy.order.indication or sell.order.indication:
                self._invite(buy, sell, size)
                self._invite(sell, buy, size)
            else:
                older, newer = (buy, sell) if buy.sequence < sell.sequence else (sell, buy)
                self._trade(older, newer, size)
            if changed is not None:
                changed = [entry for entry in dict.fromkeys((*changed, buy, sell)) if entry.remaining]

    def _best_pair(self, changed: list[Entry] | None) -> tuple[Entry, Entry, int] | None:
        """Firm orders cross before any indication is invited, since an invite is no trade."""
        for with_indications in (False, True):
            pairs = self._pairs(self._sides[True] if changed is None else changed, with_indications)
            best = next(pairs, None) if changed is None else min(pairs, key=self._pair_rank, default=None)
            if best:
                return best
        return None

    def _pair_rank(self, pair: tuple[Entry, Entry, int]) -> tuple[Rank, Rank]:
        return self._rank(pair[0]), self._rank(pair[1])

    def _pairs(self, entries: list[Entry], with_indications: bool) -> Iterator[tuple[Entry, Entry, int]]:
        """Each entry with its best contra."""
        if not (spread := self._spread):
            return
        for entry in entries:
            if not entry.remaining or (entry.order.indication and not with_indications):
                continue
            reach = -self._rank(entry)[0]
            for contra in self._sides[not entry.is_buy]:
                if self._rank(contra)[0] > reach:
                    break
                if with_indications == (entry.order.indication or contra.order.indication) and (
                    size := crossing_size(entry, contra, spread, self._round_lot)
                ):
                    yield (entry, contra, size) if entry.is_buy else (contra, entry, size)
                    break

    def _trade(self, older: Entry, newer: Entry, size: int) -> None:
        assert self._spread
        for entry in (older, newer):
            entry.remaining -= size
            if not entry.remaining:
                self._remove(entry)
        price, resting = priority_price(older.order, self._spread), older.order
        self._emit(EventKind.TRADE, newer, size, price=price, resting_id=resting.id, resting_trader=resting.trader)

    def _invite(self, entry: Entry, contra: Entry, size: int) -> None:
        if entry.order.indication:
            contra.invited += size
            self._invites[entry.order.id] = _Invite(entry.order, contra, size)
            self._set_deadline(self._time + self._firm_up_ns, entry.order.id, is_invite=True)
            self._end(entry, EventKind.INVITED, Cause.NONE)

    def _end(self, entry: Entry, kind: EventKind, cause: Cause) -> None:
        size, entry.remaining = entry.remaining, 0
        self._remove(entry)
        self._emit(kind, entry, size, cause=cause)

    def _remove(self, entry: Entry) -> None:
        del self._entries[entry.order.id]
        self._sides[entry.is_buy].remove(entry)

    def _emit(self, kind: EventKind, entry: Entry, size: int, **more: Any) -> None:
        order = entry.order
        terms: dict[str, Any] = {
            "symbol": self._symbol,
            "trader": order.trader,
            "side": order.side,
            "remaining": entry.remaining,
        }
        terms["price"] = NO_PRICE if order.price is None else order.price
        self._events.append(Event(kind, self._time, order.id, size=size, **terms | more))

    def _take_events(self) -> list[Event]:
        events, self._events = self._events, []
        return events
