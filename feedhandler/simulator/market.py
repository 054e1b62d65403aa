"""The simulated exchange's true books, and the entries that describe each change to them."""

from dataclasses import dataclass
from random import Random
from typing import Any, NamedTuple

from feedhandler.records.book import Level
from feedhandler.records.prices import PRICE_SCALE, format_price

ENTRY_TYPES = ("Bid", "Offer", "ImpliedBid", "ImpliedOffer")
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
    fills: list[int]
    is_buy: bool


class Instrument:
    def __init__(self, listing: Listing) -> None:
        self.listing = listing
        # For each side, the sizes of the orders at each price, oldest first.
        self._queues: list[dict[int, list[int]]] = [{} for _ in ENTRY_TYPES]
        self.transact_time = 0
        self.volume = 0
        self.forget_published()

    def forget_published(self) -> None:
        """After a channel reset the orders remain, but must be announced afresh."""
        self.sides: Sides = ((),) * len(ENTRY_TYPES)
        self.rpt_seq = 0
        self.has_had_book = False

    def next_rpt_seq(self) -> Fields:
        self.rpt_seq += 1
        return {"SecurityID": self.listing.security_id, "RptSeq": self.rpt_seq}

    def act(self, random: Random) -> list[Trade]:
        """One participant's move."""
        side = random.randrange(2)
        queues = self._queues[side]
        chance = random.random()
        trades = []
        if (chance < 0.64 and len(queues) < 15) or not queues:
            queues.setdefault(self._quote_price(side, random), []).append(random.randint(1, 20))
        elif chance < 0.92:
            price = random.choice(sorted(queues))
            queues[price].pop(random.randrange(len(queues[price])))
            if not queues[price]:
                del queues[price]
        else:
            trades = self._sweep(side, random.choice((1, 3, 8, 20, 90)))
        if self.listing.implied_depth and random.random() < 0.4:
            prices = [self._quote_price(side, random) for _ in range(random.randint(0, 3))]
            self._queues[2 + side] = {price: [random.randint(1, 9)] for price in prices}
        return trades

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
        return tuple(Level(price, sum(queues[price]), len(queues[price]) if side < 2 else None) for price in prices)

    def _quote_price(self, side: int, random: Random) -> int:
        away = self.listing.tick * (1 if side else -1)
        opposite = self._prices(1 - side)
        return (opposite[0] if opposite else self.listing.price) + away * (1 + int(random.expovariate(0.25)))

    def _sweep(self, side: int, size: int) -> list[Trade]:
        queues, trades = self._queues[side], []
        for price in self._prices(side):
            queue, fills = queues[price], []
            while queue and size:
                fills.append(min(size, queue[0]))
                size -= fills[-1]
                queue[0] -= fills[-1]
                if not queue[0]:
                    queue.pop(0)
            if fills:
                trades.append(Trade(price, fills, is_buy=side == 1))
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
