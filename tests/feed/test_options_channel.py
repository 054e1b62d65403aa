"""An options channel: a fifth without a book, a slow loop, 10,000 entries a second, and a line that lags by 25 ms.

OPTIONS=25000 gives the full size, with a 30 s loop.
"""

import os
from collections import Counter

from feedhandler import Reason, State
from feedhandler.simulator.scenarios import Simulation
from feedhandler.simulator.truth import Truth
from tests.support.claims import History, check_claims, check_trades, columns
from tests.support.script import handler_with, play

OPTIONS = int(os.environ.get("OPTIONS", "1000"))
LOOP_S = OPTIONS * 30 / 25_000


def test_one_gap_flags_each_book_once_and_all_recover_within_the_loops():
    truth, simulation = Truth(), Simulation.of_options(OPTIONS)
    batches = play(handler := handler_with(orders=True, silent_channel_s=35), list(simulation.datagrams(truth)))
    batches, counters = [batch for batch in batches if batch], handler.counters()
    assert counters["book_entries"] > 10_000 * simulation.events / simulation.rate
    troubles = ("gaps", "book_faults", "order_faults", "audit_differences", "cache_overflows", "hold_overflows")
    assert [counters[name] for name in troubles] == [1, 0, 0, 0, 0, 0]

    readers = check_claims(history := History(truth), batches)
    check_trades(history, batches, is_lossless=False)
    assert len(readers) == OPTIONS
    assert all(len(reader.claims) == 6 and all(reader.claims.values()) for reader in readers.values())

    changes = columns(batches, "states", "receive_time", "state", "reason")
    reasons = Counter(reason for _, _, reason in changes)
    assert (reasons[Reason.GAP], reasons[Reason.ABSENT_FROM_LOOP]) == (OPTIONS, OPTIONS // 5)
    flagged_at = next(time for time, state, _ in changes if state == State.IN_RECOVERY)
    print(f"Every book was Normal {(changes[-1][0] - flagged_at) / 1e9:.1f} s after the gap; {counters}")
    assert changes[-1][0] - flagged_at < 2.1 * LOOP_S * 10**9
