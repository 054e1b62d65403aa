"""Holds a stream of records to the simulator's truth.

A record that is not flagged makes a claim, which stands until the next record replaces or withdraws it. It must be
true when made, and stay true for as long as it stands.
"""

import struct
from bisect import bisect_left, bisect_right
from collections import Counter
from itertools import groupby
from math import inf

from feedhandler import NO_COUNT, NO_PRICE, OrderAction, Reason, State, Statistic, TradingStatus
from feedhandler.records.dtypes import RECORD_DTYPES
from feedhandler.simulator.truth import Facts

BOOK_SIZE = RECORD_DTYPES["book"].itemsize
ROWS = slice(*(RECORD_DTYPES["book"].fields[name][1] for name in ("bids", "status_is_current")))
STATUS_OF = {
    None: TradingStatus.NOT_GIVEN,
    "ReadyToTrade": TradingStatus.OPEN,
    "TradingHalt": TradingStatus.HALT,
    "PreOpen": TradingStatus.PRE_OPEN,
    "Close": TradingStatus.CLOSE,
}
# The last trade has no record of its own on the incremental feed.
STATISTICS = {"trading": (Statistic.VOLUME, Statistic.HIGH), "limits": (Statistic.LOW_LIMIT, Statistic.HIGH_LIMIT)}
# An instrument that does not exist has no status or statistics to be wrong about.
ANY = object()
EVENT_NS = 100_000
_FACT_OF = {statistic: fact for fact, pair in STATISTICS.items() for statistic in pair}
_TOP = struct.Struct("=qqi220xqqi")
_FLAGS = ("status_is_current", "statistics_are_current")
_FIELDS = {
    "books": ("state", "rpt_seq", *_FLAGS),
    "bbos": ("state", "bid_price", "bid_size", "bid_orders", "ask_price", "ask_size", "ask_orders", *_FLAGS),
    "states": ("state", "reason", *_FLAGS),
    "statuses": ("trading_status", *_FLAGS),
    "statistics": ("statistic", "price", "size"),
    "definitions": ("symbol",),
    "orders": ("state", "action", "last", "order_id", "side", "price", "priority", "size"),
    "order_states": ("state",),
}


def rows_of(sides):
    """A true book, in the bytes of a record."""
    padded = (
        [*side, *[(NO_PRICE, 0, 0)] * (room - len(side))] for side, room in zip(sides, (10, 10, 2, 2), strict=True)
    )
    rows = (row for side in padded for row in side)
    return b"".join(struct.pack("qqi?3x", price, size, NO_COUNT if n is None else n, True) for price, size, n in rows)


EMPTY = rows_of([()] * 4)


def columns(batches, kind, *names):
    return [row for batch in batches for row in getattr(batch, kind)[list(names)].tolist()]


class Timeline:
    """One fact of one instrument: each value that it had, and the sending time of the packet that completed it."""

    def __init__(self, times, values):
        firsts = [next(run) for _, run in groupby(zip(times, values, strict=True), key=lambda each: each[1])]
        self.times, self.values = [time for time, _ in firsts] + [inf], [value for _, value in firsts]

    def holds(self, value, made_at, ahead_until, ended_at):
        """A claim may run ahead of the incremental feed by what had been sent at `ahead_until`."""
        first, last = max(bisect_left(self.times, made_at) - 1, 0), bisect_right(self.times, ahead_until)
        for at in range(first, len(self.values)):
            if self.values[at] is ANY or self.values[at] == value:
                if self.times[at + 1] >= ended_at:
                    return True
            elif at + 1 >= last:
                break
        return False


class History:
    def __init__(self, truth):
        self.truth, self.trades, self.fills = truth, Counter(truth.trades), Counter(truth.fills)
        self.timelines, self.numbered, self.labelled, self.event_ends = {}, set(), set(), {}
        for key, books in truth.books.items():
            times = self.event_ends[key] = [0, *(time for time, _, _ in books)]
            rows = [EMPTY, *(rows_of(sides) for _, _, sides in books)]
            facts = [Facts("", None, 0, None, None, is_deleted=True), *truth.facts[key]]
            self.timelines[key] = {
                "book": Timeline(times, rows),
                "bbo": Timeline(times, map(_TOP.unpack_from, rows)),
                "orders": Timeline(times, [{}, *truth.orders[key]]),
                "status": Timeline(times, [ANY if each.is_deleted else STATUS_OF[each.status] for each in facts]),
                "trading": Timeline(times, [ANY if f.is_deleted else (f.volume or None, f.high) for f in facts]),
                "limits": Timeline(times, [ANY if f.is_deleted else f.limits or (None, None) for f in facts]),
            }
            self.numbered |= {(key, book[1], each) for book, each in zip(books, rows[1:], strict=True)}
            self.labelled |= {(key, fact.symbol, each) for fact, each in zip(facts, rows, strict=True)}


