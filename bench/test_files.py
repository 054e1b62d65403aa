"""What a second core is worth to a replay."""

import heapq
import os
from collections import deque
from concurrent.futures import ThreadPoolExecutor
from operator import itemgetter

import numpy as np
import pytest

import feedhandler
from bench.measuring import best_times, effort, timed
from bench.workloads import repeated
from feedhandler.capture.writer import save_pcap
from feedhandler.mdp.config import config_xml
from feedhandler.mdp.feeds import FeedKind
from feedhandler.records.batch import arrays_of, joined
from feedhandler.simulator.network import simulated_channel
from feedhandler.unpacking import PIECE_BYTES, Unpacked
from tests.support.captures import PACKERS

pytestmark = pytest.mark.skipif((os.cpu_count() or 1) < 2, reason="needs two cores")


def drain(path, **options):
    deque(feedhandler.replay(path, **options), maxlen=0)


def unpack(path):
    with open(path, "rb") as file:
        deque(Unpacked(file, PIECE_BYTES), maxlen=0)


@pytest.mark.parametrize(("packing", "library"), [("gzip", "ISA-L"), ("zstd", "libzstd"), ("xz", "liblzma")])
def test_compressed(table, lengthened, tmp_path, packing, library):
    """Each megabyte is packed by itself, so that the repeats in the capture give the packer no help."""
    whole, step, path = lengthened[times := effort(100)].read_bytes(), 1 << 20, tmp_path / "packed"
    level = {"gzip": {"compresslevel": 6}, "xz": {"preset": 1}}.get(packing, {})
    path.write_bytes(b"".join(PACKERS[packing](whole[at : at + step], **level) for at in range(0, len(whole), step)))
    ours, theirs = best_times(10, timed(drain, path), timed(unpack, path))
    table.cost(f"`replay` of {times * 10_000:,} packets in {packing}", ours, f"{library} alone", theirs, at_most=1.2)


def on_channel(channel, datagrams):
    lines, endpoints = {}, [feed.endpoint for feed in channel.feeds if feed.kind == FeedKind.INCREMENTAL]
    for arrival, address, port, payload in datagrams:
        yield arrival, *endpoints[lines.setdefault((address, port), len(lines))], payload


@pytest.fixture(scope="module")
def four_channels(recorded_capture, tmp_path_factory):
    """The recorded capture on each. Returns a capture and its config."""
    folder, channels = tmp_path_factory.mktemp("channels"), [simulated_channel(901 + at) for at in range(4)]
    streams = (on_channel(channel, repeated(recorded_capture, effort(20))) for channel in channels)
    save_pcap(folder / "all.pcap", heapq.merge(*streams, key=itemgetter(0)))
    bodies = [config_xml(channel).partition(b"<configuration>")[2].partition(b"</conf")[0] for channel in channels]
    (folder / "config.xml").write_bytes(b"<configuration>%s</configuration>" % b"".join(bodies))
    yield folder / "all.pcap", folder / "config.xml"
    (folder / "all.pcap").unlink()


def test_several_channels(table, four_channels):
    path, config = four_channels
    one, two = (arrays_of(joined(feedhandler.replay(path, config=config, threads=count))) for count in (1, 2))
    assert all(map(np.array_equal, one, two))
    assert len({channel for records in one for channel in records["channel"].tolist()}) == 4

    def play(threads):
        drain(path, config=config, threads=threads)

    with ThreadPoolExecutor(2) as pool:
        one, two, pair = best_times(30, timed(play, 1), timed(play, 2), timed(lambda: list(pool.map(play, (1, 1)))))
    table.speed("`replay` of four channels on two cores", two, "one", one, at_least=1.6)
    table.speed("The machine's bound: each of two separate replays at once", pair / 2, "one", one)
