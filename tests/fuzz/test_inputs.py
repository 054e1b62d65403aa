"""The fuzzers' seeds, and any input that `make fuzz` has left in found/ for showing a fault."""

from pathlib import Path

import pytest

from tests.fuzz.seeds import SEEDS
from tests.fuzz.targets import TARGETS


@pytest.mark.parametrize("name", TARGETS)
def test_inputs(name):
    seeds = list(SEEDS[name]())
    assert len(seeds) > 4
    for seed in (*seeds, *map(Path.read_bytes, Path(__file__).parent.glob(f"found/{name}-*"))):
        TARGETS[name](seed)
