"""Logging that is rate-limited, suits journald, and never makes the receiver wait."""

import logging
import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from feedhandler.outputs.text.terminal import printable
from feedhandler.queues import Worker, write_all

BURST = 10
PERIOD_S = 10
_STDERR = 2
_QUEUE_BYTES = 1 << 20
_SYSLOG_PRIORITIES = {logging.DEBUG: 7, logging.INFO: 6, logging.WARNING: 4, logging.ERROR: 3}


@dataclass
class _Window:
    start: float
    count: int = 0


class RateLimit(logging.Filter):
    """Lets BURST messages of one wording through per period. The next one through says how many were not."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        super().__init__()
        self._clock = clock
        self._windows: dict[str, _Window] = {}

    def filter(self, record: logging.LogRecord) -> bool:
        now, wording = self._clock(), record.msg
        window = self._windows.setdefault(wording, _Window(now))
        if now - window.start >= PERIOD_S:
            if window.count > BURST:
                record.msg = f"{wording} ({window.count - BURST} more like this were suppressed)"
            window = self._windows[wording] = _Window(now)
        window.count += 1
        return window.count <= BURST


log = logging.getLogger("feedhandler")
log.addFilter(RateLimit())


class _StderrHandler(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self._to_journal = _is_journal(_STDERR)
        self.worker: Worker[bytes] = Worker("log", lambda line: write_all(_STDERR, line), _QUEUE_BYTES)

    def emit(self, record: logging.LogRecord) -> None:
        message = record.getMessage()
        if record.exc_info and record.exc_info[1]:
            message += f": {record.exc_info[1]!r}"
        if self._to_journal:
            prefix = f"<{_SYSLOG_PRIORITIES.get(record.levelno, 2)}>"
        else:
            prefix = f"{time.strftime('%Y-%m-%dT%H:%M:%SZ', time.gmtime(record.created))} {record.levelname.lower()}: "
        line = f"{prefix}{printable(message)}\n".encode()
        self.worker.offer(line, len(line))


def _is_journal(fd: int) -> bool:
    status = os.fstat(fd)
    return os.environ.get("JOURNAL_STREAM") == f"{status.st_dev}:{status.st_ino}"


@contextmanager
def logging_to_stderr() -> Iterator[None]:
    handler = _StderrHandler()
    logging.getLogger().addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        yield
    finally:
        logging.getLogger().removeHandler(handler)
        handler.worker.finish(patience_s=1)
