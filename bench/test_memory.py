"""Peak memory of the command on a capture, and on one ten times as long."""

import struct
import subprocess
import sys

import pytest

from feedhandler.capture.reader import Captures
from feedhandler.capture.writer import save_pcap

LIMIT_MB = 150
# A child's peak starts from its parent's size, so a small process has to do the launching.
MEASURE = (
    "import resource, subprocess, sys;"
    "subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True);"
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


def repeated(capture, times):
    """The capture over and over, with its packet numbers and times running on."""
    datagrams = [datagram for run in Captures([capture]) for datagram in run]
    numbers = [struct.unpack_from("<I", payload)[0] for *_, payload in datagrams]
    count, span = max(numbers) - min(numbers) + 1, datagrams[-1][0] - datagrams[0][0] + 10**6
    for turn in range(times):
        for time, address, port, payload in datagrams:
            seq, sent = struct.unpack_from("<IQ", payload)
            header = struct.pack("<IQ", seq + turn * count, sent + turn * span)
            yield time + turn * span, address, port, header + payload[12:]


def peak_mb(*arguments):
    command = [sys.executable, "-c", MEASURE, sys.executable, "-m", "feedhandler", "replay", *arguments]
    kilobytes = int(subprocess.run(command, capture_output=True, check=True).stdout)
    return kilobytes / (1e6 if sys.platform == "darwin" else 1e3)


@pytest.fixture(scope="module")
def captures(recorded_capture, tmp_path_factory):
    paths = {times: tmp_path_factory.mktemp("memory") / "long.pcap" for times in (1, 10, 100)}
    for times, path in paths.items():
        save_pcap(path, repeated(recorded_capture, times))
    yield paths
    for path in paths.values():
        path.unlink()


@pytest.mark.parametrize("flags", ["--json", "--emit book,trade --partial-books"])
def test_memory_is_flat(figure, captures, flags):
    """Instruments stay in recovery throughout, which fills the cache: the worst case."""
    once, ten, hundred = (peak_mb(path, *flags.split()) for path in captures.values())
    figure(f"peak memory at 1, 10 and 100 times the length, {flags}", f"{once:.1f}, {ten:.1f}, {hundred:.1f} MB")
    assert ten / once < 1.1
    assert hundred / ten < 1.02
    assert hundred < LIMIT_MB
