"""Captures to measure on, and the table printed at the end of a run."""

import gzip

import pytest

from bench.table import Table
from bench.workloads import repeated
from feedhandler.capture.writer import save_pcap
from feedhandler.simulator.scenarios import Simulation
from tests.support.paths import SHARED

TABLE = Table()


@pytest.fixture(scope="session")
def simulated_capture(tmp_path_factory):
    path = tmp_path_factory.mktemp("bench") / "simulated.pcap"
    save_pcap(path, Simulation(events=8000).datagrams())
    return path


@pytest.fixture(scope="session")
def recorded_capture(request):
    """Real traffic where it is at hand, and a simulated capture otherwise."""
    path = SHARED / "acceptance/cases/recorded-340.pcap"
    return path if path.exists() else request.getfixturevalue("simulated_capture")


@pytest.fixture(scope="session")
def clean_capture(request, tmp_path_factory):
    """Generated traffic with orders, in which every book is Normal."""
    if not (packed := SHARED / "acceptance/cases/clean.pcap.gz").exists():
        return request.getfixturevalue("simulated_capture")
    (path := tmp_path_factory.mktemp("bench") / "clean.pcap").write_bytes(gzip.decompress(packed.read_bytes()))
    return path


@pytest.fixture(scope="session")
def lengthened(recorded_capture, tmp_path_factory):
    """The recorded capture, by how many times it is repeated."""
    paths = {times: tmp_path_factory.mktemp("bench") / f"{times}-times.pcap" for times in (1, 10, 100)}
    for times, path in paths.items():
        save_pcap(path, repeated(recorded_capture, times))
    yield paths
    for path in paths.values():
        path.unlink()


@pytest.fixture
def table():
    return TABLE


def pytest_terminal_summary(terminalreporter):
    terminalreporter.write_line("\n".join(["", *TABLE.lines(), ""]))
