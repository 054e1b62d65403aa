"""The ring's files and locks. docs/outputs.md gives the format."""

import fcntl
import os
import struct
from typing import NamedTuple

RING_FORMAT = 1
MAGIC = b"FHRING\r\n"
_LABEL = struct.Struct("<8sIIQ")
# Before the frame in PATH.books: its ring's time of birth, and the position that the books are as of.
BOOKS_LABEL = struct.Struct("<QQ")
# Locks on bytes of the ring's file say things that end with their holder, however it dies.
WRITER_LIVES, BOOKS_WANTED = 0, 1
_LOCK = struct.Struct("hhqqi4x")


class Label(NamedTuple):
    magic: bytes
    format: int
    is_replay: int
    born_at: int

    @classmethod
    def read(cls, fd: int) -> "Label":
        return cls(*_LABEL.unpack(os.pread(fd, _LABEL.size, 0).ljust(_LABEL.size, b"\0")))

    def pack(self) -> bytes:
        return _LABEL.pack(*self)


def books_path(path: str) -> str:
    return f"{path}.books"


def set_lock(fd: int, byte: int, kind: int) -> None:
    fcntl.fcntl(fd, fcntl.F_OFD_SETLK, _LOCK.pack(kind, os.SEEK_SET, byte, 1, 0))


def is_locked(fd: int, byte: int) -> bool:
    """By another. Only a write lock says that a writer lives, so no reader can pass for one."""
    asked = _LOCK.pack(fcntl.F_RDLCK if byte == WRITER_LIVES else fcntl.F_WRLCK, os.SEEK_SET, byte, 1, 0)
    return bool(_LOCK.unpack(fcntl.fcntl(fd, fcntl.F_OFD_GETLK, asked))[0] != fcntl.F_UNLCK)
