"""What a caller may set on the core, checked once for every way in."""

import operator
from collections.abc import Iterable
from dataclasses import dataclass

from feedhandler.records.enums import KINDS

DEFAULT_GAP_WAIT_MS = 10.0
DEFAULT_HOLD_PACKETS = 8192
DEFAULT_CACHE_ENTRIES = 1 << 16


@dataclass(frozen=True, kw_only=True)
class Options:
    kinds: frozenset[str] = frozenset(KINDS)
    security_ids: frozenset[int] | None = None
    channel: int | None = None
    partial_books: bool = False
    gap_wait_ms: float = DEFAULT_GAP_WAIT_MS
    hold_packets: int = DEFAULT_HOLD_PACKETS
    cache_entries: int = DEFAULT_CACHE_ENTRIES

    def __post_init__(self) -> None:
        if unknown := self.kinds.difference(KINDS):
            raise ValueError(f"unknown record kind {min(map(repr, unknown))}; the kinds are {', '.join(KINDS)}")
        for security_id in self.security_ids or ():
            _check_range("a security id", security_id, -(2**31), 2**31 - 1)
        if self.channel is not None:
            _check_range("the channel", operator.index(self.channel), 1, 65535)
        _check_range("the gap wait in milliseconds", self.gap_wait_ms, 0, 60_000)
        _check_range("the number of packets held", operator.index(self.hold_packets), 1, 1 << 20)
        _check_range("the number of entries cached", operator.index(self.cache_entries), 1, 1 << 26)


def kind_set(kinds: str | Iterable[str] | None) -> frozenset[str]:
    if kinds is None:
        return frozenset(KINDS)
    return frozenset(map(str.strip, kinds.split(",")) if isinstance(kinds, str) else kinds)


def id_set(security_ids: int | Iterable[int] | None) -> frozenset[int] | None:
    if security_ids is None:
        return None
    return frozenset(map(operator.index, security_ids if isinstance(security_ids, Iterable) else [security_ids]))


def _check_range(name: str, value: float, low: int, high: int) -> None:
    if not low <= value <= high:
        raise ValueError(f"{name} must be from {low} to {high}, not {value}")
