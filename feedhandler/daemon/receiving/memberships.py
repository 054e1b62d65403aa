"""Keeps each channel joined to the feeds that it needs, and no others."""

import socket
from collections import Counter

from feedhandler.daemon.logs import log
from feedhandler.daemon.receiving._receiver import Receiver
from feedhandler.daemon.receiving.sockets import granted_buffer_bytes, kernel_drops, open_feed
from feedhandler.daemon.settings import Settings
from feedhandler.errors import InputError
from feedhandler.mdp.feeds import ChannelConfig, Endpoint, FeedKind, Line


def interface_of(settings: Settings, line: Line) -> str | None:
    return (settings.interface_a if line == Line.A else settings.interface_b) or settings.interface


class Memberships:
    def __init__(self, settings: Settings, receiver: Receiver) -> None:
        self._settings = settings
        self._receiver = receiver
        self._buffer_bytes = int(settings.receive_buffer_mb * 2**20)
        self._sockets: dict[Endpoint, socket.socket] = {}
        self._past_drops: Counter[Endpoint] = Counter()
        self._has_warned = False

    def join(self, channel: ChannelConfig, kind: FeedKind) -> None:
        """Tries every line before raising InputError for one that failed."""
        failures = []
        for feed in channel.feeds:
            if feed.kind != kind or feed.endpoint in self._sockets:
                continue
            interface, source_specific = interface_of(self._settings, feed.line), self._settings.source_specific
            try:
                opened = open_feed(feed, interface, self._buffer_bytes, source_specific=source_specific)
            except InputError as error:
                failures.append(error)
                continue
            self._sockets[feed.endpoint] = opened
            self._receiver.add(opened.fileno(), *feed.endpoint)
            self._check_buffer(opened)
            log.debug("channel %d: joined %s", channel.id, feed.endpoint)
        if failures:
            raise failures[0]

    def leave(self, channel: ChannelConfig, kind: FeedKind) -> None:
        for feed in channel.feeds:
            if feed.kind == kind and feed.endpoint in self._sockets:
                self._close(feed.endpoint)
                log.debug("channel %d: left %s", channel.id, feed.endpoint)

    def close(self) -> None:
        for endpoint in list(self._sockets):
            self._close(endpoint)

    def joined(self) -> frozenset[Endpoint]:
        return frozenset(self._sockets)

    def drops(self) -> Counter[Endpoint]:
        """Packets that the kernel threw away, for want of buffer or for a bad checksum."""
        return self._past_drops + Counter({endpoint: kernel_drops(each) for endpoint, each in self._sockets.items()})

    def _close(self, endpoint: Endpoint) -> None:
        with self._sockets.pop(endpoint) as closing:
            self._past_drops[endpoint] += kernel_drops(closing)
            self._receiver.remove(closing.fileno())

    def _check_buffer(self, opened: socket.socket) -> None:
        granted = granted_buffer_bytes(opened)
        if granted < self._buffer_bytes and not self._has_warned:
            self._has_warned = True
            remedy = f"sysctl -w net.core.rmem_max={self._buffer_bytes}"
            log.warning("the receive buffer is capped at %d bytes, so a burst may overflow it; run %s", granted, remedy)
