"""Streams a capture file as runs of datagrams, in constant memory."""

import gzip
import io
import os
import warnings
import zlib
from collections.abc import Generator, Iterator, Sequence
from contextlib import ExitStack

from feedhandler.capture._parser import Parser, new_chunk
from feedhandler.errors import CaptureWarning, InputError
from feedhandler.mdp._datagrams import Datagrams

CHUNK_BYTES = 256 << 10
_GZIP_MAGIC = b"\x1f\x8b"
_OTHER_FORMATS = {
    b"\x28\xb5\x2f\xfd": "is compressed with zstd; unpack it first",
    b"\xfd7zXZ": "is compressed with xz; unpack it first",
    b"BZh": "is compressed with bzip2; unpack it first",
    b"PK\x03\x04": "is a zip archive; unpack it first",
}

Path = str | os.PathLike[str]


def read_captures(paths: Sequence[Path]) -> Generator[Datagrams, None, None]:
    """One file after another. On damage, everything before it is given and then InputError is raised."""
    try:
        # A misspelt name should not surface only after an hour of replay.
        for path in paths:
            os.stat(path)
        for path in paths:
            with ExitStack() as files:
                file = files.enter_context(open(path, "rb"))
                is_gzip = file.peek(len(_GZIP_MAGIC)).startswith(_GZIP_MAGIC)
                yield from _read(files.enter_context(gzip.open(file)) if is_gzip else file, os.fsdecode(path))
    except (gzip.BadGzipFile, zlib.error) as error:
        raise InputError(f"{os.fsdecode(path)}: the gzip data is damaged: {error}") from None
    except OSError as error:
        raise InputError(f"{os.fsdecode(path)}: {error.strerror or error}") from None


def _read(file: io.BufferedIOBase, name: str) -> Iterator[Datagrams]:
    parser = Parser()
    rest = bytearray()
    offset = 0
    is_full = True
    stopped_by: Exception | None = None
    while is_full:
        # A record longer than a chunk doubles it until it fits; the parser limits a record's size.
        chunk = new_chunk(max(CHUNK_BYTES, 2 * len(rest)))
        chunk[: len(rest)] = rest
        length, stopped_by = _fill(file, chunk, len(rest))
        is_full = length == len(chunk)
        datagrams, used = parser.parse(chunk, length)
        rest = chunk[used:length]
        offset += used
        if len(datagrams):
            yield datagrams
        if parser.error and offset:
            raise InputError(f"{name}: damaged at byte {offset}, after {parser.frames} frames: {parser.error}")
        if parser.error:
            break

    if stopped_by is not None and not isinstance(stopped_by, EOFError):
        raise stopped_by
    if offset == 0:
        raise InputError(f"{name}: {_describe(rest, parser.error is None)}")
    if rest or stopped_by:
        _warn(f"{name}: cut short after {parser.frames} whole frames, at byte {offset}; read up to the cut")
    _report_unread_frames(parser, name)


def _fill(file: io.BufferedIOBase, chunk: bytearray, length: int) -> tuple[int, Exception | None]:
    """Reads in single steps, so that what came before a cut or an error is kept."""
    with memoryview(chunk) as view:
        try:
            while length < len(chunk) and (count := file.readinto1(view[length:])):
                length += count
        except (EOFError, OSError, zlib.error) as error:
            return length, error
    return length, None


def _describe(start: bytearray, is_cut: bool) -> str:
    if not start:
        return "is empty"
    for magic, description in _OTHER_FORMATS.items():
        if start.startswith(magic):
            return description
    return "ends before a capture's header would" if is_cut else "is not a pcap or pcapng capture"


def _report_unread_frames(parser: Parser, name: str) -> None:
    if parser.unknown_link_frames:
        problem = f"link type {parser.unknown_link_type} is not supported; convert the capture to Ethernet frames"
        if parser.unknown_link_frames == parser.frames:
            raise InputError(f"{name}: {problem}")
        _warn(f"{name}: skipped {parser.unknown_link_frames} frames: {problem}")
    if parser.cut_datagrams:
        _warn(
            f"{name}: {parser.cut_datagrams} UDP packets were captured only in part; capture with a larger snap length"
        )
    if parser.fragments:
        _warn(f"{name}: skipped {parser.fragments} IP fragments, which are not reassembled")


def _warn(message: str) -> None:
    warnings.warn(message, CaptureWarning, stacklevel=2)
