"""Shows that the simulation and the enumeration bite: plants each fault in a copy of the core, and expects a failure.

    python -m tests.support.plant_faults [WORD]

It compiles the core once per fault, so it takes some minutes. A word picks the faults whose names hold it.
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from .paths import ROOT

# What is wrong, the file, a line as it should be, and as planted.
FAULTS = [
    ("a gap leaves books current", "feed/state/channel.pxd", "instrument.position >= channel.lost_through", "True"),
    (
        "books are published in mid-event",
        "feed/messages/incremental.pxd",
        "indicator & codes.MatchEventIndicator_EndOfEvent",
        "True",
    ),
    (
        "a late packet is used twice",
        "feed/arbitration/arbiter.pxd",
        "    fill_hole(&arbiter.holes, hole, position)\n",
        "",
    ),
    (
        "a book begun during the loop is presumed empty",
        "feed/recovery/absence.pxd",
        "if instrument.first_book_position > channel.ever_lost_through:",
        "if False:",
    ),
    ("absence never heals", "feed/messages/snapshots.pxd", "if not loop.intact or loop.listed != size:", "if True:"),
    (
        "an overwritten cache entry is replayed",
        "feed/state/cache.pxd",
        "if cache.written - link >= cache.capacity:",
        "if cache.written - link >= 4 * cache.capacity:",
    ),
    (
        "an unknown depth is taken for 10",
        "feed/recovery/depth.pxd",
        "if not channel.expects_definitions and not channel.loss_reason:",
        "if True:",
    ),
    (
        "a stale order snapshot is used",
        "feed/recovery/order_snapshots.pxd",
        "book.anchor_position >= channel.lost_through and ",
        "",
    ),
    (
        "a second gap misses recovered books",
        "feed/publishing/books.pxd",
        "    stir(&channel.instruments, instrument)\n",
        "",
    ),
    ("fills are counted across a gap", "feed/recovery/gaps.pxd", "    channel.summary.is_broken = True\n", ""),
    (
        "natural refresh ignores the implied book",
        "book/levels.pxd",
        "            if not rows[index].known:\n",
        "            if not rows[index].known and side < IMPLIED_BIDS:\n",
    ),
]
SUITES = ("tests/feed/test_simulation.py", "tests/feed/test_enumeration.py")


def fails(suite, folder):
    command = [sys.executable, "-m", "pytest", "-qx", "--tb=no", "-k", "not fault_to_plant", suite]
    try:
        return subprocess.run(command, cwd=folder, capture_output=True, timeout=180).returncode != 0
    except subprocess.TimeoutExpired:
        # A fault may hang the core.
        return True


def failing_suites(folder):
    # Only the engine needs compiling again, and quickly rather than well.
    setup = (ROOT / "setup.py").read_text().replace('"-O3"', '"-O0"')
    setup = setup.replace("ext_modules=extensions()", "ext_modules=[e for e in extensions() if '_engine' in e.name]")
    (folder / "setup.py").write_text(setup)
    subprocess.run([sys.executable, "setup.py", "-q", "build_ext", "-i"], cwd=folder, check=True, capture_output=True)
    return [suite for suite in SUITES if fails(suite, folder)]


def main(word=""):
    missed = 0
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(shutil.copytree(ROOT, f"{scratch}/copy", ignore=shutil.ignore_patterns(".*")))
        assert failing_suites(folder) == [], "the tests fail with no fault planted"
        for name, file, right, wrong in (fault for fault in FAULTS if word in fault[0]):
            path = folder / "feedhandler" / file
            source = path.read_text()
            path.write_text(source.replace(right, wrong))
            caught_by = failing_suites(folder)
            path.write_text(source)
            missed += not caught_by
            print(f"{name}: {', '.join(Path(suite).stem for suite in caught_by) or 'MISSED'}", flush=True)
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
