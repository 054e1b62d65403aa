"""Peak memory of the command as its capture grows. Instruments stay in recovery, which fills the cache."""

import pytest

from bench.measuring import full_run_only, peak_bytes


@pytest.mark.parametrize("flags", ["--json", "--emit book,trade --partial-books"])
def test_replay_memory_is_flat(table, lengthened, flags):
    ten, hundred = (peak_bytes("replay", lengthened[times], *flags.split()) for times in (10, 100))
    assert table.cost(f"Peak memory, `{flags}`, 1,000,000 packets", hundred, "100,000", ten, at_most=1.1, unit="B")
    assert hundred < 150e6


@full_run_only
def test_parquet_memory_is_flat(table, lengthened, tmp_path):
    pytest.importorskip("pyarrow")
    flags = ["--emit", "book", "--partial-books", "--parquet", tmp_path]
    ten, hundred = (peak_bytes("replay", lengthened[times], *flags) for times in (10, 100))
    assert table.cost("Peak memory, `--parquet`, 1,000,000 packets", hundred, "100,000", ten, at_most=1.1, unit="B")
