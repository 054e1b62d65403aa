"""Makes traffic by the million: one packet over and over, with its marked fields filled in from arrays."""

import re
import struct

import numpy as np

from feedhandler.capture._parser import Parser
from feedhandler.capture._writer import pcap_records
from feedhandler.capture.writer import FILE_HEADER
from feedhandler.mdp._datagrams import Datagrams
from feedhandler.mdp._packets import encode_packet
from feedhandler.mdp.feeds import FeedKind

from .script import ENDPOINTS, MICROSECOND, A

# Put these in a message's fields. Each fills the low 32 bits of its field.
ID, RPT_SEQ, ORDER_ID, SIZE = 0x11223344, 0x12233445, 0x13243546, 0x14253647


class Flood:
    """One feed's packets, whose numbers and times run on from call to call."""

    def __init__(self, lines=(A,), kind=FeedKind.INCREMENTAL, seq=0):
        self._endpoints = [ENDPOINTS[kind, line] for line in lines]
        self.seq, self.time = seq, 10**18

    def records(self, count, messages, fields=None, *, step=1, interval=MICROSECOND):
        """As in a pcap. `fields` maps a mark to its values: a row for each packet, a column for each occurrence."""
        packet = encode_packet(0, 0, messages)
        frames = [pcap_records(Datagrams([(0, *endpoint, packet)])) for endpoint in self._endpoints]
        rows = np.tile(np.frombuffer(b"".join(frames), "u1"), count).reshape(count, len(frames), -1)

        def put(at, dtype, values):
            rows[:, :, at : at + np.dtype(dtype).itemsize].view(dtype)[:, :, 0] = values[:, None]

        numbers, start = np.arange(1, count + 1), len(frames[0]) - len(packet)
        times = self.time + numbers * interval
        put(0, "<u4", times // 10**9)
        put(4, "<u4", times % 10**9)
        put(start, "<u4", self.seq + numbers * step)
        put(start + 4, "<u8", times)
        self.seq, self.time = self.seq + count * step, int(times[-1])
        for mark, values in (fields or {}).items():
            places = [found.start() for found in re.finditer(re.escape(struct.pack("<I", mark)), frames[0])]
            columns = np.broadcast_to(np.reshape(values, (count, -1)), (count, len(places)))
            for at, column in zip(places, columns.T, strict=True):
                put(at, "<u4", column)
        return rows.tobytes()

    def datagrams(self, *arguments, **options):
        (parser := Parser()).parse(FILE_HEADER)
        return parser.parse(self.records(*arguments, **options))


def consume(handler, traffic):
    """Drops the records."""
    index = 0
    while index < len(traffic):
        index = handler.engine.consume(traffic, index)
        handler.take_batch()
