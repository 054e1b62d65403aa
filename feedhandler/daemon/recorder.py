"""Writes what the core was given to rotating pcap files, on a thread of its own."""

import os
import struct
import time
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

from feedhandler.capture._writer import pcap_records
from feedhandler.capture.writer import FILE_HEADER
from feedhandler.daemon.logs import log
from feedhandler.errors import InputError
from feedhandler.feed.controls import CONTROL
from feedhandler.mdp._datagrams import Datagrams
from feedhandler.queues import Worker, write_all

QUEUE_BYTES = 256 << 20
RETRY_S = 5


def check_folder(folder: str) -> None:
    """It need not exist yet."""
    path = Path(folder).absolute()
    existing = next(each for each in (path, *path.parents) if os.path.exists(each))
    if not existing.is_dir():
        raise InputError(f"cannot record to {folder}: {existing} is not a folder")
    if not os.access(existing, os.W_OK | os.X_OK):
        raise InputError(f"cannot record to {folder}: {existing} is not writable")


class Recorder:
    """Trouble with the disk costs part of the recording, and never a packet of the live feed."""

    def __init__(self, folder: str, name: str, header: bytes, file_bytes: int, keep_files: int | None) -> None:
        self.written_bytes = 0
        self.is_failing = False
        self._folder = Path(folder)
        self._name = name
        self._header = header
        self._file_bytes = file_bytes
        self._keep_files = keep_files
        self._fd: int | None = None
        self._size = 0
        self._retry_at = 0.0
        # One for each thread, so that neither needs a lock.
        self._unqueued_bytes = self._unwritten_bytes = 0
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            self._open(time.time_ns())
        except OSError as error:
            raise InputError(f"cannot record to {folder}: {error.strerror}") from None
        self._worker: Worker[bytes] = Worker("recorder", self._write, QUEUE_BYTES)

    @property
    def dropped_bytes(self) -> int:
        return self._unqueued_bytes + self._unwritten_bytes

    def add(self, records: bytes) -> None:
        """Takes whole pcap records."""
        if records and not self._worker.offer(records, len(records)):
            self._unqueued_bytes += len(records)
            log.error("the disk under %s is too slow; the recording has a hole", self._folder)

    def close(self) -> None:
        if self._worker.finish(patience_s=5):
            self._close_file()
        else:
            log.error("the disk under %s does not respond; the recording is unfinished", self._folder)

    def _write(self, records: bytes) -> None:
        if time.monotonic() < self._retry_at:
            self._unwritten_bytes += len(records)
            return
        try:
            if self._fd is None:
                seconds, nanoseconds = struct.unpack_from("<II", records)
                self._open(seconds * 10**9 + nanoseconds)
            self._append(records)
        except OSError as error:
            self._close_file()
            self._unwritten_bytes += len(records)
            self._retry_at = time.monotonic() + RETRY_S
            if not self.is_failing:
                log.error("cannot record to %s: %s; receiving goes on", self._folder, error.strerror)
            self.is_failing = True
            return
        if self.is_failing:
            log.info("recording to %s again", self._folder)
        self.is_failing = False
        if self._size >= self._file_bytes:
            self._close_file()

    def _open(self, first_time: int) -> None:
        # Names sort by time, and the oldest go first so that there is room for the next.
        if self._keep_files:
            existing = sorted(self._folder.glob(f"{self._name}_????????T??????.??????Z.pcap"))
            for old in existing[: max(len(existing) + 1 - self._keep_files, 0)]:
                old.unlink(missing_ok=True)
        path = self._folder / f"{self._name}_{datetime.now(UTC):%Y%m%dT%H%M%S.%f}Z.pcap"
        self._fd, self._size = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o644), 0
        try:
            self._append(FILE_HEADER + pcap_records(Datagrams([(first_time, *CONTROL, self._header)])))
        except OSError:
            self._close_file()
            path.unlink()
            raise

    def _append(self, data: bytes) -> None:
        assert self._fd is not None
        try:
            write_all(self._fd, data)
        except OSError:
            # The file stays a whole capture.
            with suppress(OSError):
                os.ftruncate(self._fd, self._size)
            raise
        self._size += len(data)
        self.written_bytes += len(data)

    def _close_file(self) -> None:
        if self._fd is not None:
            with suppress(OSError):
                os.close(self._fd)
            self._fd = None
