"""Every loss pattern and interleaving of a small scenario, against the claims of the book-builder model."""

from itertools import combinations, pairwise, product

import pytest

from feedhandler import NO_PRICE, PRICE_SCALE, State
from feedhandler.mdp._packets import encode_packet
from feedhandler.mdp.feeds import FeedKind
from tests.support.messages import HEARTBEAT, book, change, definition, delete, new, snapshot
from tests.support.script import ENDPOINTS, MILLISECOND, A, B, handler_with, play

# Instrument 1 is active, with an event across packets 3 and 4. Instrument 2 is illiquid.
MESSAGES = [
    [definition(1, 2), definition(2)],
    [book(new(1, 1, 100))],
    [book(new(1, 2, 99, level=2), end=False)],
    [book(new(1, 3, 101))],
    [book(delete(1, 4, 101), change(1, 5, 100, 7))],
    [HEARTBEAT],
]
PACKETS = {seq: encode_packet(seq, seq, messages) for seq, messages in enumerate(MESSAGES, 1)}
AT_RISK, LAST = (2, 3, 4, 5), 6
# After each packet that ends an event: RptSeq and bids.
TRUE = {1: (0, []), 2: (1, [(100, 1)]), 4: (3, [(101, 1), (100, 1)]), 5: (5, [(100, 7)]), 6: (5, [(100, 7)])}
SNAPSHOTS = {seq: encode_packet(1, seq, [snapshot(1, TRUE[seq][0], seq, TRUE[seq][1])]) for seq in (2, 4, 6)}


def arrivals():
    """Each line loses any of the packets at risk, and the rest interleave in every way."""
    subsets = [kept for size in range(len(AT_RISK) + 1) for kept in combinations(AT_RISK, size)]
    for on_a, on_b in product(subsets, repeat=2):
        for places in combinations(range(len(on_a) + len(on_b)), len(on_a)):
            a, b = iter(on_a), iter(on_b)
            yield [(A, next(a)) if place in places else (B, next(b)) for place in range(len(on_a) + len(on_b))]


def run(order, wait_ms, snapshot_of, snapshot_at):
    """Returns the books published and the final states, without times."""
    sent = [(FeedKind.INCREMENTAL, line, PACKETS[seq]) for line, seq in order]
    sent.insert(min(snapshot_at, len(sent)), (FeedKind.SNAPSHOT, A, SNAPSHOTS[snapshot_of]))
    sent = [(FeedKind.INCREMENTAL, A, PACKETS[1]), *sent, (FeedKind.INCREMENTAL, A, PACKETS[LAST])]
    handler = handler_with(gap_wait_ms=wait_ms, hold_packets=8, cache_entries=8, kinds=frozenset({"book", "state"}))
    datagrams = [(at * MILLISECOND, *ENDPOINTS[kind, line], packet) for at, (kind, line, packet) in enumerate(sent, 1)]
    closing = (10**9, *ENDPOINTS[FeedKind.SNAPSHOT, B], SNAPSHOTS[LAST])
    books, finals = [], []
    for part in (datagrams, [closing]):
        batches = play(handler, part)
        handler.engine.finish()
        for batch in filter(None, [*batches, handler.take_batch()]):
            for key, seq, rpt_seq, bids in batch.books[["security_id", "packet_seq", "rpt_seq", "bids"]].tolist():
                rows = [(price // PRICE_SCALE, size) for price, size, *_ in bids.tolist() if price != NO_PRICE]
                books.append((key, seq, rpt_seq, rows))
        finals.append(handler.engine.instrument_counts(0)[State.NORMAL])
    return books, finals


@pytest.mark.parametrize("wait_ms", [0, 2, 100])
@pytest.mark.parametrize(("snapshot_of", "snapshot_at"), [(2, 9), (4, 0), (4, 3), (4, 9)])
def test_the_models_claims_hold(wait_ms, snapshot_of, snapshot_at):
    outcomes = {tuple(order): run(order, wait_ms, snapshot_of, snapshot_at) for order in arrivals()}
    assert len(outcomes) == 1921
    for order, (books, (normal, finally_normal)) in outcomes.items():
        heard = {seq for _, seq in order}
        for key, seq, rpt_seq, bids in books:
            assert all(upper > lower for (upper, _), (lower, _) in pairwise(bids)), "books stay sorted"
            assert (rpt_seq, bids) == (TRUE[seq] if key == 1 else (0, [])), "a gap is never published through"
        assert [each[2:] for each in books if each[0] == 1][-1] == TRUE[LAST]
        # It may hold only part of the packet that it names, and is not kept while nothing is missing.
        if heard >= {seq for seq in AT_RISK if seq >= snapshot_of} and snapshot_at >= len(order):
            assert normal >= 1, "a usable snapshot always recovers"
        assert finally_normal == 2, "an illiquid instrument recovers"
        swapped = tuple((B if line == A else A, seq) for line, seq in order)
        assert outcomes[swapped] == outcomes[order], "A and B are interchangeable"
