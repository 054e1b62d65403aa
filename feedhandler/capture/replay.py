"""Drives the core from capture files."""

import warnings
from collections.abc import Generator, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from os import PathLike, fsdecode
from typing import Any, NamedTuple, Self

from feedhandler.capture.reader import Path
from feedhandler.capture.traffic import Traffic
from feedhandler.errors import CaptureWarning, InputError
from feedhandler.feed.controls import read_header
from feedhandler.feed.discovery import Discovery
from feedhandler.feed.handler import BookReader, Handler
from feedhandler.feed.options import Options, Timing, id_set, kind_set, pattern_list
from feedhandler.mdp._datagrams import Datagrams
from feedhandler.mdp.config import select_channels
from feedhandler.mdp.secdef import load_catalog
from feedhandler.records.batch import Batch


def replay(
    path: Path | Iterable[Path],
    *,
    config: Path | None = None,
    channel: int | None = None,
    kinds: str | Iterable[str] | None = None,
    security_ids: int | Iterable[int] | None = None,
    symbols: str | Iterable[str] | None = None,
    secdef: Path | Iterable[Path] = (),
    orders: bool = False,
    audit: bool | None = None,
    partial_books: bool = False,
    gap_wait_ms: float | None = None,
    hold_packets: int | None = None,
    cache_entries: int | None = None,
) -> "Replay":
    """Replays a capture, or several in turn. Iterate over the result for batches of records.

    Args:
        path: pcap or pcapng, plain or gzip.
        config: CME's config.xml. Without it the feeds are worked out from the traffic.
        channel: only this channel.
        kinds: only these kinds of record; docs/records.md lists them.
        security_ids: only these instruments' records.
        symbols: only these symbols or patterns, such as ES*, as well as any `security_ids`.
        secdef: CME's secdef text files, for instruments that the capture does not define.
        orders: keep order books too.
        audit: keep checking Normal books against snapshots and against their orders.
        partial_books: also give the books of instruments in recovery, marked by their `state`.
        gap_wait_ms: how long a missing packet is awaited on the other line.
        hold_packets: how many packets may queue behind a missing one, per channel.
        cache_entries: how many entries recovery keeps, per channel.

    A recording by `feedhandler run` brings its own feeds and bounds, which apply unless others are given.

    Raises:
        InputError: a file cannot be used. Damage further into a capture raises it during iteration, after every
            record before the damage.
    """
    bounds = {"gap_wait_ms": gap_wait_ms, "hold_packets": hold_packets, "cache_entries": cache_entries, "audit": audit}
    chosen: dict[str, Any] = {name: value for name, value in bounds.items() if value is not None}
    options = Options(
        kinds=kind_set(kinds, orders),
        orders=orders,
        symbols=pattern_list(symbols),
        security_ids=id_set(security_ids),
        channel=channel,
        partial_books=partial_books,
        timing=Timing(**chosen),
    )
    paths = _path_list(path)
    if not paths:
        raise ValueError("no capture was given")
    channels = None if config is None else select_channels(config, [] if channel is None else [channel])
    traffic = Traffic(paths)
    if traffic.first and (header := read_header(traffic.first[1], traffic.first[3], fsdecode(paths[0]))):
        options, channels = replace(options, timing=replace(header[0], **chosen)), channels or header[1]
    catalog = load_catalog(_path_list(secdef), [] if channel is None else [channel])
    return Replay(Handler(options, channels, catalog), traffic, _Request(paths, config, channel))


def _path_list(paths: Path | Iterable[Path]) -> list[Path]:
    return [paths] if isinstance(paths, str | PathLike) else list(paths)


class Replay(BookReader):
    """An iterator of record batches, made by `replay`. Its books are as of the last batch given.

    It works with `async for` and `async with` too, so that a program can switch between `replay` and `live`.
    """

    def __init__(self, handler: Handler, traffic: Traffic, request: "_Request") -> None:
        super().__init__(handler)
        self._discovery = Discovery(handler.engine, needs_channel_ids=request.channel is not None)
        self._traffic = traffic
        self._batches = _run(handler, self._discovery, traffic, request)

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> Batch:
        # Other tasks get a turn between batches, as they would live.
        import asyncio

        await asyncio.sleep(0)
        try:
            return next(self)
        except StopIteration:
            raise StopAsyncIteration from None

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *exception: object) -> None:
        self.close()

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

    def counters(self) -> dict[str, int]:
        counters = super().counters()
        counters["skipped"] += self._discovery.unplaced
        return counters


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
