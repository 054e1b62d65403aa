"""A secdef file of today's size, against decompressing it and splitting it into lines."""

import pytest
from isal import igzip

from bench.measuring import best_times, effort, timed
from feedhandler.mdp.secdef import load_secdefs
from feedhandler.unpacking import PIECE_BYTES, Unpacked
from tests.support.secdefs import CHANNELS, secdef_text

LINES = effort(1_080_000)
BLOCK_LINES = 12_000


@pytest.fixture(scope="module")
def secdef(tmp_path_factory):
    """One block of lines, repeated under other ids. The block is longer than gzip's window."""
    block = secdef_text(BLOCK_LINES).encode()
    with igzip.open(path := tmp_path_factory.mktemp("secdef") / "secdef.dat.gz", "wb", compresslevel=3) as file:
        for number in range(LINES // BLOCK_LINES):
            file.write(block.replace(b"\x0148=", b"\x0148=%d" % (100 + number)))
    yield path
    path.unlink()


def split(path):
    with open(path, "rb") as file:
        return sum(len(piece.split(b"\n")) for piece in Unpacked(file, PIECE_BYTES))


@pytest.mark.parametrize(("channel_ids", "which", "limit"), [([CHANNELS[0]], "one channel", 3), ([], "all", 10)])
def test_loading(table, secdef, channel_ids, which, limit):
    count = len(load_secdefs([secdef], channel_ids).catalog)
    assert count == pytest.approx(LINES / (len(CHANNELS) if channel_ids else 1), rel=0.2 if channel_ids else 0)
    ours, theirs = best_times(3, timed(load_secdefs, [secdef], channel_ids), timed(split, secdef))
    table.cost(f"A secdef file of {LINES:,} lines, {which}", ours, "ISA-L and `split`", theirs, at_most=limit)
