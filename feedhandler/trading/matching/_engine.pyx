"""The matching engine's face to Python. It holds the GIL, so threads may share one."""

cimport cython
from cpython.bytearray cimport PyByteArray_AS_STRING, PyByteArray_Resize
from cpython.long cimport PyLong_AsLongLongAndOverflow
from libc.stdint cimport INT64_MAX, INT64_MIN, int64_t, uint8_t, uint32_t, uint64_t
from libc.stdlib cimport free, realloc
from libc.string cimport memcmp, memset

from feedhandler.trading.matching.layout cimport CANCEL, CANCEL_ALL, LIMIT, NEW, REPLACE, Command, EventRecord
from feedhandler.trading.matching.queues cimport Ladder, Node, first_at
from feedhandler.trading.matching.rules cimport Exchange, Market, apply, most_events
from feedhandler.trading.matching.table cimport make_room

import numpy as np

from feedhandler.trading.terms import ANY, COMMAND, EVENT, Cause, EventKind, OrderSide, RestingOrder, SelfTrade

cdef enum:
    MAX_SYMBOLS = 1 << 20

cdef dict KINDS = {int(kind): kind for kind in EventKind}
cdef dict SIDES = {int(side): side for side in OrderSide}
cdef dict CAUSES = {int(cause): cause for cause in Cause}


@cython.final
@cython.freelist(32)
cdef class Event:
    """What an engine did. It has the fields of the EVENT dtype."""

    cdef EventRecord record

    def __init__(
        self, kind, time, id, *, symbol=0, trader=0, side=0, price=INT64_MAX, size=0, remaining=0, resting_id=0,
        resting_trader=0, cause=0,
    ):
        self.record = EventRecord(
            time, narrow(id, -1), narrow(price, INT64_MIN), narrow(size, 0), symbol, trader, remaining, resting_id,
            resting_trader, kind, side, cause, 0,
        )

    @property
    def time(self):
        return self.record.time

    @property
    def id(self):
        return self.record.id

    @property
    def price(self):
        return self.record.price

    @property
    def size(self):
        return self.record.size

    @property
    def symbol(self):
        return self.record.symbol

    @property
    def trader(self):
        return self.record.trader

    @property
    def remaining(self):
        return self.record.remaining

    @property
    def resting_id(self):
        return self.record.resting_id

    @property
    def resting_trader(self):
        return self.record.resting_trader

    @property
    def kind(self):
        return KINDS[self.record.kind]

    @property
    def side(self):
        return SIDES.get(self.record.side, self.record.side)

    @property
    def cause(self):
        return CAUSES[self.record.cause]

    def __eq__(self, other):
        return type(other) is Event and memcmp(&self.record, &(<Event>other).record, sizeof(EventRecord)) == 0

    def __repr__(self):
        return f"Event({', '.join([f'{name}={getattr(self, name)!s}' for name in EVENT.names])})"


cdef inline int64_t narrow(object number, int64_t unfit) except? -1:
    """A number too large becomes one that the engine rejects."""
    cdef int overflow
    cdef int64_t value = PyLong_AsLongLongAndOverflow(number, &overflow)
    return unfit if overflow else value


cdef inline int64_t narrow_price(object price) except? -1:
    return INT64_MAX if price is None else narrow(price, INT64_MIN)