class Reader:
    """What someone who follows one instrument's records believes."""

    def __init__(self, history, key):
        self.history, self.key, self.claims = history, key, {}
        self.state = self.order_state = self.symbol = None
        self.status, self.statistics, self.orders, self.flags = TradingStatus.NOT_GIVEN, {}, {}, (False, False)
        self.sent = self.received = 0
        self.is_from_snapshot = False

    def claim(self, fact, value, *, may_lead=False):
        """None withdraws it."""
        if old := self.claims.get(fact):
            if old[0] == value:
                return
            self.judge(fact, self.sent)
        self.claims[fact] = value is not None and (value, self.sent, self.received if may_lead else self.sent)

    def judge(self, fact, ended_at):
        value, made_at, ahead_until = self.claims[fact]
        if fact in STATISTICS and ended_at == made_at:
            return
        if fact in STATISTICS:
            # An event gives them one at a time, before its last packet.
            ends = self.history.event_ends[self.key]
            event_end = ends[bisect_left(ends, made_at + EVENT_NS) - 1]
            if made_at <= event_end:
                if ended_at <= event_end:
                    return
                ahead_until = max(ahead_until, event_end)
        is_true = self.history.timelines[self.key][fact].holds(value, made_at, ahead_until, ended_at)
        assert is_true, f"{self.key}: wrong {fact}, from {made_at} to {ended_at}"

    def finish(self):
        for fact, claim in self.claims.items():
            if claim:
                self.judge(fact, inf)

    def note_flags(self, flags):
        if flags != self.flags:
            self.flags = flags
            self.claim_status()
            for fact in STATISTICS:
                self.claim_statistics(fact)

    def claim_status(self):
        self.claim("status", self.status if self.flags[0] else None, may_lead=True)

    def claim_statistics(self, fact):
        self.claim(fact, tuple(map(self.statistics.get, STATISTICS[fact])) if self.flags[1] else None, may_lead=True)

    def on_books(self, state, rpt_seq, *rest):
        flags, rows = rest[:2], rest[2]
        assert state == (State.IN_RECOVERY if self.state is None else self.state), (
            f"{self.key}: a book is in the wrong state"
        )
        self.note_flags(flags)
        if state == State.NORMAL:
            self.claim("book", rows, may_lead=self.is_from_snapshot)
            # An instrument proved empty by its absence may have used RptSeq values unseen.
            if rows != EMPTY:
                assert (self.key, rpt_seq, rows) in self.history.numbered, f"{self.key}: a wrong book at {self.sent}"
                is_labelled = not self.symbol or (self.key, self.symbol, rows) in self.history.labelled
                assert is_labelled, f"{self.key}: a book is given as {self.symbol}'s at {self.sent}"

    def on_bbos(self, state, *rest):
        assert state == State.NORMAL or rest[0] == rest[3] == NO_PRICE, f"{self.key}: a withdrawn quote has a price"
        self.claim("bbo", rest[:6] if state == State.NORMAL else None, may_lead=self.is_from_snapshot)
        self.is_from_snapshot = False
        self.note_flags(rest[6:])

    def on_states(self, state, reason, *flags):
        assert state != self.state or reason == Reason.RETIRED, f"{self.key}: a state record changes nothing"
        self.state, self.is_from_snapshot = state, reason == Reason.SNAPSHOT
        self.claim("book", None)
        self.note_flags(flags)
        if reason == Reason.RETIRED:
            assert not any(self.claims.values()), f"{self.key}: something of a retired instrument still stands"
            self.__init__(self.history, self.key)

    def on_statuses(self, status, *flags):
        self.status = status
        self.note_flags(flags)
        self.claim_status()

    def on_statistics(self, statistic, price, size):
        if fact := _FACT_OF.get(statistic):
            value = size if statistic == Statistic.VOLUME else price
            self.statistics[statistic] = None if value == NO_PRICE else value
            self.claim_statistics(fact)

    def on_definitions(self, symbol):
        self.symbol = symbol.decode()

    def on_order_states(self, state):
        self.order_state = state
        self.claim("orders", None)

    def on_orders(self, state, action, is_last, order_id, side, *terms):
        if state != State.NORMAL:
            return
        assert self.order_state == State.NORMAL, f"{self.key}: an order was published in recovery"
        if action == OrderAction.CLEAR:
            self.orders = {}
        elif action == OrderAction.DELETE:
            del self.orders[order_id]
        else:
            self.orders[order_id] = (side - 1, *terms)
        if is_last:
            self.claim("orders", dict(self.orders))


def check_claims(history, batches):
    """Returns each instrument's reader."""
    records, readers = [], {}
    memory = b"".join(batch.books.data for batch in batches if len(batch.books))
    for kind, names in _FIELDS.items():
        rows = columns(batches, kind, "ordinal", "security_id", "sending_time", "receive_time", *names)
        if kind == "books":
            rows = [(*row, memory[at * BOOK_SIZE : (at + 1) * BOOK_SIZE][ROWS]) for at, row in enumerate(rows)]
        action = getattr(Reader, f"on_{kind}")
        records += [(row, action) for row in rows if row[1]]
    records.sort(key=lambda each: each[0][0])
    for row, action in records:
        reader = readers.get(row[1]) or readers.setdefault(row[1], Reader(history, row[1]))
        reader.sent, reader.received = row[2:4]
        action(reader, *row[4:])
    for reader in readers.values():
        reader.finish()
    return readers


def check_trades(history, batches, is_lossless):
    trades = columns(batches, "trades", "security_id", "rpt_seq", "price", "size")
    fills = columns(batches, "fills", "security_id", "trade_id", "order_id", "size", "is_aggressor")
    assert Counter(trades) <= history.trades, "a trade is repeated or was never sent"
    assert Counter(fills) <= history.fills, "a fill is repeated or was given to the wrong trade"
    is_whole = (trades, fills) == (history.truth.trades, history.truth.fills)
    assert is_whole or not is_lossless, "a trade or fill is missing"
