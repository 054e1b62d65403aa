"""The market maker on an event loop: real time, concurrent orders, and one sync for all that arrive together."""

import asyncio
import logging
import time
from collections import Counter
from collections.abc import AsyncIterable
from concurrent.futures import ThreadPoolExecutor

from feedhandler.errors import InputError
from feedhandler.records.batch import Batch
from feedhandler.trading.quoting.desk import Desk
from feedhandler.trading.quoting.market_maker import MarketMaker
from feedhandler.trading.quoting.store import Unwritable
from feedhandler.trading.quoting.terms import ExternalOrder

MAX_WAITING_ORDERS = 10_000
TICK_S = 0.1
_log = logging.getLogger("feedhandler")


class Busy(Exception):
    """Too many orders wait for the disk."""


class QuoteService:
    """`run` must be running for any order to be answered."""

    def __init__(self, maker: MarketMaker) -> None:
        self.maker = maker
        self.counts: Counter[str] = Counter()
        self.is_writable = True
        self._epoch = time.time_ns() - time.monotonic_ns()
        self._has_work = asyncio.Event()
        # Each is resolved when the next commit to begin has ended.
        self._waiters: list[asyncio.Future[None]] = []
        self._is_stopping = False
        self._failure: InputError | None = None

    @property
    def desk(self) -> Desk:
        """Brought up to the present."""
        self.maker._desk.advance(self.now())
        return self.maker._desk

    def now(self) -> int:
        """UTC at the start, and steady after it, so that setting the clock cannot prolong a quote."""
        return self._epoch + time.monotonic_ns()

    async def order(self, order: ExternalOrder) -> int:
        if self._is_stopping or len(self._waiters) >= MAX_WAITING_ORDERS:
            raise Busy
        desk = self.maker._desk
        try:
            filled = desk.submit(self.now(), order)
        except InputError as error:
            self._fail(error)
            raise
        if not desk.is_committed(order.id):
            self._waiters.append(waiter := asyncio.get_running_loop().create_future())
            self._has_work.set()
            await waiter
        self.counts["orders"] += 1
        return filled

    async def follow(self, feed: AsyncIterable[Batch]) -> None:
        async for batch in feed:
            for update in self.maker._markets.read(batch):
                self.maker._desk.follow(self.now(), update)
            if self.maker._desk.backlog:
                self._has_work.set()

    def stop(self) -> None:
        """`run` returns once what waits is committed."""
        self._is_stopping = True
        self._has_work.set()

    async def run(self) -> None:
        """Raises InputError if the state proves damaged."""
        loop = asyncio.get_running_loop()
        with ThreadPoolExecutor(1, "ledger") as disk:
            while not self._failure:
                is_last = self._is_stopping
                await self._commit(disk)
                if is_last and not self._failure:
                    return
                if self._is_stopping:
                    continue
                timer = loop.call_later(TICK_S, self._has_work.set)
                await self._has_work.wait()
                timer.cancel()
        _resolve(self._waiters, self._failure)
        raise self._failure

    async def _commit(self, disk: ThreadPoolExecutor) -> None:
        self._has_work.clear()
        desk, waiters, self._waiters = self.desk, self._waiters, []
        if commit := desk.take_commit():
            try:
                accounts = await asyncio.get_running_loop().run_in_executor(disk, self.maker._ledger.write, commit)
            except InputError as error:
                # Orders that came during the write were matched on top of it, and fall with it.
                waiters, self._waiters = waiters + self._waiters, []
                _resolve(waiters, error)
                self._recover_from(error)
                return
            desk.on_committed(self.now(), commit, accounts)
            self.counts.update(commits=1, fills=len(commit.fills))
            self.is_writable = True
        _resolve(waiters, None)

    def _recover_from(self, error: InputError) -> None:
        self.counts["failed_commits"] += 1
        self.is_writable = False
        if not isinstance(error, Unwritable):
            self._fail(error)
            return
        _log.error("orders are refused: %s", error)
        try:
            self.maker._restart()
        except InputError as second:
            self._fail(second)

    def _fail(self, error: InputError) -> None:
        self._failure = self._failure or error
        self.stop()


def _resolve(waiters: list[asyncio.Future[None]], error: Exception | None) -> None:
    for waiter in waiters:
        if waiter.done():
            continue
        if error:
            waiter.set_exception(error)
        else:
            waiter.set_result(None)
