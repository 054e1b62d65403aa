"""What orders cost, and how cost grows with a book and with a channel."""

import random
import subprocess
import sys
import time

import pytest

import feedhandler
from bench.measuring import best_times, effort
from bench.workloads import consume, datagrams, with_id
from feedhandler.mdp.feeds import FeedKind
from tests.support.messages import HEARTBEAT, book, definition, new, order, orders, snapshot
from tests.support.script import handler_with


def test_order_level_replay(table, clean_capture):
    def replay(with_orders):
        start = time.perf_counter()
        session = feedhandler.replay(clean_capture, orders=with_orders)
        assert sum(len(batch.orders) for batch in session) >= 5000 * with_orders
        return time.perf_counter() - start

    by_price, by_order = best_times(60, lambda: replay(False), lambda: replay(True))
    table.cost(f"`replay` of {clean_capture.stem} by order", by_order, "by price", by_price, at_most=2)


def churn(resting, updates):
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


def test_cost_per_update_as_orders_grow(table):
    small, large = best_times(15, *(churn(resting, effort(60_000)) for resting in (10_000, 100_000)))
    table.cost("An order update among 100,000 orders", large, "10,000", small, at_most=1.5)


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


def test_recovery_is_linear_in_the_loop(table):
    small, large = best_times(5, options_channel(25_000), options_channel(100_000))
    table.cost("Recovery per instrument among 100,000", large, "25,000", small, at_most=2)


MEASURE_MEMORY = """
from bench.test_scale import *
from bench.measuring import resident_bytes
defined = definition(0x12345678, 3)
traffic = datagrams([[with_id(defined, 0x12345678, n)] for n in range(1, 100_001)])
handler, before = handler_with(orders=True), resident_bytes()
consume(handler, traffic)
print((resident_bytes() - before) / handler.engine.instrument_counts(0)[0])
"""


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_memory_per_idle_instrument(table, pytestconfig):
    result = subprocess.run(
        [sys.executable, "-c", MEASURE_MEMORY], cwd=pytestconfig.rootpath, capture_output=True, check=True
    )
    assert float(result.stdout) > 500
    assert table.alone("Memory per idle instrument, orders on", float(result.stdout), "B", at_most=3000)
