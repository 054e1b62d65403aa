"""One seeded trial: the simulator's exchange, through a faulty network, into the real core, held to the truth.

python -m tests.support.trial FIRST_SEED LAST_SEED
"""

import random
import struct
import sys
import tempfile
from bisect import bisect_right
from collections import Counter
from dataclasses import replace
from functools import lru_cache
from itertools import chain
from pathlib import Path

from feedhandler import NO_COUNT, NO_PRICE, OrderAction, Reason, State, Statistic, TradingStatus
from feedhandler.capture.writer import save_pcap
from feedhandler.feed.controls import CONTROL, write_header
from feedhandler.feed.options import Timing
from feedhandler.records.dtypes import RECORD_DTYPES
from feedhandler.simulator.exchange import MILLISECOND, Exchange, Pace, Truth
from feedhandler.simulator.market import LISTINGS
from feedhandler.simulator.network import Faults, Network

from .script import CHANNEL, A, B, handler_with, play

EVENTS = 120
# Making a session costs more than trying it, so each is tried against this many networks.
SEEDS_PER_SESSION = 20
BOOK_SIZE, ROWS_START = RECORD_DTYPES["book"].itemsize, RECORD_DTYPES["book"].fields["bids"][1]
# The loops grow when the late instrument opens.
MARKET = [replace(each, opens_at=each.opens_at and EVENTS // 3) for each in LISTINGS]
# An outright book of one level is soon refreshed by the feed, while its implied book is still unknown.
SHALLOW_MARKET = [replace(each, implied_depth=2, activity=8) if each.depth == 1 else each for each in MARKET]


def rows_of(sides):
    """A true book, in the bytes of a record."""
    padded = (
        [*side, *[(NO_PRICE, 0, 0)] * (room - len(side))] for side, room in zip(sides, (10, 10, 2, 2), strict=True)
    )
    rows = (row for side in padded for row in side)
    return b"".join(struct.pack("qqi?3x", price, size, NO_COUNT if n is None else n, True) for price, size, n in rows)


EMPTY = rows_of([()] * 4)
TOP_ROWS = struct.Struct("=qqi220xqqi")
TERMS = {(each.security_id, each.symbol.encode(), each.depth, each.tick) for each in MARKET}


def statistics_of(trades):
    """Every value that the statistics have had over some trades with no reset among them."""
    found, volumes, highs = set(), Counter(), {}
    for key, _, price, size in trades:
        volumes[key] += size
        highs[key] = max(price, highs.get(key, price))
        found |= {(key, Statistic.VOLUME, NO_PRICE, volumes[key]), (key, Statistic.HIGH, highs[key], NO_PRICE)}
        found.add((key, Statistic.LAST_TRADE, price, size))
    for each in MARKET:
        for statistic, sign in ((Statistic.HIGH_LIMIT, 1), (Statistic.LOW_LIMIT, -1)):
            found.add((each.security_id, statistic, each.price + sign * 1000 * each.tick, NO_PRICE))
    return found


class Coincidence(Exception):
    """A gap hid a reset, and an RptSeq then landed on the very next value. No handler can tell that from continuity."""


class Session:
    """What the exchange sent: a stormy part for the network to spoil, and a calm end in which all must recover."""

    def __init__(self, number):
        rng, self.truth = random.Random(number), Truth()
        self.reset = rng.choice([None, None, "continue", "renumber"])
        intervals = {name: rng.randint(3, 8) * MILLISECOND for name in ("snapshot", "order_snapshot", "definition")}
        pace = Pace(
            **{f"{name}_interval": interval for name, interval in intervals.items()},
            heartbeat_interval=15 * MILLISECOND,
            split_events=rng.choice([0.1, 0.5]),
            straddling=0.3,
        )
        market = SHALLOW_MARKET if number % 8 == 6 else MARKET
        self.exchange = exchange = Exchange(number, CHANNEL.id, listings=market, truth=self.truth, pace=pace)
        resetting = exchange.reset(renumber=self.reset == "renumber") if self.reset else ()
        self.stormy = list(chain(exchange.open_week(), exchange.trade(EVENTS // 2)))
        before_reset = len(self.truth.trades) if self.reset else 0
        self.stormy += chain(resetting, exchange.trade(EVENTS // 2))
        self.statistics = statistics_of(self.truth.trades[:before_reset]) | statistics_of(
            self.truth.trades[before_reset:]
        )
        self.calm = list(Network(number, CHANNEL, Faults()).carry(exchange.idle(170 * MILLISECOND)))
        self.times = {key: [0, *(time for time, _, _ in history)] for key, history in self.truth.books.items()}
        self.books = {
            key: [(0, EMPTY), *((rpt_seq, rows_of(sides)) for _, rpt_seq, sides in history)]
            for key, history in self.truth.books.items()
        }
        self.orders = {key: [{}, *history] for key, history in self.truth.orders.items()}
        self.trades, self.fills = Counter(self.truth.trades), Counter(self.truth.fills)

    def moment(self, security_id, sending_time):
        return bisect_right(self.times[security_id], sending_time) - 1


session_for = lru_cache(maxsize=1)(Session)


def random_faults(rng):
    def sometimes(value, otherwise=0):
        return value if rng.random() < 0.4 else otherwise

    def span(longest):
        start = rng.randrange(1, EVENTS * 3 // 2)
        return range(start, start + rng.randint(1, longest))

    return Faults(
        loss=sometimes(rng.choice([0.02, 0.1, 0.3])),
        duplication=sometimes(0.05),
        truncation=sometimes(0.05),
        reordering=sometimes(0.1),
        reordering_delay=rng.choice([2, 25]) * MILLISECOND,
        lag=sometimes({rng.choice([A, B]): rng.choice([2, 8, 30]) * MILLISECOND}, {}),
        loop_lag=sometimes(rng.choice([3, 40]) * MILLISECOND),
        gaps=tuple(span(12) for _ in range(sometimes(rng.randint(1, 4)))),
        outages=sometimes(((rng.choice([A, B]), span(100)),), ()),
        join_at=sometimes(rng.randrange(1, EVENTS), 1),
    )


def columns(batches, kind, *names):
    return [row for batch in batches for row in getattr(batch, kind)[list(names)].tolist()]


def has_reset(history, after, through):
    return any(rpt_seq == 0 for rpt_seq, _ in history[after + 1 : through + 1])


def check_books(session, batches):
    """Each book is the true one as of its packet, and while Normal no change goes unpublished."""
    memory = b"".join(batch.books.data for batch in batches if len(batch.books))
    books = columns(batches, "books", "ordinal", "security_id", "sending_time", "rpt_seq")
    books = [(*row, memory[at * BOOK_SIZE + ROWS_START : (at + 1) * BOOK_SIZE]) for at, row in enumerate(books)]
    states, last, proofs, flagged_at = {}, {}, {}, {}
    for _, key, *rest in sorted(books + columns(batches, "states", "ordinal", "security_id", "state", "reason")):
        if len(rest) == 2:
            assert states.get(key) != rest[0], f"{key}: a state record changes nothing"
            # Absence proves a book empty, but leaves its RptSeq as it was before the gap.
            if proofs.get(key) != Reason.ABSENT_FROM_LOOP:
                flagged_at[key] = last.get(key) or flagged_at.get(key, 0)
            states[key], proofs[key], last[key] = *rest, None
            continue
        (time, rpt_seq, rows), history = rest, session.books[key]
        now = session.moment(key, time)
        assert states[key] == State.NORMAL, f"{key}: a book was published in recovery"
        is_just_healed = last[key] is None and proofs[key] == Reason.RPT_SEQ_CONTINUES
        if is_just_healed and rows != history[now][1] and has_reset(history, max(flagged_at[key], 2), now):
            raise Coincidence
        assert rows == history[now][1], f"{key}: a wrong book at RptSeq {rpt_seq}"
        # An instrument proved empty by its absence may have used RptSeq values unseen.
        assert rpt_seq == history[now][0] or rows == EMPTY, f"{key}: a wrong RptSeq, {rpt_seq}"
        # A restart empties the books, even if the old numbering's last packets were lost unnoticed.
        if last[key] is not None and not has_reset(history, last[key], now):
            assert all(each == history[last[key]][1] for _, each in history[last[key] : now]), (
                f"{key}: a book was skipped"
            )
        last[key] = now


def check_orders(session, batches):
    """A reader who follows the order records has the true orders whenever one is marked last."""
    names = "ordinal security_id sending_time action last order_id side price priority size".split()  # noqa: SIM905
    states, held = {}, {}
    for record in sorted(columns(batches, "orders", *names) + columns(batches, "order_states", *names[:2], "state")):
        if len(record) == 3:
            states[record[1]] = record[2]
            continue
        _, key, time, action, is_last, order_id, side, *terms = record
        assert states[key] == State.NORMAL, f"{key}: an order was published in recovery"
        if action == OrderAction.CLEAR:
            held[key] = {}
        elif action == OrderAction.DELETE:
            del held[key][order_id]
        else:
            held[key][order_id] = (side - 1, *terms)
        assert not is_last or held[key] == session.orders[key][session.moment(key, time)], f"{key}: wrong orders"


def check_trades(session, batches, is_lossless):
    trades = columns(batches, "trades", "security_id", "rpt_seq", "price", "size")
    fills = columns(batches, "fills", "security_id", "trade_id", "order_id", "size", "is_aggressor")
    assert Counter(trades) <= session.trades, "a trade is repeated or was never sent"
    assert Counter(fills) <= session.fills, "a fill is repeated or was given to the wrong trade"
    assert not is_lossless or (trades, fills) == (session.truth.trades, session.truth.fills), (
        "a trade or fill is missing"
    )


def check_other_records(session, batches):
    names = ("bid_price", "bid_size", "bid_orders", "ask_price", "ask_size", "ask_orders")
    for key, time, *top in columns(batches, "bbos", "security_id", "sending_time", *names):
        rows = session.books[key][session.moment(key, time)][1]
        assert tuple(top) == TOP_ROWS.unpack_from(rows), f"{key}: a wrong best bid or offer"
    for key, statistic, price, size in columns(batches, "statistics", "security_id", "statistic", "price", "size"):
        assert price == size == NO_PRICE or (key, statistic, price, size) in session.statistics, (
            f"{key}: a wrong statistic"
        )
    assert set(columns(batches, "definitions", "security_id", "symbol", "depth", "tick")) == TERMS, "a wrong definition"
    assert set(columns(batches, "statuses", "trading_status")) == {(TradingStatus.OPEN,)}, "a wrong status"


def check_end(session, handler):
    for instrument in session.exchange.instruments:
        key = instrument.listing.security_id
        (record, definition, _, status, statistics), orders = handler.copy_state(
            (0, key), with_orders=handler.keeps_orders
        )
        assert record[ROWS_START - 8] == State.NORMAL, f"{key}: never recovered"
        assert record[ROWS_START:] == session.books[key][-1][1], f"{key}: a wrong final book"
        assert instrument.listing.symbol.encode() in definition, f"{key}: not defined"
        assert status["trading_status"] == TradingStatus.OPEN, f"{key}: a wrong status"
        if instrument.has_had_book:
            wanted = ((Statistic.VOLUME, "size"), (Statistic.HIGH, "price"), (Statistic.LAST_TRADE, "price"))
            found = [statistics.get(statistic, {}).get(part) for statistic, part in wanted]
            last_price = instrument.last_trade and instrument.last_trade.price
            assert found == [instrument.volume or None, instrument.high, last_price], f"{key}: wrong statistics"
        if orders:
            queue = sorted(
                instrument.orders.items(),
                key=lambda each: (each[1].side, each[1].price * (2 * each[1].side - 1), each[1].priority),
            )
            assert orders[0], f"{key}: the orders never recovered"
            assert [row[0] for row in struct.iter_unpack("Q24x", orders[3])] == [each[0] for each in queue], (
                f"{key}: a wrong queue"
            )


def run_trial(seed, folder):
    """Returns the counters and the reasons seen. A failure names its seed and leaves a capture in `folder`."""
    rng, session = random.Random(seed), session_for(seed // SEEDS_PER_SESSION)
    faults = random_faults(rng)
    timing = {"cache_entries": rng.choice([16, 4096]), "hold_packets": rng.choice([4, 999, 999])}
    timing |= {"audit": rng.random() < 0.25, "silent_channel_s": rng.choice([0, 0, 0.02])}
    datagrams = sorted(
        chain(Network(seed, CHANNEL, faults).carry(session.stormy), session.calm), key=lambda each: each[0]
    )
    handler = handler_with(orders=rng.random() < 0.6, **timing)
    try:
        batches = play(handler, datagrams)
        handler.engine.finish()
        batches = [batch for batch in (*batches, handler.take_batch()) if batch]
        counters = Counter(handler.engine.channel_counters(0))
        reasons = Counter(
            reason for kind in ("states", "order_states") for (reason,) in columns(batches, kind, "reason")
        )
        is_lossless = not (counters["gaps"] or counters["restarts"] or reasons[Reason.LATE_JOIN] or faults.join_at > 1)
        check_books(session, batches)
        check_orders(session, batches)
        check_trades(session, batches, is_lossless)
        check_other_records(session, batches)
        check_end(session, handler)
        assert not counters["audit_differences"], "the audit found a difference where there is none"
    except Coincidence:
        return Counter(coincidences=1)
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
