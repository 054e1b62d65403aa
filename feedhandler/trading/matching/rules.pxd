# What each command does. A command is checked whole before anything changes.

from libc.stdint cimport INT64_MAX, INT64_MIN, UINT32_MAX, int64_t, uint8_t, uint32_t, uint64_t

from feedhandler.trading.matching.layout cimport ACCEPTED, BAD_ID, BAD_PRICE, BAD_SIDE, BAD_SIZE, BAD_TRADER, BAD_TYPE
from feedhandler.trading.matching.layout cimport BUY, CANCEL, CANCEL_ALL, CANCEL_INCOMING, CANCEL_RESTING, CANCELLED
from feedhandler.trading.matching.layout cimport CAPACITY, DUPLICATE_ID, FOK, IOC, MARKET, NEW, NO_CAUSE, OFF_TICK
from feedhandler.trading.matching.layout cimport POST_ONLY, REJECTED, REPLACE, REPLACED, REQUESTED, SELF_TRADE, SELL
from feedhandler.trading.matching.layout cimport TRADE, UNFILLED, UNKNOWN_ORDER, UNKNOWN_SYMBOL, WOULD_CROSS, Command
from feedhandler.trading.matching.layout cimport EventRecord
from feedhandler.trading.matching.queues cimport Ladder, Node, Pool, dequeue, enqueue, first_at, rank_of, reserve_place
from feedhandler.trading.matching.table cimport Slot, Table, discard, make_room, probe, put


cdef struct Market:
    Ladder sides[2]
    int64_t tick


cdef struct Exchange:
    Market* markets
    uint32_t market_count
    uint8_t self_trade
    Pool pool
    # From an id to its node.
    Table resting
    # Every id ever accepted, 64 neighbours to a slot.
    Table used
    uint64_t time
    EventRecord* out


cdef inline size_t most_events(const Exchange* exchange) noexcept nogil:
    """That the next command can give."""
    return exchange.resting.count + 2


cdef inline Ladder* own_side(const Exchange* exchange, const Node* order) noexcept nogil:
    return &exchange.markets[order.symbol].sides[order.side - BUY]


cdef inline Ladder* other_side(const Exchange* exchange, const Node* order) noexcept nogil:
    return &exchange.markets[order.symbol].sides[SELL - order.side]


cdef inline EventRecord* emit(
    Exchange* exchange, uint8_t kind, uint8_t cause, const Node* order, int64_t size, int64_t remaining
) noexcept nogil:
    cdef EventRecord* event = exchange.out
    exchange.out += 1
    event.time, event.id, event.price, event.size = exchange.time, order.id, order.price, size
    event.symbol, event.trader, event.remaining = order.symbol, order.trader, remaining
    event.resting_id = event.resting_trader = event.padding = 0
    event.kind, event.side, event.cause = kind, order.side, cause
    return event


cdef inline void remove(Exchange* exchange, uint32_t index) noexcept nogil:
    cdef Node* order = exchange.pool.nodes + index
    discard(&exchange.resting, probe(&exchange.resting, order.id))
    dequeue(&exchange.pool, own_side(exchange, order), index)


cdef inline void cancel_resting(Exchange* exchange, uint32_t index, uint8_t cause) noexcept nogil:
    emit(exchange, CANCELLED, cause, exchange.pool.nodes + index, exchange.pool.nodes[index].size, 0)
    remove(exchange, index)


cdef inline bint reaches(const Ladder* contra, uint32_t depth, const Node* order) noexcept nogil:
    cdef int64_t worst = INT64_MIN if order.price == INT64_MAX else rank_of(BUY + SELL - order.side, order.price)
    return depth < contra.count and contra.rungs[contra.count - 1 - depth].rank >= worst


cdef inline bint can_fill(const Exchange* exchange, const Node* order) noexcept nogil:
    cdef const Ladder* contra = other_side(exchange, order)
    cdef const Node* resting
    cdef int64_t wanted = order.size
    cdef uint32_t depth = 0
    while reaches(contra, depth, order):
        resting = exchange.pool.nodes + first_at(&exchange.pool, contra, depth)
        while resting.size:
            if resting.trader != order.trader:
                wanted -= resting.size
                if wanted <= 0:
                    return True
            elif exchange.self_trade != CANCEL_RESTING:
                return False
            resting = exchange.pool.nodes + resting.next
        depth += 1
    return False


cdef inline void execute(Exchange* exchange, Node* order) noexcept nogil:
    """Trades what it can, then rests or is cancelled."""
    cdef Ladder* contra = other_side(exchange, order)
    cdef Node* resting
    cdef EventRecord* trade
    cdef uint32_t index
    cdef int64_t size
    while reaches(contra, 0, order):
        index = first_at(&exchange.pool, contra, 0)
        resting = exchange.pool.nodes + index
        if resting.trader == order.trader:
            if exchange.self_trade != CANCEL_INCOMING:
                cancel_resting(exchange, index, SELF_TRADE)
            if exchange.self_trade != CANCEL_RESTING:
                emit(exchange, CANCELLED, SELF_TRADE, order, order.size, 0)
                return
            continue
        size = min(order.size, resting.size)
        order.size -= size
        resting.size -= size
        trade = emit(exchange, TRADE, NO_CAUSE, order, size, order.size)
        trade.price, trade.resting_id, trade.resting_trader = resting.price, resting.id, resting.trader
        if not resting.size:
            remove(exchange, index)
        if not order.size:
            return
    if order.type == MARKET or order.type == IOC:
        emit(exchange, CANCELLED, UNFILLED, order, order.size, 0)
    else:
        index = enqueue(&exchange.pool, own_side(exchange, order), order)
        put(&exchange.resting, probe(&exchange.resting, order.id), order.id, index)


