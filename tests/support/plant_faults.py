"""Shows that the tests bite: plants each fault in a copy of the core, and expects a failure.

    python -m tests.support.plant_faults [WORD...]

It compiles the core once per fault, which takes about half a minute. Words pick the faults whose names hold one.
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from .faults import FAULTS
from .paths import ROOT

# Tried in turn, until one fails.
SUITES = {
    "trials": ["tests/feed/test_simulation.py", "-k", "no_wrong_record"],
    "cases": ["tests/feed", "--ignore=tests/feed/test_simulation.py"],
}


def fails(arguments, folder):
    command = [sys.executable, "-m", "pytest", "-qx", "--tb=no", *arguments]
    try:
        return subprocess.run(command, cwd=folder, capture_output=True, timeout=180).returncode != 0
    except subprocess.TimeoutExpired:
        # A fault may hang the core.
        return True


def first_to_fail(folder):
    # Only the engine needs compiling again, and quickly rather than well.
    setup = (ROOT / "setup.py").read_text().replace('"-O3"', '"-O0"')
    setup = setup.replace("=extensions()", "=[each for each in extensions() if 'feed._engine' in each.name]")
    (folder / "setup.py").write_text(setup)
    subprocess.run([sys.executable, "setup.py", "-q", "build_ext", "-i"], cwd=folder, check=True, capture_output=True)
    return next((name for name, arguments in SUITES.items() if fails(arguments, folder)), None)


def main(*words):
    missed = 0
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(shutil.copytree(ROOT, f"{scratch}/copy", ignore=shutil.ignore_patterns(".*")))
        assert first_to_fail(folder) is None, "the tests fail with no fault planted"
        for name, file, right, wrong in FAULTS:
            if any(word in name for word in words or [""]):
                source = (path := folder / "feedhandler" / file).read_text()
                path.write_text(source.replace(right, wrong))
                caught_by = first_to_fail(folder)
                path.write_text(source)
                missed += not caught_by
                print(f"{name}: {caught_by or 'MISSED'}", flush=True)
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
