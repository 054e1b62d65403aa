"""Joins the venue, the reservations and the makers. It does no writing and reads no clock.

Its caller takes each commit, has the ledger write it, and reports back. Any delay may come between those steps.
"""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

from feedhandler.trading.markets import MarketUpdate
from feedhandler.trading.quoting.exposure import Exposure
from feedhandler.trading.quoting.ledger import Ledger
from feedhandler.trading.quoting.maker import Maker
from feedhandler.trading.quoting.queue_model import QueueModel
from feedhandler.trading.quoting.strategy import Strategy
from feedhandler.trading.quoting.terms import Account, Answer, Commit, ExternalOrder, Fill, IdInUse, Quote
from feedhandler.trading.quoting.venue import Venue
from feedhandler.trading.terms import OrderSide


@dataclass(frozen=True)
class Policy:
    """`symbols` maps each to the reference price that it starts from, or to None for the feed's."""

    symbols: Mapping[str, int | None]
    strategy: Strategy
    limit: int
    ttl_ns: int
    needs_feed: bool


class Desk:
    """A new desk on the same ledger is the whole of crash recovery: quotes and reservations are never stored."""

    def __init__(self, ledger: Ledger, policy: Policy) -> None:
        self.time = 0
        self.accounts = ledger.accounts()
        self.venue = Venue()
        self.bids, self.asks = Exposure(policy.limit), Exposure(policy.limit)
        self.makers: dict[str, Maker] = {}
        self._ledger, self._policy = ledger, policy
        self._queues = QueueModel()
        self._next = Commit([], [], {})
        self._uncommitted_answers: dict[str, Answer] = {}
        self._uncommitted_fills: Counter[str] = Counter()
        self._next_due = 0
        for symbol, start in policy.symbols.items():
            account = self.accounts.get(symbol, Account())
            self.makers[symbol] = Maker(symbol, account, account.reference, policy.needs_feed)
            if account.reference is None and start is not None:
                self._move_reference(symbol, start)

    @property
    def backlog(self) -> int:
        """Answers and fills that wait for the next commit."""
        return len(self._next.answers) + len(self._next.fills)

    def quotes(self) -> dict[str, Quote]:
        return {symbol: self.venue.active[symbol].quote for symbol in self.makers if symbol in self.venue.active}

    def is_committed(self, order_id: str) -> bool:
        return order_id not in self._uncommitted_answers

    def advance(self, time: int) -> None:
        """Expires quotes, and makes any that are due. Time never goes back."""
        self.time = max(self.time, time)
        if self.time >= self._next_due:
            for maker in self.makers.values():
                if maker.due is not None and maker.due <= self.time:
                    self._withdraw(maker)
            self._quote_all_due()

    def submit(self, time: int, order: ExternalOrder) -> int:
        """The size filled, which nobody may be told until `is_committed`. A retry gets the first answer."""
        if earlier := self._uncommitted_answers.get(order.id) or self._ledger.answer(order.id):
            if earlier.order != order:
                raise IdInUse(f"`id` {order.id!r} was used for a different order")
            return earlier.filled
        if order.symbol not in self.makers:
            raise ValueError(f"`symbol` {order.symbol!r} is not quoted here")
        self.advance(time)
        fill = self._execute(order.symbol, order.side, order.price, order.size, order.id)
        self._uncommitted_answers[order.id] = answer = Answer(order, fill.size if fill else 0)
        self._next.answers.append(answer)
        return answer.filled

    def follow(self, time: int, update: MarketUpdate) -> None:
        market = update.market
        if not (maker := self.makers.get(market.name) or self.makers.get(str(market.security_id))):
            return
        maker_was_ready, maker.market = maker.may_quote, market
        if maker.grid != maker.quoted_grid:
            self._withdraw(maker)
        could_quote = maker_was_ready and maker.due is not None
        if not maker.may_quote and maker.reference is not None:
            self._withdraw(maker)
            for exposure in (self.bids, self.asks):
                exposure.reserve(maker.symbol, 0)
        self.advance(time)
        posted = self.venue.active.get(maker.symbol)
        if posted and (taken := self._queues.share_of(maker.symbol, posted, update)):
            self._execute(maker.symbol, *taken, None)
        if update.trade and maker.reference is not None:
            self._move_reference(maker.symbol, update.trade.price)
        elif maker.reference is None and (spread := market.reference.spread):
            self._move_reference(maker.symbol, sum(spread) // 2)
        if could_quote != maker.may_quote:
            self._quote_all_due()

    def take_commit(self) -> Commit | None:
        commit, self._next = self._next, Commit([], [], {})
        return commit if any(commit) else None

    def on_committed(self, time: int, commit: Commit, accounts: Mapping[str, Account]) -> None:
        for answer in commit.answers:
            del self._uncommitted_answers[answer.order.id]
        self._uncommitted_fills -= Counter(fill.symbol for fill in commit.fills)
        self.time = max(self.time, time)
        for symbol, account in accounts.items():
            maker = self.makers[symbol]
            if account.version >= maker.account.version:
                if account.version > maker.account.version and not self._uncommitted_fills[symbol]:
                    self._withdraw(maker)
                maker.account = self.accounts[symbol] = account
        self._next_due = 0
        self.advance(time)

    def _execute(self, symbol: str, side: OrderSide, price: int, size: int, order_id: str | None) -> Fill | None:
        if fill := self.venue.execute(self.time, symbol, side, price, size, order_id):
            self._next.fills.append(fill)
            self._uncommitted_fills[symbol] += 1
            self._move_reference(symbol, fill.price)
            left = self.venue.active[symbol].quote
            self.bids.resize(symbol, left.bid_size)
            self.asks.resize(symbol, left.ask_size)
        return fill

    def _move_reference(self, symbol: str, price: int) -> None:
        self.makers[symbol].reference = self._next.references[symbol] = price

    def _withdraw(self, maker: Maker) -> None:
        maker.due = None
        self.venue.withdraw(self.time, maker.symbol)
        self.bids.resize(maker.symbol, 0)
        self.asks.resize(maker.symbol, 0)

    def _quote_all_due(self) -> None:
        """Also quotes a symbol that has nothing out and waits for room, once there is some."""
        makers = [
            maker for maker in self.makers.values() if maker.may_quote and not self._uncommitted_fills[maker.symbol]
        ]
        for maker in makers:
            if maker.due is None:
                self._quote(maker)
        for exposure in (self.bids, self.asks):
            for symbol in list(exposure.waiting):
                if symbol not in self.venue.active and self.makers[symbol] in makers and exposure.room_for(symbol):
                    self._quote(self.makers[symbol])
        self._next_due = min((maker.due for maker in self.makers.values() if maker.due is not None), default=1 << 64)

    def _quote(self, maker: Maker) -> None:
        policy, symbol = self._policy, maker.symbol
        wanted = maker.wanted_quote(self.time, policy.strategy, policy.limit)
        if maker.grid_problem:
            self._withdraw(maker)
            return
        sizes = self.bids.reserve(symbol, wanted.bid_size), self.asks.reserve(symbol, wanted.ask_size)
        maker.due, maker.has_quoted = self.time + policy.ttl_ns, True
        quote = wanted._replace(bid_size=sizes[0], ask_size=sizes[1])
        if not self.venue.post(self.time, symbol, quote, maker.account.version, maker.due):
            self._withdraw(maker)
        elif symbol in self.venue.active:
            self._queues.join(symbol, self.venue.active[symbol], maker.market)