cdef inline uint8_t check_terms(Exchange* exchange, const Node* order) noexcept nogil:
    cdef int64_t tick = exchange.markets[order.symbol].tick
    cdef bint may_rest = order.type != MARKET and order.type != IOC and order.type != FOK
    if order.size <= 0:
        return BAD_SIZE
    if order.price == INT64_MIN or (order.price == INT64_MAX and may_rest):
        return BAD_PRICE
    if tick != 1 and order.price != INT64_MAX and order.price % tick:
        return OFF_TICK
    if order.type == POST_ONLY and reaches(other_side(exchange, order), 0, order):
        return WOULD_CROSS
    if may_rest and not (reserve_place(&exchange.pool, own_side(exchange, order)) and make_room(&exchange.resting)):
        return CAPACITY
    return NO_CAUSE


cdef inline uint8_t place_order(Exchange* exchange, Node* order) noexcept nogil:
    if order.id < 0:
        return BAD_ID
    if order.symbol >= exchange.market_count:
        return UNKNOWN_SYMBOL
    if order.trader == UINT32_MAX:
        return BAD_TRADER
    if order.side != BUY and order.side != SELL:
        return BAD_SIDE
    if order.type > POST_ONLY:
        return BAD_TYPE
    if not make_room(&exchange.used):
        return CAPACITY
    cdef Slot* neighbours = probe(&exchange.used, order.id >> 6)
    if neighbours.value >> (order.id & 63) & 1:
        return DUPLICATE_ID
    if order.type == MARKET:
        order.price = INT64_MAX
    cdef uint8_t cause = check_terms(exchange, order)
    if cause:
        return cause
    put(&exchange.used, neighbours, order.id >> 6, neighbours.value | <uint64_t>1 << (order.id & 63))
    emit(exchange, ACCEPTED, NO_CAUSE, order, order.size, order.size)
    if order.type == FOK and not can_fill(exchange, order):
        emit(exchange, CANCELLED, UNFILLED, order, order.size, 0)
    else:
        execute(exchange, order)
    return NO_CAUSE


cdef inline uint8_t replace_order(Exchange* exchange, uint32_t index, int64_t price, int64_t size) noexcept nogil:
    cdef Node old = exchange.pool.nodes[index]
    cdef Node order = old
    order.price, order.size = old.price if price == INT64_MAX else price, size
    cdef uint8_t cause = check_terms(exchange, &order)
    if cause:
        return cause
    emit(exchange, REPLACED, NO_CAUSE, &order, size, size)
    if order.price == old.price and size <= old.size:
        exchange.pool.nodes[index].size = size
    else:
        remove(exchange, index)
        execute(exchange, &order)
    return NO_CAUSE


cdef inline void cancel_side(Exchange* exchange, Ladder* ladder, uint32_t trader) noexcept nogil:
    cdef uint32_t below, index, following, head
    # Removing a price moves only the better ones, which are done.
    for below in reversed(range(ladder.count)):
        head = ladder.rungs[below].head
        index = exchange.pool.nodes[head].next
        while index != head:
            following = exchange.pool.nodes[index].next
            if trader == UINT32_MAX or trader == exchange.pool.nodes[index].trader:
                cancel_resting(exchange, index, REQUESTED)
            index = following


cdef inline uint8_t cancel_all(Exchange* exchange, uint32_t symbol, uint32_t trader) noexcept nogil:
    cdef uint32_t first = 0, stop = exchange.market_count
    if symbol != UINT32_MAX:
        if symbol >= stop:
            return UNKNOWN_SYMBOL
        first, stop = symbol, symbol + 1
    for symbol in range(first, stop):
        cancel_side(exchange, &exchange.markets[symbol].sides[0], trader)
        cancel_side(exchange, &exchange.markets[symbol].sides[1], trader)
    return NO_CAUSE


cdef inline void apply(Exchange* exchange, const Command* command) noexcept nogil:
    """`exchange.out` must have room for `most_events`."""
    cdef Node order = Node(
        command.id, command.price, command.size, 0, 0, command.trader, command.symbol, command.side, command.type
    )
    cdef uint8_t cause = BAD_TYPE
    cdef uint32_t index
    exchange.time = command.time
    if command.op == NEW:
        cause = place_order(exchange, &order)
    elif command.op == CANCEL or command.op == REPLACE:
        index = probe(&exchange.resting, command.id).value
        if not index:
            cause = UNKNOWN_ORDER
        elif command.op == REPLACE:
            cause = replace_order(exchange, index, command.price, command.size)
        else:
            cancel_resting(exchange, index, REQUESTED)
            return
    elif command.op == CANCEL_ALL:
        cause = cancel_all(exchange, command.symbol, command.trader)
    if cause:
        emit(exchange, REJECTED, cause, &order, command.size, 0)
