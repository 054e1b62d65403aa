"""From file to record batches, set-up included, against sbedecoder's book builder in the same run."""

import pytest

import feedhandler
from bench.peer import Peer

TARGET = 100


@pytest.fixture(scope="module")
def peer_seconds(recorded_capture, tmp_path_factory):
    return Peer(recorded_capture, tmp_path_factory.mktemp("peer")).best_time(rounds=3)


@pytest.mark.parametrize("partial_books", [False, True], ids=["default", "partial books"])
def test_replay(benchmark, figure, target, recorded_capture, peer_seconds, partial_books):
    """The recorded capture joins late and has no snapshots, so only the second case writes its books out."""

    def replay():
        session = feedhandler.replay(recorded_capture, partial_books=partial_books)
        return session, sum(map(len, session))

    session, records = benchmark.pedantic(replay, rounds=400)
    seconds, entries = benchmark.stats["min"], session.counters()["book_entries"]
    ratio = benchmark.extra_info["times_sbedecoder"] = peer_seconds / seconds
    name = f"replay {recorded_capture.name}{', partial books' * partial_books}: {records:,} records"
    costs = f"{seconds / entries * 1e9:.0f} ns against {peer_seconds / entries * 1e9:,.0f} ns per entry"
    figure(name, f"{ratio:.0f} x sbedecoder ({costs})")
    if not partial_books:
        target("replay, against sbedecoder", ratio, at_least=TARGET)
