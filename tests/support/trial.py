"""One seeded trial: the simulator's exchange, through a faulty network, into the real core, held to the truth.

python -m tests.support.trial FIRST_SEED LAST_SEED
"""

import random
import struct
import sys
import tempfile
from collections import Counter
from itertools import chain
from pathlib import Path

from feedhandler import Reason, State, Statistic
from feedhandler.capture.writer import save_pcap
from feedhandler.feed.controls import CONTROL, write_header
from feedhandler.feed.options import Timing
from feedhandler.simulator.network import Faults, Network
from feedhandler.simulator.transmitter import MILLISECOND

from .claims import check_claims, check_trades, columns
from .script import CHANNEL, A, B, handler_with, play
from .trial_sessions import session_for

# Making a session costs more than trying it, so each is tried against this many networks.
SEEDS_PER_SESSION = 40


def random_faults(rng, session):
    def sometimes(value, otherwise=0):
        return value if rng.random() < 0.4 else otherwise

    def span(longest):
        start = rng.choice(session.places)
        return range(start, start + rng.randint(1, longest))

    def near(turn):
        start = rng.randrange(turn.start - 1, turn.stop)
        return range(start, rng.randrange(start, turn.stop + rng.choice([1, 6])) + 1)

    return Faults(
        loss=sometimes(rng.choice([0.02, 0.1, 0.3])),
        duplication=sometimes(0.05),
        truncation=sometimes(0.05),
        reordering=sometimes(0.1),
        reordering_delay=rng.choice([2, 25]) * MILLISECOND,
        lag=sometimes({rng.choice([A, B]): rng.choice([2, 8, 30]) * MILLISECOND}, {}),
        loop_lag=sometimes(rng.choice([3, 40]) * MILLISECOND),
        gaps=(
            *(span(rng.choice([1, 12, 12, 60])) for _ in range(sometimes(rng.randint(1, 4)))),
            *(near(turn) for turn in session.turns if rng.random() < 0.3),
        ),
        outages=sometimes(((rng.choice([A, B]), span(100)),), ()),
        join_at=sometimes(rng.choice(session.places[: len(session.places) * 2 // 3]), 1),
    )


def check_end(exchange, handler, readers):
    """Everything has recovered, so every claim stands, and what can be looked up agrees with the records."""
    books = {book.security_id: book for book in handler.books()}
    for instrument in exchange.instruments:
        key, symbol = instrument.listing.security_id, instrument.listing.symbol
        book, claims = books.pop(key), readers[key].claims
        assert book.state == State.NORMAL and claims["book"] and claims["bbo"], f"{key}: never recovered"
        assert (book.bids, book.asks, book.implied_bids, book.implied_asks) == instrument.sides, f"{key}: a wrong book"
        assert book.symbol == readers[key].symbol == symbol, f"{key}: not defined"
        assert book.status_is_current and claims["status"], f"{key}: its status never recovered"
        # Nothing says that a reset has cleared the limits of an instrument with no book.
        if instrument.has_had_book or instrument.limits:
            assert book.statistics_are_current and claims["limits"], f"{key}: its statistics never recovered"
            last_trade = book.statistics.get(Statistic.LAST_TRADE)
            assert (last_trade and last_trade.price) == (instrument.last_trade and instrument.last_trade.price), (
                f"{key}: a wrong last trade"
            )
        if handler.keeps_orders:
            is_normal, _, _, rows = handler.copy_state((0, key), with_orders=True)[1]
            queue = sorted(
                instrument.orders.items(),
                key=lambda each: (each[1].side, each[1].price * (2 * each[1].side - 1), each[1].priority),
            )
            assert is_normal, f"{key}: the orders never recovered"
            assert [row[0] for row in struct.iter_unpack("Q24x", rows)] == [each[0] for each in queue], (
                f"{key}: a wrong queue"
            )
    assert not books, f"{[*books]} outlived their week"


def set_up(seed):
    """Returns the session, its faults, what arrives, the bounds, and what else the handler is asked for."""
    rng, session = random.Random(seed), session_for(seed // SEEDS_PER_SESSION)
    faults = random_faults(rng, session)
    timing = {"cache_entries": rng.choice([16, None, None]), "hold_packets": rng.choice([4, 999, 999])}
    timing |= {"audit": rng.random() < 0.25, "silent_channel_s": rng.choice([0, 35, 0.02])}
    timing["gap_wait_ms"] = rng.choice([10, None])
    datagrams = sorted(
        chain(Network(seed, CHANNEL, faults).carry(session.stormy), session.calm), key=lambda each: each[0]
    )
    return session, faults, datagrams, timing, {"orders": rng.random() < 0.6, "partial_books": rng.random() < 0.2}


def run_trial(seed, folder):
    """Returns the counters and the reasons seen. A failure names its seed and leaves a capture in `folder`."""
    session, faults, datagrams, timing, options = set_up(seed)
    handler = handler_with(**options, **timing)
    try:
        batches = play(handler, datagrams)
        handler.engine.finish()
        batches = [batch for batch in (*batches, handler.take_batch()) if batch]
        counters = Counter(handler.engine.channel_counters(0))
        reasons = Counter(
            reason for kind in ("states", "order_states") for (reason,) in columns(batches, kind, "reason")
        )
        is_lossless = not (counters["gaps"] or counters["restarts"] or reasons[Reason.LATE_JOIN] or faults.join_at > 1)
        readers = check_claims(session.history, batches)
        check_trades(session.history, batches, is_lossless)
        check_end(session.exchange, handler, readers)
        for key, time in columns(batches, "audits", "security_id", "sending_time"):
            raise AssertionError(f"{key}: a check found a difference at {time}")
    except Exception as error:
        path = Path(folder) / f"seed-{seed}.pcap"
        save_pcap(path, [(datagrams[0][0], *CONTROL, write_header(Timing(**timing), [CHANNEL])), *datagrams])
        raise AssertionError(f"seed {seed}: {error!r}; the capture is {path}") from error
    return counters + Counter({str(Reason(reason)): count for reason, count in reasons.items()})


def main(first, last):
    folder, totals, failures = tempfile.mkdtemp(prefix="trials-"), Counter(), 0
    for seed in range(first, last + 1):
        try:
            totals += run_trial(seed, folder)
        except AssertionError as error:
            failures += 1
            print(error, flush=True)
    print(f"{last + 1 - first} seeds, {failures} failed: {dict(totals)}")
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
