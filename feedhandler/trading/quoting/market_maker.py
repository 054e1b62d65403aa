"""The market maker for a Python caller, who supplies the time."""

from collections.abc import Mapping
from os import PathLike
from typing import Self

from feedhandler.records.batch import Batch
from feedhandler.records.prices import NO_PRICE
from feedhandler.trading.markets import Markets
from feedhandler.trading.quoting.desk import Desk, Policy
from feedhandler.trading.quoting.ledger import Ledger, MemoryLedger
from feedhandler.trading.quoting.store import Store
from feedhandler.trading.quoting.strategy import FixedSpread, Strategy
from feedhandler.trading.quoting.terms import MAX_ORDER_SIZE, Account, Commit, ExternalOrder, Fill, Quote
from feedhandler.trading.terms import OrderSide

MAX_SYMBOLS = 1000
MAX_NAME_LENGTH = 64


class MarketMaker:
    """Quotes on our own matching engine; nothing is sent to a real exchange.

    Args:
        symbols: each symbol's first reference price, or None to take it from the feed.
        state: a folder for fills and positions. Without one they are kept in memory.
        strategy: what to quote, before limits.
        limit: on each position, and on the sum of all bids and of all asks.
        ttl_s: how long a quote lives.
        feed: whether `follow` will be given batches. A symbol is then quoted only while its feed is sound.
        latency_ms: how long after a fill by the feed the old quote stays out.
    """

    KINDS = (*Markets.KINDS, "book", "trade")

    def __init__(
        self,
        symbols: Mapping[str, int | None],
        *,
        state: str | PathLike[str] | None = None,
        strategy: Strategy | None = None,
        limit: int = 100,
        ttl_s: float = 30,
        feed: bool = False,
        latency_ms: float = 1,
    ) -> None:
        _check_symbols(symbols, feed)
        if not (1 <= limit <= MAX_ORDER_SIZE and 0.001 <= ttl_s <= 604_800 and 0 <= latency_ms <= 60_000):
            raise ValueError(
                "limit must be from 1 to 10**9, ttl_s from 0.001 to 604800, and latency_ms from 0 to 60000"
            )
        self._policy = Policy(dict(symbols), strategy or FixedSpread(), limit, round(ttl_s * 1e9), feed)
        self._ledger: Ledger = MemoryLedger() if state is None else Store(state)
        self._desk = Desk(self._ledger, self._policy)
        self._markets = Markets()
        self._latency = round(latency_ms * 1e6)
        self._commit_due: int | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        try:
            self._commit(self._desk.time)
        finally:
            self._ledger.close()

    def advance(self, time: int) -> None:
        """Makes the first quotes, commits what waits, and replaces the quotes that have expired."""
        self._commit(time)
        self._desk.advance(time)

    def order(self, time: int, id: str, symbol: str, side: OrderSide, price: int, size: int) -> int:
        """Returns the size filled, once that is committed. The same id again gives the same answer, and no fill."""
        filled = self._desk.submit(time, checked_order(id, symbol, side, price, size))
        self._commit(time)
        return filled

    def follow(self, batch: Batch) -> None:
        """Takes the feed's records of KINDS, on the feed's clock. Call `advance` after the last batch."""
        for update in self._markets.read(batch):
            if self._commit_due is not None and update.time > self._commit_due:
                self._commit(self._commit_due)
            self._desk.follow(update.time, update)
            if self._commit_due is None and self._desk.backlog:
                self._commit_due = update.time + self._latency

    def quotes(self) -> dict[str, Quote]:
        """What remains of each active quote."""
        return self._desk.quotes()

    def accounts(self) -> dict[str, Account]:
        """Each symbol's committed position, cash, reference price and profit."""
        return dict.fromkeys(self._desk.makers, Account()) | self._desk.accounts

    def exposure(self) -> tuple[int, int]:
        """The size reserved by all bids, and by all asks."""
        return self._desk.bids.total, self._desk.asks.total

    def fills(self, after: int = 0, limit: int = 1000) -> list[Fill]:
        """Committed fills, in order, after the first `after` of them."""
        return self._ledger.fills(max(after, 0), max(limit, 0))

    def _commit(self, time: int) -> None:
        self._commit_due = None
        if commit := self._desk.take_commit():
            self._desk.on_committed(time, commit, self._write(commit))

    def _write(self, commit: Commit) -> dict[str, Account]:
        try:
            return self._ledger.write(commit)
        except BaseException:
            self._restart()
            raise

    def _restart(self) -> None:
        """Forgets all that was not committed, as a crash would, but not what the feed has said."""
        old, self._desk = self._desk, Desk(self._ledger, self._policy)
        for symbol, maker in old.makers.items():
            self._desk.makers[symbol].market = maker.market


def checked_order(order_id: str, symbol: str, side: OrderSide, price: int, size: int) -> ExternalOrder:
    for name, text in (("id", order_id), ("symbol", symbol)):
        if not _is_name(text):
            raise ValueError(f"`{name}` must be 1 to {MAX_NAME_LENGTH} printable characters")
    if side not in (OrderSide.BUY, OrderSide.SELL):
        raise ValueError("`side` must be buy or sell")
    if not _is_within(size, 1, MAX_ORDER_SIZE):
        raise ValueError(f"`size` must be an integer from 1 to {MAX_ORDER_SIZE:,}")
    if not _is_within(price, 1 - NO_PRICE, NO_PRICE - 1):
        raise ValueError("`price` must be an integer price")
    return ExternalOrder(order_id, symbol, OrderSide(side), int(price), int(size))


def _check_symbols(symbols: Mapping[str, int | None], has_feed: bool) -> None:
    if not 1 <= len(symbols) <= MAX_SYMBOLS:
        raise ValueError(f"give from 1 to {MAX_SYMBOLS:,} symbols")
    for symbol, price in symbols.items():
        if not _is_name(symbol):
            raise ValueError(f"symbol {symbol!r} must be 1 to {MAX_NAME_LENGTH} printable characters")
        if not (has_feed if price is None else _is_within(price, 1 - NO_PRICE, NO_PRICE - 1)):
            raise ValueError(f"{symbol} needs a price to start from, or a feed")


def _is_name(text: object) -> bool:
    return isinstance(text, str) and 0 < len(text) <= MAX_NAME_LENGTH and text.isprintable()


def _is_within(number: int, low: int, high: int) -> bool:
    return hasattr(number, "__index__") and low <= number <= high
