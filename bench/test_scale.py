"""What orders cost, and how cost grows with a book and with a channel."""

import gzip
import random
import struct
import subprocess
import sys
import time

import pytest

import feedhandler
from bench.conftest import SHARED, best_times
from bench.yardstick import consume
from feedhandler.mdp._datagrams import Datagrams
from feedhandler.mdp._packets import encode_packet
from feedhandler.mdp.feeds import FeedKind
from tests.support.messages import HEARTBEAT, book, definition, new, order, orders, snapshot
from tests.support.script import ENDPOINTS, A, handler_with


def datagrams(packets, kind=FeedKind.INCREMENTAL, first_seq=1):
    numbered = enumerate(packets, first_seq)
    return Datagrams((10**9, *ENDPOINTS[kind, A], encode_packet(seq, 10**9 + seq, each)) for seq, each in numbered)


def test_order_level_replay(target, request, tmp_path):
    path = SHARED / "acceptance/cases/clean.pcap.gz"
    if path.exists():
        (tmp_path / "clean.pcap").write_bytes(gzip.decompress(path.read_bytes()))
    path = tmp_path / "clean.pcap" if path.exists() else request.getfixturevalue("simulated_capture")

    def replay(with_orders):
        start = time.perf_counter()
        assert sum(len(batch.orders) for batch in feedhandler.replay(path, orders=with_orders)) >= 5000 * with_orders
        return time.perf_counter() - start

    by_price, by_order = best_times(60, lambda: replay(False), lambda: replay(True))
    target(f"{path.name} by order, against by price", by_order / by_price, at_most=2, detail=f"{by_order * 1e3:.1f} ms")


def churn(resting, updates=60_000):
    """A book of this many orders, then one event a packet: a random order changes, or makes way for a new one."""
    rng, ids = random.Random(resting), list(range(1, resting + 1))
    opening = [[definition(1)], [orders(order("New", resting + updates + 1, 100), end=False), book(new(1, 1, 100))]]
    opening += [[orders(*(order("New", n, 100 - n % 50) for n in ids[at : at + 250]))] for at in range(0, resting, 250)]
    events = []
    for number in range(resting + 1, resting + 1 + updates // 3):
        at = rng.randrange(resting)
        events += [order("Change", rng.choice(ids), 99, 2), order("Delete", ids[at], 99), order("New", number, 98)]
        ids[at] = number
    opened, updating = datagrams(opening), datagrams([[orders(each)] for each in events], first_seq=len(opening) + 1)

    def measure():
        handler = handler_with(orders=True)
        consume(handler, opened)
        seconds = consume(handler, updating)
        assert handler.counters()["order_faults"] == 0
        return seconds / len(events)

    return measure


def test_cost_per_update_as_orders_grow(target):
    small, large = best_times(15, churn(10_000), churn(100_000))
    target(
        "an order update among 100,000 orders, against 10,000",
        large / small,
        at_most=1.5,
        detail=f"{large * 1e9:.0f} ns",
    )


def with_id(message, mark, security_id):
    """Patching an encoded message is far quicker than encoding each."""
    return message.replace(struct.pack("<i", mark), struct.pack("<i", security_id))


def options_channel(count):
    """Joined late, with a snapshot for every other instrument; the rest recover by their absence."""
    mark, ids = 0x12345678, range(1, count + 1)
    defined, listed = definition(mark, 3, loop_size=count), snapshot(mark, 5, 101, [100, 99], loop_size=count // 2)
    definitions = datagrams([[with_id(defined, mark, n)] for n in ids], FeedKind.DEFINITION)
    loop = datagrams([[with_id(listed, mark, n)] for n in ids[::2]], FeedKind.SNAPSHOT)

    def recover():
        handler = handler_with(gap_wait_ms=0)
        seconds = consume(handler, datagrams([[HEARTBEAT]], first_seq=101)) + consume(handler, definitions)
        seconds += consume(handler, loop)
        assert handler.engine.instrument_counts(0) == [count, 0]
        return seconds / count

    return recover


def test_recovery_is_linear_in_the_loop(target):
    small, large = best_times(5, options_channel(25_000), options_channel(100_000))
    target(
        "recovery per instrument among 100,000, against 25,000",
        large / small,
        at_most=2,
        detail=f"{large * 1e6:.1f} µs",
    )


MEASURE_MEMORY = """
from bench.test_scale import *
def resident():
    return int(open("/proc/self/statm").read().split()[1]) * __import__("mmap").PAGESIZE
defined = definition(0x12345678, 3)
traffic = datagrams([[with_id(defined, 0x12345678, n)] for n in range(1, 100_001)])
handler, before = handler_with(orders=True), resident()
consume(handler, traffic)
print((resident() - before) / handler.engine.instrument_counts(0)[0])
"""


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_memory_per_idle_instrument(figure, pytestconfig):
    result = subprocess.run(
        [sys.executable, "-c", MEASURE_MEMORY], cwd=pytestconfig.rootpath, capture_output=True, check=True
    )
    figure("memory per idle instrument among 100,000, orders on", f"{float(result.stdout):,.0f} bytes")
    assert 500 < float(result.stdout) < 3000
