"""Traffic to measure with."""

import struct

import numpy as np

from bench.measuring import timed
from feedhandler.mdp._datagrams import Datagrams
from feedhandler.mdp._packets import encode_packet
from feedhandler.mdp.feeds import FeedKind
from tests.support import flood
from tests.support.captures import datagrams_of
from tests.support.flood import ID, RPT_SEQ, SIZE, Flood
from tests.support.messages import book, change, definition, new
from tests.support.script import ENDPOINTS, A, B

LEVELS = 5


def repeated(capture, times):
    """A capture of one incremental feed over and over, with its packet numbers and times running on."""
    datagrams = datagrams_of(capture)
    numbers = [struct.unpack_from("<I", payload)[0] for *_, payload in datagrams]
    count, span = max(numbers) - min(numbers) + 1, datagrams[-1][0] - datagrams[0][0] + 10**6
    for turn in range(times):
        for arrival, address, port, payload in datagrams:
            seq, sent = struct.unpack_from("<IQ", payload)
            header = struct.pack("<IQ", seq + turn * count, sent + turn * span)
            yield arrival + turn * span, address, port, header + payload[12:]


def numbered(packets, kind=FeedKind.INCREMENTAL, first_seq=1):
    """Each packet is a list of messages."""
    with_numbers = enumerate(packets, first_seq)
    return [(10**9, *ENDPOINTS[kind, A], encode_packet(seq, 10**9 + seq, each)) for seq, each in with_numbers]


def datagrams(*arguments, **options):
    return Datagrams(numbered(*arguments, **options))


def with_id(message, mark, security_id):
    """Patching an encoded message is far quicker than encoding each."""
    return message.replace(struct.pack("<i", mark), struct.pack("<i", security_id))


def consume(handler, traffic):
    """Returns the seconds taken."""
    return timed(flood.consume, handler, traffic)()


class Market:
    """Instruments with five bids each, and endless events that each change a random one's best bid, on both lines."""

    def __init__(self, instruments):
        self._flood, self._random = Flood((A, B)), np.random.default_rng(instruments)
        self._rpt_seqs, ids = np.full(instruments, LEVELS), np.arange(1, instruments + 1)
        levels = [new(ID, level, 100 - level, level=level) for level in range(1, LEVELS + 1)]
        self.opening = self._flood.datagrams(instruments, [definition(ID, symbol="S"), book(*levels)], {ID: ids})

    def events(self, count):
        """Each instrument has the same number of them."""
        instruments = len(self._rpt_seqs)
        turns, places = np.divmod(np.arange(count), instruments)
        places = self._random.permuted(places.reshape(-1, instruments), axis=1).ravel()
        fields = {
            ID: places + 1,
            RPT_SEQ: self._rpt_seqs[places] + turns + 1,
            SIZE: self._random.integers(1, 999, count),
        }
        self._rpt_seqs += count // instruments
        return self._flood.datagrams(count, [book(change(ID, RPT_SEQ, 99, SIZE))], fields)

    def lose_a_packet(self):
        self._flood.seq += 1
