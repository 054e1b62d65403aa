"""Workloads, and the table of ratios printed at the end of a run."""

import os
from pathlib import Path

import pytest

from feedhandler.capture.writer import save_pcap
from feedhandler.simulator.scenarios import Simulation

SHARED = Path(__file__).resolve().parents[2] / "shared"
FIGURES = pytest.StashKey[list]()
# A shared machine moves a ratio by this much, so CI fails only past it. A miss within it is still printed as one.
TOLERANCE = float(os.environ.get("BENCH_TOLERANCE", "0"))


def best_times(rounds, *jobs):
    """Each job returns its own seconds. They take turns, so that a noisy moment falls on all alike."""
    return [min(times) for times in zip(*([job() for job in jobs] for _ in range(rounds)), strict=True)]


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


@pytest.fixture
def target(figure):
    def check(name, ratio, at_least=None, at_most=None, detail=""):
        shortfall = ratio / at_most if at_least is None else at_least / ratio
        verdict = f"target {at_least or at_most:g}{', MISSED' * (shortfall > 1)}"
        figure(name, f"{ratio:,.{0 if ratio >= 100 else 2}f} x ({verdict}) {detail}")
        assert shortfall <= 1 + TOLERANCE, f"{name}: {ratio:.2f}, {verdict}"

    return check


def pytest_terminal_summary(terminalreporter, config):
    terminalreporter.section("figures")
    for name, value in config.stash.get(FIGURES, []):
        terminalreporter.write_line(f"{name:<68} {value}")
