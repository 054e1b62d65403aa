"""The fuzzers' seeds, and every input with which they once found a fault."""

from pathlib import Path

import pytest

from tests.fuzz.seeds import SEEDS
from tests.fuzz.targets import TARGETS

FOUND = sorted(Path(__file__).parent.glob("found/*"))


@pytest.mark.parametrize("name", TARGETS)
def test_seeds(name):
    seeds = list(SEEDS[name]())
    assert len(seeds) > 4
    for seed in seeds:
        TARGETS[name](seed)


@pytest.mark.parametrize("path", FOUND, ids=lambda path: path.name)
def test_found(path):
    """A file's name begins with its target's."""
    TARGETS[path.name.partition("-")[0]](path.read_bytes())
