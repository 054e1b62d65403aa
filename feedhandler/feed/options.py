"""What a caller may set on the core, checked once for every way in."""

import operator
from collections.abc import Iterable
from dataclasses import dataclass, field

from feedhandler.records.enums import KINDS

# The replay service's own limit.
MAX_REPLAY_PACKETS = 2000
RANGES = {
    "channel": (1, 65535),
    "security_ids": (-(2**31), 2**31 - 1),
    "gap_wait_ms": (0, 60_000),
    "hold_packets": (1, 1 << 20),
    "cache_entries": (1, 1 << 26),
    "silent_channel_s": (0, 604_800),
    "tcp_replay_timeout_ms": (0, 60_000),
    "tcp_replay_max_packets": (1, MAX_REPLAY_PACKETS),
}


@dataclass(frozen=True, kw_only=True)
class Timing:
    """All that decides which records the same packets give. A recording stores it. A time of 0 turns that part off."""

    gap_wait_ms: float = 10
    hold_packets: int = 8192
    cache_entries: int = 1 << 16
    silent_channel_s: float = 0
    tcp_replay_timeout_ms: float = 0
    tcp_replay_max_packets: int = MAX_REPLAY_PACKETS

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            check_range(name, value if name.endswith(("_ms", "_s")) else operator.index(value))


@dataclass(frozen=True, kw_only=True)
class Options:
    kinds: frozenset[str] = frozenset(KINDS)
    security_ids: frozenset[int] | None = None
    channel: int | None = None
    partial_books: bool = False
    timing: Timing = field(default_factory=Timing)

    def __post_init__(self) -> None:
        if unknown := self.kinds.difference(KINDS):
            raise ValueError(f"unknown record kind {min(map(repr, unknown))}; the kinds are {', '.join(KINDS)}")
        for security_id in self.security_ids or ():
            check_range("security_ids", security_id)
        if self.channel is not None:
            check_range("channel", operator.index(self.channel))


def kind_set(kinds: str | Iterable[str] | None) -> frozenset[str]:
    if kinds is None:
        return frozenset(KINDS)
    return frozenset(map(str.strip, kinds.split(",")) if isinstance(kinds, str) else kinds)


def id_set(security_ids: int | Iterable[int] | None) -> frozenset[int] | None:
    if security_ids is None:
        return None
    return frozenset(map(operator.index, security_ids if isinstance(security_ids, Iterable) else [security_ids]))


def check_range(name: str, value: float) -> None:
    low, high = RANGES[name]
    if not low <= value <= high:
        raise ValueError(f"{name} must be from {low} to {high}, not {value}")
