"""From file to record batches, set-up included, against sbedecoder's book builder in the same run."""

import pytest

import feedhandler
from bench.measuring import effort
from bench.peer import Peer


@pytest.fixture(scope="module")
def peer_seconds(recorded_capture, tmp_path_factory):
    return Peer(recorded_capture, tmp_path_factory.mktemp("peer")).best_time(rounds=effort(5))


@pytest.mark.parametrize("partial_books", [False, True], ids=["default", "partial books"])
def test_replay(benchmark, table, recorded_capture, peer_seconds, partial_books):
    """The recorded capture joins late and has no snapshots, so only the second case writes its books out."""

    def replay():
        session = feedhandler.replay(recorded_capture, partial_books=partial_books)
        return session, sum(map(len, session))

    session, records = benchmark.pedantic(replay, rounds=effort(600))
    entries = session.counters()["book_entries"]
    name = f"`replay` of {recorded_capture.stem}{', every book' * partial_books} ({records:,} records), per entry"
    ours, theirs = benchmark.stats["min"] / entries, peer_seconds / entries
    table.speed(name, ours, "`sbedecoder`", theirs, at_least=None if partial_books else 250)
