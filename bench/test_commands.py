"""How soon the command answers, and how the report page grows with its capture."""

import subprocess
import sys

from bench.measuring import COMMAND, best_times, full_run_only, timed


def command(*words):
    return timed(subprocess.run, words, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, check=True)


def test_start_up(table):
    ours, python = best_times(20, command(*COMMAND, "--help"), command(sys.executable, "-c", ""))
    table.cost("`--help`", ours, "an empty Python program", python, at_most=0.3 / python)


@full_run_only
def test_report_page(table, lengthened, tmp_path):
    page, capture = tmp_path / "report.html", lengthened[100]
    report, replay = best_times(
        3, command(*COMMAND, "report", capture, "-o", page), command(*COMMAND, "replay", capture, "--json")
    )
    table.cost("`report`, 1,000,000 packets", report, "`replay --json`", replay)
    assert table.alone("Size of that page", page.stat().st_size, "B", at_most=10e6)
