"""Keeps all of a process's requests within what the replay service allows."""

import asyncio
import threading
import time
from collections import deque
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

REQUESTS_PER_SECOND = 10
_POLL_S = 0.001


class Pacer:
    def __init__(self) -> None:
        self._recent: deque[float] = deque(maxlen=REQUESTS_PER_SECOND)
        # Not asyncio's lock, since each live session has its own loop.
        self._busy = threading.Lock()

    @asynccontextmanager
    async def turn(self, patience_s: float) -> AsyncIterator[bool]:
        """One request runs at a time. Gives False if another is still running when patience ends."""
        deadline = time.monotonic() + patience_s
        while not (has_turn := self._busy.acquire(blocking=False)) and time.monotonic() < deadline:
            await asyncio.sleep(_POLL_S)
        try:
            yield has_turn
        finally:
            if has_turn:
                self._busy.release()

    def allows(self, now: float) -> bool:
        if len(self._recent) == REQUESTS_PER_SECOND and now - self._recent[0] < 1:
            return False
        self._recent.append(now)
        return True


PROCESS_PACER = Pacer()
