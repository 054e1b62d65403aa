"""The live feed as an iterator of record batches."""

import asyncio
from collections.abc import Iterable
from os import PathLike
from typing import Any, Self

import uvloop

from feedhandler.daemon.plan import make_plan
from feedhandler.daemon.settings import ArgumentError, Settings, load_settings
from feedhandler.feed.handler import BookReader
from feedhandler.feed.options import id_set, kind_set
from feedhandler.queues import BoundedQueue
from feedhandler.records.batch import Batch
from feedhandler.records.stream import BatchStream


def live(
    settings: str | PathLike[str] | None = None,
    *,
    kinds: str | Iterable[str] | None = None,
    security_ids: int | Iterable[int] | None = None,
    **overrides: Any,
) -> "Live":
    """Receives channels from multicast. Iterate over the result, with `for` or `async for`, for batches of records.

    Args:
        settings: a TOML file, as for `feedhandler run`. Its `emit` is not used.
        kinds: only these kinds of record, as for `replay`.
        security_ids: only these instruments' records.
        overrides: any other setting of docs/running.md, such as `config`, `channel` and `interface`.

    Raises:
        ValueError: an argument is unknown or out of range.
        InputError: a file or interface cannot be used. A socket that cannot be opened raises it on first use.
    """
    if "emit" in overrides:
        raise ArgumentError("emit", "is for the command; use kinds")
    ids = id_set(security_ids)
    overrides |= {
        "emit": list(kind_set(kinds, bool(overrides.get("orders")))),
        "security_ids": None if ids is None else list(ids),
    }
    return Live(load_settings(settings, overrides))


class Live(BookReader, BatchStream):
    """An endless iterator of record batches, made by `live`.

    It receives on the event loop that first uses it, with no thread between the socket and the caller. A plain
    `for` runs a uvloop of its own while it waits.
    """

    def __init__(self, settings: Settings) -> None:
        plan = make_plan(settings)
        from feedhandler.daemon.session import Session

        self._queue: BoundedQueue[Batch] = BoundedQueue(int(settings.queue_mb * 2**20))
        self._changed = asyncio.Event()
        self._session = Session(plan, self._queue, self._changed.set)
        self._runner: asyncio.Runner | None = None
        self._is_started = self._is_closed = False
        super().__init__(self._session.handler)

    async def __aenter__(self) -> Self:
        if not self._is_started and not self._is_closed:
            self._session.start()
            self._is_started = True
        return self

    async def __anext__(self) -> Batch:
        await self.__aenter__()
        while (batch := self._queue.take()) is None:
            if error := self._session.error:
                self._session.stop()
                raise error
            if self._is_closed:
                raise StopAsyncIteration
            self._changed.clear()
            await self._changed.wait()
        return batch

    def __enter__(self) -> Self:
        return self._own_loop().run_until_complete(self.__aenter__())

    def __next__(self) -> Batch:
        batch = self._queue.take()
        if batch is None and not self._is_closed:
            batch = self._own_loop().run_until_complete(anext(self, None))
        if batch is None:
            raise StopIteration
        return batch

    def close(self) -> None:
        """Leaves the feeds. Iteration ends after the batches already received; books and counters stay readable."""
        self._is_closed = True
        self._session.stop()
        self._changed.set()
        if self._runner and not self._runner.get_loop().is_running():
            self._runner.close()
            self._runner = None

    def counters(self) -> dict[str, int]:
        return self._session.counters()

    def _own_loop(self) -> asyncio.AbstractEventLoop:
        self._runner = self._runner or asyncio.Runner(loop_factory=uvloop.new_event_loop)
        return self._runner.get_loop()
