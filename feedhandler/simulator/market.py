"""The simulated exchange's true books, and the entries that describe each change to them."""

from dataclasses import dataclass
from itertools import count
from random import Random
from typing import Any, NamedTuple

from feedhandler.records.book import Level
from feedhandler.records.prices import PRICE_SCALE, format_price

ENTRY_TYPES = ("Bid", "Offer", "ImpliedBid", "ImpliedOffer")
MAX_ORDERS_A_SIDE = 60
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


@dataclass
class Resting:
    id: int
    priority: int
    size: int
    # An iceberg's reserve, which trades but is never shown.
    hidden: int = 0


class Shown(NamedTuple):
    side: int
    price: int
    priority: int
    size: int


class Instrument:
    def __init__(self, listing: Listing) -> None:
        self.listing = listing
        # For each side, the orders at each price, oldest first.
        self._queues: list[dict[int, list[Resting]]] = [{} for _ in ENTRY_TYPES]
        self._serials = count(listing.security_id * 10**9)
        self.transact_time = 0
        self.forget_published()

    def forget_published(self) -> None:
        """After a channel reset the orders remain, but must be announced afresh."""
        self.sides: Sides = ((),) * len(ENTRY_TYPES)
        self.orders: dict[int, Shown] = {}
        self.rpt_seq = self.volume = 0
        self.high: int | None = None
        self.last_trade: Trade | None = None
        self.has_limits = self.has_had_book = False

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
            self._rest(side, Resting(next(self._serials), 0, random.randint(1, 20), hidden), random)
        elif chance < 0.92:
            self._amend(side, random)
        else:
            trades = self._sweep(side, random.choice((1, 3, 8, 20, 90)))
        if self.listing.implied_depth and random.random() < 0.4:
            prices = [self._quote_price(side, random) for _ in range(random.randint(0, 3))]
            self._queues[2 + side] = {price: [Resting(0, 0, random.randint(1, 9))] for price in prices}
        return trades

    def order_changes(self) -> list[tuple[str, int, Shown]]:
        """(action, order id, order) for each change since the last call."""
        old, self.orders = (
            self.orders,
            {
                order.id: Shown(side, price, order.priority, order.size)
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

    def _prices(self, side: int) -> list[int]:
        return sorted(self._queues[side], reverse=side % 2 == 0)

    def _visible(self, side: int) -> tuple[Level, ...]:
        queues = self._queues[side]
        prices = self._prices(side)[: self._depth(side)]
        return tuple(
            Level(price, sum(order.size for order in queues[price]), len(queues[price]) if side < 2 else None)
            for price in prices
        )

    def _quote_price(self, side: int, random: Random) -> int:
        away = self.listing.tick * (1 if side else -1)
        opposite = self._prices(1 - side)
        return (opposite[0] if opposite else self.listing.price) + away * (1 + int(random.expovariate(0.25)))

    def _rest(self, side: int, order: Resting, random: Random) -> None:
        order.priority = next(self._serials)
        self._queues[side].setdefault(self._quote_price(side, random), []).append(order)

    def _amend(self, side: int, random: Random) -> None:
        """Shrinks an order in place, moves it, or cancels it."""
        price = random.choice(sorted(self._queues[side]))
        queue = self._queues[side][price]
        order, chance = random.choice(queue), random.random()
        if chance < 0.15 and order.size > 1:
            order.size -= 1
            return
        queue.remove(order)
        if not queue:
            del self._queues[side][price]
        if chance < 0.3:
            self._rest(side, order, random)

    def _sweep(self, side: int, size: int) -> list[Trade]:
        queues, trades, aggressor_id = self._queues[side], [], next(self._serials)
        for price in self._prices(side):
            queue, fills = queues[price], []
            while queue and size:
                order = queue[0]
                filled = min(size, order.size + order.hidden)
                fills.append((order.id, filled))
                size -= filled
                if filled < order.size:
                    order.size -= filled
                elif left := queue.pop(0).size + order.hidden - filled:
                    queue.append(Resting(order.id, next(self._serials), min(left, 5), left - min(left, 5)))
            if fills:
                trades.append(Trade(price, fills, side == 1, aggressor_id))
            if not queue:
                del queues[price]
        return trades

    def _changes(self, side: int, rows: list[Level]) -> list[tuple[str, int, Level]]:
        target, depth = self.sides[side], self._depth(side)
        if rows == list(target):
            return []
        if depth == 1 and rows and target and rows[0].price != target[0].price:
            return [("Overlay", 1, target[0])]
        changes = []
        gone = [row.price not in self._queues[side] for row in rows]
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
