"""The plain-C yardstick, and our core on the same packets in memory."""

import ctypes
import time

import numpy as np

import feedhandler
from bench.measuring import c_library
from bench.workloads import consume
from feedhandler.capture._parser import Parser
from feedhandler.capture._writer import pcap_records
from feedhandler.capture.replay import playback_of
from feedhandler.capture.writer import FILE_HEADER
from feedhandler.feed.handler import BookReader, Handler
from feedhandler.feed.options import Options
from feedhandler.mdp._datagrams import Datagrams
from feedhandler.mdp.feeds import ChannelConfig, FeedKind
from tests.support.captures import datagrams_of

LEVEL = np.dtype([("price", "i8"), ("size", "i4"), ("orders", "i4")])


class Workload:
    """One channel's incremental packets, from both lines."""

    def __init__(self, channel, datagrams, instruments=4096):
        self.channel = channel
        # They lie end to end, as in a capture file.
        memory = FILE_HEADER + pcap_records(Datagrams(datagrams))
        self.traffic, lengths = Parser().parse(memory), np.array([len(each[3]) for each in datagrams])
        ends = np.cumsum(lengths + len(pcap_records(Datagrams([(0, 0, 0, b"")])))) + len(FILE_HEADER)
        rows = np.stack([np.frombuffer(memory, "u1").ctypes.data + ends - lengths, lengths], axis=1)
        self._packets = np.concatenate([rows, rows[:8]])
        self._slots = np.zeros((1 << (2 * instruments).bit_length(), 2), "i4")
        self._books = np.zeros((instruments + 1, 4, 10), LEVEL)
        self.handler, self.entries = None, 0

    @classmethod
    def of_capture(cls, path):
        session = feedhandler.replay(path, kinds=())
        list(session)
        (status,) = playback_of(session).handler.channels()
        feeds = tuple(feed for feed in status.feeds if feed.kind == FeedKind.INCREMENTAL)
        endpoints = {feed.endpoint for feed in feeds}
        datagrams = [each for each in datagrams_of(path) if each[1:3] in endpoints]
        return cls(ChannelConfig(status.id or 1, "", feeds), datagrams, len(session.books()))

    def time_yardstick(self, *, is_warm=False):
        if not is_warm:
            self._slots[:], self._books[:] = 0, 0
        function, pointer = c_library("yardstick").run, lambda array: ctypes.c_void_p(array.ctypes.data)
        arguments = (
            pointer(self._packets),
            ctypes.c_uint64(len(self.traffic)),
            pointer(self._slots),
            len(self._slots) - 1,
            pointer(self._books),
        )
        start = time.perf_counter()
        self.entries = function(*arguments)
        return time.perf_counter() - start

    def time_ours(self):
        self.handler = Handler(Options(kinds=frozenset({"bbo"})), [self.channel])
        return consume(self.handler, self.traffic)

    def levels_in_common(self):
        """Asserts that every level we know is the yardstick's, which knows no depth but 10 and keeps wire prices."""
        places, compared = dict(self._slots.tolist()), 0
        for book in BookReader(self.handler).books():
            for side, levels in enumerate((book.bids, book.asks, book.implied_bids, book.implied_asks)):
                for level, (price, size, _) in zip(
                    levels, self._books[places.get(book.security_id, 0), side].tolist(), strict=False
                ):
                    assert level is None or (level.size, level.price in (price, price * 100)) == (size, True), book
                    compared += level is not None
        return compared
