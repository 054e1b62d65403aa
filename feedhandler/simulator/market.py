"""The simulated exchange's participants, who trade on our matching engine, and the entries for each change."""

from dataclasses import dataclass
from itertools import count, groupby, islice
from operator import attrgetter
from random import Random
from typing import Any, NamedTuple

from feedhandler.records.book import Level
from feedhandler.records.prices import PRICE_SCALE, format_price
from feedhandler.trading.matching._engine import MatchingEngine
from feedhandler.trading.terms import EventKind, OrderSide, OrderType, RestingOrder

ENTRY_TYPES = ("Bid", "Offer", "ImpliedBid", "ImpliedOffer")
MAX_ORDERS_A_SIDE = 60
ICEBERG_REFILL = 5
_SIDES = (OrderSide.BUY, OrderSide.SELL)
_MAKER, _TAKER = 0, 1
Fields = dict[str, Any]
Sides = tuple[tuple[Level, ...], ...]


@dataclass(frozen=True)
class Listing:
    """An instrument. `activity` is its share of events, from event number `opens_at` on."""

    security_id: int
    symbol: str
    price: int
    tick: int
    depth: int = 10
    implied_depth: int = 0
    activity: float = 1
    opens_at: int = 0
    display_factor: int = PRICE_SCALE // 100
    group: str = "SIM"