@cython.final
cdef class MatchingEngine:
    """A lit order book for many symbols, by price and then time. Each command returns its events."""

    cdef Exchange exchange
    cdef uint32_t market_capacity
    cdef bytearray scratch

    def __cinit__(self, self_trade=SelfTrade.CANCEL_RESTING):
        self.exchange.self_trade = SelfTrade(self_trade)
        self.scratch = bytearray()
        if not make_room(&self.exchange.resting):
            raise MemoryError

    def __dealloc__(self):
        cdef uint32_t symbol
        for symbol in range(self.exchange.market_count):
            free(self.exchange.markets[symbol].sides[0].rungs)
            free(self.exchange.markets[symbol].sides[1].rungs)
        free(self.exchange.markets)
        free(self.exchange.pool.nodes)
        free(self.exchange.resting.slots)
        free(self.exchange.used.slots)

    def __len__(self):
        return self.exchange.resting.count

    def add_symbol(self, tick=1):
        """Returns its number, counting from 0."""
        cdef uint32_t symbol = self.exchange.market_count
        cdef int64_t step = narrow(tick, 0)
        cdef void* grown
        if step <= 0:
            raise ValueError(f"a tick must be a positive price, not {tick}")
        if symbol == MAX_SYMBOLS:
            raise ValueError(f"past the limit of {<int>MAX_SYMBOLS:,} symbols")
        if symbol == self.market_capacity:
            grown = realloc(self.exchange.markets, (2 * symbol + 1) * sizeof(Market))
            if grown == NULL:
                raise MemoryError
            self.exchange.markets, self.market_capacity = <Market*>grown, 2 * symbol + 1
        memset(self.exchange.markets + symbol, 0, sizeof(Market))
        self.exchange.markets[symbol].tick = step
        self.exchange.market_count += 1
        return symbol

    def submit(
        self, uint64_t time, id, uint32_t trader, uint32_t symbol, uint8_t side, price, size, uint8_t type=LIMIT
    ):
        cdef int64_t limit = narrow_price(price)
        return self.run(Command(time, narrow(id, -1), limit, narrow(size, 0), symbol, trader, NEW, side, type))

    def cancel(self, uint64_t time, id):
        return self.run(Command(time, narrow(id, -1), INT64_MAX, 0, 0, 0, CANCEL, 0, 0))

    def replace(self, uint64_t time, id, price, size):
        """`size` is what should remain. The order keeps its place if its price stays and its size does not grow."""
        return self.run(Command(time, narrow(id, -1), narrow_price(price), narrow(size, 0), 0, 0, REPLACE, 0, 0))

    def cancel_all(self, uint64_t time, *, uint32_t trader=ANY, uint32_t symbol=ANY):
        return self.run(Command(time, 0, INT64_MAX, 0, symbol, trader, CANCEL_ALL, 0, 0))

    def process(self, commands):
        """Applies an array of COMMAND in order, and returns an array of EVENT."""
        if getattr(getattr(commands, "dtype", None), "names", None) != COMMAND.names:
            raise TypeError("process takes an array of the COMMAND dtype")
        # Some numpy operations repack structured arrays, so the layout is restored first.
        cdef const uint8_t[::1] memory = np.require(commands, COMMAND, "CA").reshape(-1).view("u1")
        cdef size_t count = len(memory) // sizeof(Command), written = 0, index
        cdef bytearray events = bytearray()
        cdef EventRecord* first
        for index in range(count):
            first = with_room(events, written + most_events(&self.exchange), count - index + count // 4)
            self.exchange.out = first + written
            apply(&self.exchange, <const Command*>&memory[0] + index)
            written = self.exchange.out - first
        PyByteArray_Resize(events, written * sizeof(EventRecord))
        return np.frombuffer(events, EVENT)

    def book(self, uint32_t symbol):
        """The bids and the asks, each in the order in which they would trade."""
        if symbol >= self.exchange.market_count:
            raise KeyError(symbol)
        # Making objects can run other code, so the orders are copied out first.
        bids, asks = self.copy_side(symbol, 0), self.copy_side(symbol, 1)
        return resting_orders(bids), resting_orders(asks)

    cdef bytearray copy_side(self, uint32_t symbol, int side):
        cdef bytearray copy = bytearray()
        cdef Ladder* ladder = &self.exchange.markets[symbol].sides[side]
        cdef Node* order
        cdef uint32_t depth
        for depth in range(ladder.count):
            order = self.exchange.pool.nodes + first_at(&self.exchange.pool, ladder, depth)
            while order.size:
                copy += (<char*>order)[:sizeof(Node)]
                order = self.exchange.pool.nodes + order.next
        return copy

    cdef list run(self, Command command):
        # Made first: a new list can start the collector, and with it another thread's command.
        cdef list events = []
        cdef EventRecord* record = with_room(self.scratch, most_events(&self.exchange), 0)
        cdef Event event
        self.exchange.out = record
        apply(&self.exchange, &command)
        while record != self.exchange.out:
            event = Event.__new__(Event)
            event.record = record[0]
            events.append(event)
            record += 1
        return events


cdef inline EventRecord* with_room(bytearray memory, size_t count, size_t spare) except NULL:
    if count * sizeof(EventRecord) > <size_t>len(memory):
        PyByteArray_Resize(memory, (count + count // 2 + spare) * sizeof(EventRecord))
    return <EventRecord*>PyByteArray_AS_STRING(memory)


cdef list resting_orders(bytearray copy):
    cdef const Node* orders = <const Node*>PyByteArray_AS_STRING(copy)
    return [
        tuple.__new__(RestingOrder, (orders[at].id, orders[at].trader, orders[at].price, orders[at].size))
        for at in range(len(copy) // sizeof(Node))
    ]
