"""The A and B lines between the simulated exchange and a receiver, with whatever faults are asked for."""

import heapq
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import count
from random import Random

from feedhandler.mdp.feeds import ChannelConfig, Endpoint, Feed, FeedKind, Line
from feedhandler.simulator.sender import LOOPBACK
from feedhandler.simulator.transmitter import Sent

CHANNEL_ID = 900
Datagram = tuple[int, int, int, bytes]


def simulated_channel(channel_id: int = CHANNEL_ID) -> ChannelConfig:
    """Its groups are in the range set aside for use within one site, so they can never be CME's."""
    group = f"239.255.{channel_id % 100}"
    feeds = (
        Feed(kind, line, Endpoint.of(f"{group}.{10 * line + kind}", 14000 + 1000 * line + channel_id), (LOOPBACK,))
        for kind in (FeedKind.INCREMENTAL, FeedKind.SNAPSHOT, FeedKind.ORDER_SNAPSHOT, FeedKind.DEFINITION)
        for line in Line
    )
    return ChannelConfig(channel_id, "Simulated futures", tuple(feeds), (Endpoint.of(LOOPBACK, 10000 + channel_id),))


@dataclass(frozen=True, kw_only=True)
class Faults:
    """Chances are per packet and line; times are in nanoseconds. Ranges count incremental packets sent, from 1."""

    loss: float = 0
    duplication: float = 0
    truncation: float = 0
    # The chance that a packet is delayed by up to `reordering_delay` more, letting later ones pass it.
    reordering: float = 0
    reordering_delay: int = 2_000_000
    jitter: int = 50_000
    lag: Mapping[Line, int] = field(default_factory=dict)
    loop_lag: int = 0
    # Incremental packets that both lines lose.
    gaps: tuple[range, ...] = ()
    # While these packets are sent, the line carries no feed at all.
    outages: tuple[tuple[Line, range], ...] = ()
    join_at: int = 1


class Network:
    def __init__(self, seed: int, channel: ChannelConfig, faults: Faults) -> None:
        self._random = Random(seed)
        self._faults = faults
        self._feeds = {kind: [feed for feed in channel.feeds if feed.kind == kind] for kind in FeedKind}
        self._last_arrival = dict.fromkeys(channel.feeds, 0)
        self._in_flight: list[tuple[int, int, Datagram]] = []
        self._order = count()
        self._sent = 0
        self._is_in_gap = False
        self._dead_lines: list[Line] = []

    def carry(self, packets: Iterable[Sent]) -> Iterator[Datagram]:
        """What the receiver gets, in order of arrival."""
        for packet in packets:
            while self._in_flight and self._in_flight[0][0] <= packet.time:
                yield heapq.heappop(self._in_flight)[2]
            if packet.kind == FeedKind.INCREMENTAL:
                self._sent += 1
                self._is_in_gap = any(self._sent in gap for gap in self._faults.gaps)
                self._dead_lines = [line for line, outage in self._faults.outages if self._sent in outage]
            for feed in self._feeds[packet.kind]:
                if not self._is_lost(feed):
                    self._launch(feed, packet)
        while self._in_flight:
            yield heapq.heappop(self._in_flight)[2]

    def _happens(self, chance: float) -> bool:
        return chance > 0 and self._random.random() < chance

    def _is_lost(self, feed: Feed) -> bool:
        faults = self._faults
        return (
            self._sent < faults.join_at
            or feed.line in self._dead_lines
            or (self._is_in_gap and feed.kind == FeedKind.INCREMENTAL)
            or self._happens(faults.loss)
        )

    def _launch(self, feed: Feed, packet: Sent) -> None:
        faults = self._faults
        lag = faults.lag.get(feed.line, 0) + (faults.loop_lag if feed.kind != FeedKind.INCREMENTAL else 0)
        arrival = max(packet.time + lag + self._random.randint(0, faults.jitter), self._last_arrival[feed])
        self._last_arrival[feed] = arrival
        for _ in range(1 + self._happens(faults.duplication)):
            delay = self._random.randint(0, faults.reordering_delay) if self._happens(faults.reordering) else 0
            # Every simulated message is longer than this, so the cut never falls between two.
            payload = (
                packet.payload[: -self._random.randint(1, 9)] if self._happens(faults.truncation) else packet.payload
            )
            datagram = (arrival + delay, *feed.endpoint, payload)
            heapq.heappush(self._in_flight, (datagram[0], next(self._order), datagram))