LISTINGS = (
    Listing(101, "SIMH7", 512_000 * PRICE_SCALE, 25 * PRICE_SCALE, activity=10),
    Listing(102, "SIMH7-SIMM7", 0, 5 * PRICE_SCALE, implied_depth=2, activity=4),
    Listing(103, "THINH7", 9_750 * PRICE_SCALE, PRICE_SCALE // 2, depth=3, activity=2),
    Listing(104, "TOPH7", 120 * PRICE_SCALE, PRICE_SCALE // 64, depth=1, opens_at=150, display_factor=PRICE_SCALE),
    Listing(105, "IDLEH7", 100 * PRICE_SCALE, PRICE_SCALE, activity=0),
)


class Trade(NamedTuple):
    price: int
    # (order id, size) of each resting order hit.
    fills: list[tuple[int, int]]
    is_buy: bool
    aggressor_id: int

    @property
    def size(self) -> int:
        return sum(size for _, size in self.fills)


class Display(NamedTuple):
    """What the feed says of a resting order. The engine knows it by its priority."""

    order_id: int
    # An iceberg's reserve, which trades but is never shown.
    hidden: int


class Shown(NamedTuple):
    side: int
    price: int
    priority: int
    size: int


class Instrument:
    def __init__(self, listing: Listing) -> None:
        self.listing = listing
        self._engine = MatchingEngine()
        self._engine.add_symbol(listing.tick)
        self._displays: dict[int, Display] = {}
        # For each side, best first: the engine's orders at each price, and the implied size.
        self._queues: list[dict[int, list[RestingOrder]]] = [{}, {}]
        self._implied: list[dict[int, int]] = [{}, {}]
        self._serials = count(listing.security_id * 10**9)
        self.transact_time = self.defined_at = 0
        # These two are spelled as on the wire.
        self.action = "Add"
        self.status: str | None = None
        self.forget_published()

    def forget_published(self) -> None:
        """After a channel reset the orders remain, but must be announced afresh."""
        self.sides: Sides = ((),) * len(ENTRY_TYPES)
        self.orders: dict[int, Shown] = {}
        self.rpt_seq = 0
        # The low and the high.
        self.limits: tuple[int, int] | None = None
        self.has_had_book = False
        self.reset_statistics()

    def reset_statistics(self) -> None:
        self.volume = 0
        self.high: int | None = None
        self.last_trade: Trade | None = None

    def is_open_at(self, event_number: int) -> bool:
        return event_number > self.listing.opens_at and self.action != "Delete"

    def widen_limits(self) -> None:
        price, tick = self.listing.price, self.listing.tick
        low, high = self.limits or (price - 999 * tick, price + 999 * tick)
        self.limits = low - tick, high + tick

    def cancel_orders(self) -> None:
        for priority in self._displays:
            self._engine.cancel(0, priority)
        self._displays, self._queues, self._implied = {}, [{}, {}], [{}, {}]

    def next_rpt_seq(self) -> Fields:
        self.rpt_seq += 1
        return {"SecurityID": self.listing.security_id, "RptSeq": self.rpt_seq}

    def act(self, random: Random) -> list[Trade]:
        """One participant's move."""
        side = random.randrange(2)
        queues = self._queues[side]
        chance = random.random()
        trades = []
        if not queues or (chance < 0.6 and len(queues) < 15 and sum(map(len, queues.values())) < MAX_ORDERS_A_SIDE):
            hidden = random.randint(5, 40) if random.random() < 0.1 else 0
            size = random.randint(1, 20) + hidden
            self._rest(side, self._quote_price(side, random), size, Display(next(self._serials), hidden))
        elif chance < 0.92:
            self._amend(side, random)
        else:
            trades = self._sweep(side, random.choice((1, 3, 8, 20, 90)))
        self._queues = [
            {price: list(queue) for price, queue in groupby(orders, attrgetter("price"))}
            for orders in self._engine.book(0)
        ]
        if self.listing.implied_depth and random.random() < 0.4:
            prices = [self._quote_price(side, random) for _ in range(random.randint(0, 3))]
            self._implied[side] = dict(
                sorted({price: random.randint(1, 9) for price in prices}.items(), reverse=not side)
            )
        return trades

    def order_changes(self) -> list[tuple[str, int, Shown]]:
        """(action, order id, order) for each change since the last call."""
        old, self.orders = (
            self.orders,
            {
                self._displays[order.id].order_id: Shown(side, price, order.id, self._shown_size(order))
                for side in range(2)
                for price, queue in self._queues[side].items()
                for order in queue
            },
        )
        deleted = [("Delete", order_id, order) for order_id, order in old.items() if order_id not in self.orders]
        return deleted + [
            ("Update" if order_id in old else "New", order_id, order)
            for order_id, order in self.orders.items()
            if old.get(order_id) != order
        ]

    def book_entries(self) -> list[Fields]:
        """The entries that take a reader from the published sides to the true ones."""
        old, self.sides = self.sides, tuple(map(self._visible, range(len(ENTRY_TYPES))))
        entries = [
            {
                **self.next_rpt_seq(),
                **level_fields(side, number, level),
                "MDUpdateAction": action,
            }
            for side in range(len(ENTRY_TYPES))
            for action, number, level in self._changes(side, list(old[side]))
        ]
        self.has_had_book |= bool(entries)
        return entries

    def _depth(self, side: int) -> int:
        return self.listing.depth if side < 2 else self.listing.implied_depth

    def _shown_size(self, order: RestingOrder) -> int:
        return order.size - self._displays[order.id].hidden

    def _visible(self, side: int) -> tuple[Level, ...]:
        if side < 2:
            levels = (
                Level(at, sum(map(self._shown_size, queue)), len(queue)) for at, queue in self._queues[side].items()
            )
        else:
            levels = (Level(*each) for each in self._implied[side - 2].items())
        return tuple(islice(levels, self._depth(side)))

    def _quote_price(self, side: int, random: Random) -> int:
        away = self.listing.tick * (1 if side else -1)
        return next(iter(self._queues[1 - side]), self.listing.price) + away * (1 + int(random.expovariate(0.25)))

    def _rest(self, side: int, price: int, size: int, display: Display) -> None:
        priority = next(self._serials)
        self._displays[priority] = display
        self._engine.submit(0, priority, _MAKER, 0, _SIDES[side], price, size, OrderType.POST_ONLY)

    def _amend(self, side: int, random: Random) -> None:
        """Shrinks an order in place, moves it, or cancels it."""
        order = random.choice(self._queues[side][random.choice(sorted(self._queues[side]))])
        chance = random.random()
        if chance < 0.15 and self._shown_size(order) > 1:
            self._engine.replace(0, order.id, None, order.size - 1)
            return
        self._engine.cancel(0, order.id)
        display = self._displays.pop(order.id)
        if chance < 0.3:
            self._rest(side, self._quote_price(side, random), order.size, display)

    def _sweep(self, side: int, size: int) -> list[Trade]:
        aggressor_id, sizes = (
            next(self._serials),
            {o.id: o.size for queue in self._queues[side].values() for o in queue},
        )
        trades: dict[int, Trade] = {}
        for event in self._engine.submit(0, aggressor_id, _TAKER, 0, _SIDES[1 - side], None, size, OrderType.MARKET):
            if event.kind != EventKind.TRADE:
                continue
            display, left = self._displays[event.resting_id], sizes[event.resting_id] - event.size
            trade = trades.setdefault(event.price, Trade(event.price, [], side == 1, aggressor_id))
            trade.fills.append((display.order_id, event.size))
            if left <= display.hidden:
                del self._displays[event.resting_id]
            if 0 < left <= display.hidden:
                # An iceberg shows more of itself at the back of the queue.
                self._engine.cancel(0, event.resting_id)
                self._rest(side, event.price, left, display._replace(hidden=max(left - ICEBERG_REFILL, 0)))
        return list(trades.values())

    def _changes(self, side: int, rows: list[Level]) -> list[tuple[str, int, Level]]:
        target, depth = self.sides[side], self._depth(side)
        if rows == list(target):
            return []
        if depth == len(rows) == 1 and target and rows[0].price != target[0].price:
            return [("Overlay", 1, target[0])]
        changes = [("Delete", at + 1, rows.pop(at)) for at in reversed(range(depth, len(rows)))]
        prices = self._queues[side] if side < 2 else self._implied[side - 2]
        gone = [row.price not in prices for row in rows]
        leading = (*gone, False).index(False)
        if leading > 1:
            changes.append(("DeleteThru", 1, rows[0]) if all(gone) else ("DeleteFrom", leading, rows[leading - 1]))
            del rows[:leading], gone[:leading]
        changes += [("Delete", at + 1, rows.pop(at)) for at in reversed(range(len(rows))) if gone[at]]
        for at, level in enumerate(target):
            if at == len(rows) or rows[at].price != level.price:
                rows.insert(at, level)
                del rows[depth:]
                changes.append(("New", at + 1, level))
            elif rows[at] != level:
                changes.append(("Change", at + 1, level))
        return changes


def level_fields(side: int, number: int, level: Level) -> Fields:
    return {
        "MDEntryType": ENTRY_TYPES[side],
        "MDPriceLevel": number,
        "MDEntryPx": format_price(level.price),
        "MDEntrySize": level.size,
        "NumberOfOrders": level.orders,
    }
