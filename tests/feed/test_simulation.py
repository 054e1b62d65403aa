"""The simulator's exchange, through a faulty network, into the real core: every record is held to the truth."""

import os
import random
from bisect import bisect_right
from decimal import Decimal
from itertools import chain

import pytest

from feedhandler import PRICE_SCALE, Level, State
from feedhandler.simulator.exchange import MILLISECOND, Exchange, Pace, Truth
from feedhandler.simulator.network import Faults, Network
from tests.support.script import CHANNEL, A, B, handler_with, play, records_of

SIDES = ("bids", "asks", "implied_bids", "implied_asks")
SEEDS = range(int(os.environ.get("SIMULATION_SEEDS", 100)))
EVENTS = 300


def scaled(price):
    return int(Decimal(price) * PRICE_SCALE)


def sides_of(record):
    return tuple(tuple(Level(scaled(price), *rest) for price, *rest in record[side]) for side in SIDES)


def random_faults(rng):
    def sometimes(value, otherwise=0):
        return value if rng.random() < 0.4 else otherwise

    def span(longest):
        start = rng.randrange(1, EVENTS)
        return range(start, start + rng.randint(1, longest))

    return Faults(
        loss=sometimes(rng.choice([0.02, 0.1, 0.3])),
        duplication=sometimes(0.05),
        truncation=sometimes(0.05),
        reordering=sometimes(0.1),
        reordering_delay=rng.choice([2, 25]) * MILLISECOND,
        lag=sometimes({rng.choice([A, B]): rng.choice([2, 8, 30]) * MILLISECOND}, {}),
        loop_lag=sometimes(rng.choice([3, 40]) * MILLISECOND),
        gaps=tuple(span(20) for _ in range(sometimes(rng.randint(1, 4)))),
        outages=sometimes(((rng.choice([A, B]), span(200)),), ()),
        join_at=sometimes(rng.randrange(1, EVENTS), 1),
    )


def run(seed, faults, reset=None, **options):
    truth = Truth()
    exchange = Exchange(seed, CHANNEL.id, truth=truth, pace=Pace(snapshot_interval=(3 + seed % 9) * MILLISECOND))
    resetting = exchange.reset(renumber=reset == "renumber") if reset else ()
    stormy = chain(exchange.open_week(), exchange.trade(EVENTS // 2), resetting, exchange.trade(EVENTS // 2))
    datagrams = list(Network(seed, CHANNEL, faults).carry(stormy))
    datagrams += Network(seed, CHANNEL, Faults()).carry(exchange.idle(400 * MILLISECOND))
    handler = handler_with(**options)
    batches = play(handler, sorted(datagrams, key=lambda datagram: datagram[0]))
    handler.engine.finish()
    return exchange, truth, handler, records_of([*batches, handler.take_batch()])


def trades_in(records):
    return [(r["security_id"], r["rpt_seq"], scaled(r["price"]), r["size"]) for r in records if r["type"] == "trade"]


def check_books(records, history):
    """Each book is the true one as of its packet, and while Normal no change goes unpublished."""
    history = [(0, 0, ((),) * len(SIDES)), *history]
    state = last = None
    for record in records:
        if record["type"] == "state":
            assert record["state"] != state
            state, last = record["state"], None
        elif record["type"] == "book":
            now = bisect_right(history, record["sending_time"], key=lambda event: event[0]) - 1
            assert (state, sides_of(record)) == ("Normal", history[now][2])
            # An instrument proved empty by its absence may have used RptSeq values unseen.
            assert record["rpt_seq"] == history[now][1] or not any(history[now][2])
            # A restart empties the books, even if the old numbering's last packets were lost unnoticed.
            if last is not None and record["rpt_seq"]:
                assert all(sides == history[last][2] for _, _, sides in history[last:now])
            last = now


@pytest.mark.parametrize("seed", SEEDS)
def test_no_wrong_book_is_published_and_every_book_recovers(seed):
    rng = random.Random(seed)
    reset = rng.choice([None, None, "continue", "renumber"])
    exchange, truth, handler, records = run(seed, random_faults(rng), reset, cache_entries=rng.choice([16, 4096]))

    for security_id, history in truth.books.items():
        check_books([record for record in records if record["security_id"] == security_id], history)
    unsent = list(truth.trades)
    for trade in trades_in(records):
        unsent.remove(trade)
    for instrument in exchange.instruments:
        book = handler.book(instrument.listing.symbol)
        assert (book.state, tuple(getattr(book, side) for side in SIDES)) == (State.NORMAL, instrument.sides)


@pytest.mark.parametrize("reset", [None, "continue", "renumber"])
@pytest.mark.parametrize("seed", range(8))
def test_one_whole_line_is_enough_to_publish_everything(seed, reset):
    faults = Faults(duplication=0.05, reordering=0.1, outages=((A, range(100, 200)),), lag={B: 3 * MILLISECOND})
    _, truth, handler, records = run(seed, faults, reset)
    _, _, _, clean = run(seed, Faults(), reset)

    def books(stream):
        return [(r["security_id"], r["rpt_seq"], sides_of(r)) for r in stream if r["type"] == "book"]

    assert books(records) == books(clean)
    existed = {(key, sides) for key, history in truth.books.items() for _, _, sides in history}
    assert {(key, sides) for key, _, sides in books(records)} == existed
    assert (trades_in(records), handler.counters()["gaps"]) == (truth.trades, 0)
