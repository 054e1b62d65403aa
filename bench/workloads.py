"""Traffic to measure with."""

import struct
import time

from feedhandler.capture.reader import Captures
from feedhandler.mdp._datagrams import Datagrams
from feedhandler.mdp._packets import encode_packet
from feedhandler.mdp.feeds import FeedKind
from tests.support.script import ENDPOINTS, A


def read_all(capture):
    return [datagram for run in Captures([capture]) for datagram in run]


def repeated(capture, times):
    """A capture of one incremental feed over and over, with its packet numbers and times running on."""
    datagrams = read_all(capture)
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
    start, index = time.perf_counter(), 0
    while index < len(traffic):
        index = handler.engine.consume(traffic, index)
        handler.take_batch()
    return time.perf_counter() - start
