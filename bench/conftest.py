"""Workloads, and the table of ratios printed at the end of a run."""

from pathlib import Path

import pytest

from feedhandler.capture.writer import save_pcap
from feedhandler.simulator.scenarios import Simulation

SHARED = Path(__file__).resolve().parents[2] / "shared"
FIGURES = pytest.StashKey[list]()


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


@pytest.fixture
def figure(request):
    return lambda name, value: request.config.stash.setdefault(FIGURES, []).append((name, value))


def pytest_terminal_summary(terminalreporter, config):
    terminalreporter.section("figures")
    for name, value in config.stash.get(FIGURES, []):
        terminalreporter.write_line(f"{name:<68} {value}")
