"""Endless traffic meets a stated limit. Each case runs in a process with capped memory and processor time."""

import resource
import struct
import subprocess
import sys

import numpy as np
import pytest

from feedhandler import InputError, State, replay
from feedhandler.capture.writer import FILE_HEADER, save_pcap
from feedhandler.feed.handler import BookReader
from feedhandler.mdp._packets import encode_packet
from tests.support.captures import PACKERS, pcapng
from tests.support.flood import ID, ORDER_ID, RPT_SEQ, Flood, consume
from tests.support.messages import HEARTBEAT, book, new, order, orders, trade
from tests.support.paths import ROOT
from tests.support.script import MILLISECOND, handler_with

MEMORY_CAP = 3 << 30
# Many times what any case needs; a cost that grows with the square of the traffic needs far more.
SECONDS_CAP = 60


def with_instruments(count, **options):
    handler, flood = handler_with(**options), Flood()
    ids = np.arange(1, count + 1).reshape(-1, 50)
    consume(handler, flood.datagrams(len(ids), [book(*[new(ID, 1, 100)] * 50)], {ID: ids}))
    return handler, flood


def instruments(_):
    handler, flood = with_instruments(2_000_000)
    assert handler.counters()["refused_instruments"] == 1_500_000
    handler.engine.consume(flood.datagrams(1, [trade(500_001, 2, 100), book(new(7, 2, 99, level=2))]), 0)
    assert handler.take_batch().trades["security_id"].tolist() == [500_001]
    assert (handler.book(7).state, len(handler.book(7).bids)) == (State.NORMAL, 2)


def resting_orders(_):
    """Each book would take 16 MiB."""
    handler, flood = with_instruments(100, orders=True, kinds=frozenset())
    message = orders(*[order("New", ORDER_ID, 100, security_id=ID, priority=1)] * 250, end=False)
    for security_id in range(101, 201):
        fields = {ORDER_ID: np.arange(1, 132_001), ID: np.full(528, security_id)}
        consume(handler, flood.datagrams(528, [message], fields))
        consume(handler, flood.datagrams(1, [book(new(security_id, 1, 100))]))
    states = [BookReader(handler).orders(security_id).state for security_id in (101, 162, 164, 200)]
    assert states == [State.NORMAL, State.NORMAL, State.IN_RECOVERY, State.IN_RECOVERY], states


def one_event(_):
    handler, flood = handler_with(orders=True), Flood()
    message = orders(*[order("New", ORDER_ID, 100, priority=1)] * 250, end=False)
    for start in range(0, 10_000_000, 500_000):
        consume(handler, flood.datagrams(2000, [message], {ORDER_ID: start + np.arange(500_000)}))
    consume(handler, flood.datagrams(1, [book(new(1, 1, 100))]))
    assert (handler.book(1).state, BookReader(handler).orders(1).state) == (State.NORMAL, State.IN_RECOVERY)


def sequence_jumps(_):
    """One instrument proves each time that it has lost nothing, and 99,999 are idle."""
    handler, flood = with_instruments(100_000)
    consume(handler, flood.datagrams(200, [trade(1, RPT_SEQ, 100)], {RPT_SEQ: np.arange(2, 202)}))
    fields = {RPT_SEQ: np.arange(202, 400_202)}
    consume(handler, flood.datagrams(400_000, [trade(1, RPT_SEQ, 100)], fields, step=2, interval=MILLISECOND))
    handler.engine.finish()
    counters = handler.counters()
    assert (counters["gaps"], counters["trades"], counters["lost_packets"]) == (400_000, 400_200, 400_000)
    assert (handler.book(1).state, handler.book(2).state) == (State.NORMAL, State.IN_RECOVERY)


def feeds(folder):
    for message in (trade(1, 1, 1), HEARTBEAT):
        packets = [(1, n, 14000, encode_packet(1, n, [message])) for n in range(9999)]
        save_pcap(path := f"{folder}/feeds.pcap", packets)
        with pytest.raises(InputError, match=r"more than (256 channels|2048 feeds)"):
            list(replay(path))


def feeds_among_traffic(folder):
    """Each new destination makes discovery look far ahead."""
    trades = [trade(n, 1, 1) for n in range(300)]
    owners = [n // 400 if n % 400 == 0 else 0 for n in range(120_000)]
    packets = [(n, 1 + owner, 14000, encode_packet(n + 1, n, [trades[owner]])) for n, owner in enumerate(owners)]
    save_pcap(path := f"{folder}/feeds.pcap", packets)
    with pytest.raises(InputError, match="more than 256 channels"):
        list(replay(path))


def enormous_records(folder):
    """Each declares almost 4 GiB, and is followed by a gigabyte of zeros that is packed small."""
    starts = (
        FILE_HEADER + struct.pack("<4I", 1, 1, 2**32 - 4, 2**32 - 4),
        pcapng([]) + struct.pack("<2I", 6, 2**32 - 4),
    )
    for start in starts:
        with open(path := f"{folder}/enormous", "wb") as file:
            file.write(PACKERS["gzip"](start) + PACKERS["gzip"](bytes(1 << 20)) * 1024)
        with pytest.raises(InputError, match="a record declares an impossible length"):
            list(replay(path))


# With the most megabytes that each may hold.
CASES = {
    instruments: 1600,
    resting_orders: 1300,
    one_event: 800,
    sequence_jumps: 600,
    feeds: 200,
    feeds_among_traffic: 300,
    enormous_records: 200,
}


def run_capped(name, folder):
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY_CAP, MEMORY_CAP))
    resource.setrlimit(resource.RLIMIT_CPU, (SECONDS_CAP, SECONDS_CAP))
    globals()[name](folder)
    with open("/proc/self/status") as status:
        print(next(line for line in status if line.startswith("VmHWM")).split()[1])


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limits")
@pytest.mark.parametrize("case", CASES, ids=lambda case: case.__name__)
def test_endless(case, tmp_path, monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")
    program = f"import {__name__} as cases; cases.run_capped({case.__name__!r}, {str(tmp_path)!r})"
    result = subprocess.run([sys.executable, "-c", program], cwd=ROOT, capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stderr
    assert int(result.stdout) / 1000 < CASES[case]
