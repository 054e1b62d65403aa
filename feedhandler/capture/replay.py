"""Drives the core from capture files."""

import warnings
from collections.abc import Generator, Iterable, Iterator, Sequence
from functools import partial
from os import PathLike, fsdecode
from typing import NamedTuple, Self

from feedhandler.capture.reader import Path
from feedhandler.capture.traffic import Traffic
from feedhandler.errors import CaptureWarning, InputError
from feedhandler.feed.discovery import Discovery
from feedhandler.feed.handler import Handler
from feedhandler.feed.options import (
    DEFAULT_CACHE_ENTRIES,
    DEFAULT_GAP_WAIT_MS,
    DEFAULT_HOLD_PACKETS,
    Options,
    id_set,
    kind_set,
)
from feedhandler.mdp._datagrams import Datagrams
from feedhandler.mdp.config import select_channels
from feedhandler.records.batch import Batch
from feedhandler.records.book import Book


def replay(
    path: Path | Iterable[Path],
    *,
    config: Path | None = None,
    channel: int | None = None,
    kinds: str | Iterable[str] | None = None,
    security_ids: int | Iterable[int] | None = None,
    partial_books: bool = False,
    gap_wait_ms: float = DEFAULT_GAP_WAIT_MS,
    hold_packets: int = DEFAULT_HOLD_PACKETS,
    cache_entries: int = DEFAULT_CACHE_ENTRIES,
) -> "Replay":
    """Replays a capture, or several in turn. Iterate over the result for batches of records.

    Args:
        path: pcap or pcapng, plain or gzip.
        config: CME's config.xml. Without it the feeds are worked out from the traffic.
        channel: only this channel.
        kinds: only these kinds of record: book, bbo, trade, state, definition.
        security_ids: only these instruments' records.
        partial_books: also give the books of instruments in recovery, marked by their `state`.
        gap_wait_ms: how long a missing packet is awaited on the other line.
        hold_packets: how many packets may queue behind a missing one, per channel.
        cache_entries: how many entries recovery keeps, per channel.

    Raises:
        InputError: a file cannot be used. Damage further into a capture raises it during iteration, after every
            record before the damage.
    """
    options = Options(
        kinds=kind_set(kinds),
        security_ids=id_set(security_ids),
        channel=channel,
        partial_books=partial_books,
        gap_wait_ms=gap_wait_ms,
        hold_packets=hold_packets,
        cache_entries=cache_entries,
    )
    paths = [path] if isinstance(path, str | bytes | PathLike) else list(path)
    if not paths:
        raise ValueError("no capture was given")
    return Replay(paths, config, options)


class Replay:
    """An iterator of record batches, made by `replay`. Its books are as of the last batch given."""

    def __init__(self, paths: Sequence[Path], config: Path | None, options: Options) -> None:
        self._handler = Handler(options, None if config is None else select_channels(config, options.channel))
        self._discovery = Discovery(self._handler.engine, needs_channel_ids=options.channel is not None)
        self._traffic = Traffic(paths)
        self._batches = _run(self._handler, self._discovery, self._traffic, _Request(paths, config, options.channel))

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Batch:
        return next(self._batches)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Closes the capture early. Books and counters stay readable."""
        self._batches.close()
        self._traffic.close()

    def book(self, instrument: int | str) -> Book:
        """The book of a security id or symbol, as of its last whole match event. KeyError if not yet seen."""
        return self._handler.book(instrument)

    def books(self) -> list[Book]:
        """The book of every instrument that passes the filter."""
        return list(self._handler.books())

    def counters(self) -> dict[str, int]:
        """Totals over all channels: gaps, duplicates, malformed and the rest listed in docs/records.md."""
        return {**self._handler.counters(), "skipped": self._handler.engine.skipped + self._discovery.unplaced}


def handler_of(session: Replay) -> Handler:
    """For this package's own commands."""
    return session._handler


class _Request(NamedTuple):
    paths: Sequence[Path]
    config: Path | None
    channel: int | None


def _run(handler: Handler, discovery: Discovery, traffic: Traffic, request: _Request) -> Generator[Batch, None, None]:
    def consume(datagrams: Datagrams) -> Iterator[Batch | None]:
        index = 0
        while (index := engine.consume(datagrams, index)) < len(datagrams):
            if engine.is_batch_full:
                yield handler.take_batch()
            elif (earlier := discovery.place(datagrams, index, partial(traffic.look_ahead, datagrams, index))) is None:
                index += 1
            else:
                yield from consume(earlier)

    engine = handler.engine
    while (datagrams := traffic.take()) is not None:
        yield from filter(None, consume(datagrams))
    engine.finish()
    if batch := handler.take_batch():
        yield batch
    if traffic.error:
        raise traffic.error
    _check_found(handler, request)


def _check_found(handler: Handler, request: _Request) -> None:
    """An empty result would hide a wrong config or channel."""
    if any(channel.counters["packets"] for channel in handler.channels()):
        return
    name = fsdecode(request.paths[0])
    if request.config is not None and handler.engine.skipped:
        listing = fsdecode(request.config) if request.channel is None else f"channel {request.channel}"
        raise InputError(f"{name}: no packet goes to a feed of {listing}; replay without a config to see its feeds")
    if request.channel is not None and handler.engine.channel_ids():
        raise InputError(f"{name}: no feed in it names channel {request.channel}; a config can tell which it is")
    warnings.warn(f"{name}: holds no MDP 3.0 market data over UDP", CaptureWarning, stacklevel=2)
