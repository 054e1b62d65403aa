# How entries reach an order book. They wait for the end of their event, so a book is never read or published half
# updated.

from libc.stdint cimport INT64_MAX, uint8_t, uint32_t, uint64_t
from libc.string cimport memset

from feedhandler.book.orders cimport Order, OrderTable, add_order, clear_orders, expect_order, find_order, order_total
from feedhandler.book.orders cimport remove_order
from feedhandler.feed.publishing.headers cimport wants
from feedhandler.feed.publishing.orders cimport publish_order
from feedhandler.feed.recovery.current.orders cimport are_orders_provable, lose_orders, set_order_state
from feedhandler.feed.recovery.current.orders cimport set_orders_empty, skip_orders_through
from feedhandler.feed.recovery.current.questions cimport is_checking
from feedhandler.feed.state.channel cimport Channel, touch
from feedhandler.feed.state.instrument cimport Instrument, OrderBook
from feedhandler.feed.state.order_log cimport OrderEntry, add_pending, cache_order
from feedhandler.hints cimport Outlined, unlikely
from feedhandler.records.layout cimport IN_RECOVERY, NORMAL, ORDER, ORDER_CLEAR, ORDER_DELETE, ORDER_MISMATCH, ORDER_NEW


cdef inline bint apply_order(OrderTable* table, const OrderEntry* entry, bint may_repeat) noexcept nogil:
    """False if it contradicts the book. Entries carry absolute values, so repeating a run of them does no harm."""
    if entry.action == ORDER_CLEAR:
        clear_orders(table)
        return True
    if entry.action > ORDER_CLEAR:
        return False
    if entry.action == ORDER_NEW and not may_repeat:
        return add_order(table, &entry.order)
    cdef Order* order = find_order(table, entry.order.id)
    if order == NULL:
        return may_repeat and (entry.action == ORDER_DELETE or add_order(table, &entry.order))
    if order.side != entry.order.side:
        return False
    if entry.action == ORDER_DELETE:
        remove_order(table, order)
    else:
        order.price = entry.order.price
        order.size = entry.order.size
        if entry.order.priority != INT64_MAX:
            order.priority = entry.order.priority
    return True


cdef inline void keep_order(Channel* channel, OrderBook* book, const OrderEntry* entry) noexcept nogil:
    cache_order(&channel.order_log, &book.chain, entry, &channel.shared.cache_budget, channel.shared.now)


cdef inline void refuse_orders(Channel* channel, Instrument* instrument) noexcept nogil:
    """Some entry of this packet could not be kept."""
    lose_orders(channel, instrument, ORDER_MISMATCH)
    skip_orders_through(instrument.orders, channel.position)


cdef inline void note_order(Channel* channel, Instrument* instrument, const OrderEntry* entry) noexcept nogil:
    cdef OrderBook* book = instrument.orders
    cdef OrderEntry* pending
    touch(channel, instrument)
    if entry.position != channel.position:
        if book.state != NORMAL and entry.position > book.proof.cached_after:
            keep_order(channel, book, entry)
        return
    pending = add_pending(&channel.order_log, &channel.shared.order_allowance)
    if pending == NULL:
        channel.counters.order_faults += 1
        book.transact_time = entry.transact_time
        refuse_orders(channel, instrument)
        return
    pending[0] = entry[0]
    pending.owner = <uint64_t>instrument
    book.last_pending = channel.order_log.pending_count - 1
    expect_order(&book.table, entry.order.id)


cdef inline Outlined keep_for_check(Channel* channel, Instrument* instrument, const OrderEntry* entry) noexcept nogil:
    if is_checking(channel, 0):
        keep_order(channel, instrument.orders, entry)
    else:
        skip_orders_through(instrument.orders, entry.position)


cdef inline Outlined flush_orders(Channel* channel, bint is_whole) noexcept nogil:
    """Applies the event's entries. One cut short by a hole is not given as Normal, since its books are flagged next."""
    cdef const OrderEntry* entry
    cdef Instrument* instrument
    cdef OrderBook* book
    cdef uint32_t index
    cdef uint8_t state
    channel.is_flushing_orders = True
    for index in range(channel.order_log.pending_count):
        entry = channel.order_log.pending + index
        instrument = <Instrument*>entry.owner
        book = instrument.orders
        book.transact_time = entry.transact_time
        if unlikely(book.state != NORMAL) and is_whole and not book.chain.through:
            if are_orders_provable(channel, instrument):
                set_order_state(channel, instrument, NORMAL, book.cure)
        if book.state != NORMAL:
            keep_order(channel, book, entry)
        elif unlikely(not apply_order(&book.table, entry, False)):
            channel.counters.order_faults += 1
            lose_orders(channel, instrument, ORDER_MISMATCH)
        elif unlikely(book.proof.is_unchecked):
            keep_for_check(channel, instrument, entry)
        state = NORMAL if book.state == NORMAL and is_whole else IN_RECOVERY
        if state == NORMAL or channel.shared.partial_books and entry.action <= ORDER_CLEAR:
            if wants(channel, instrument, ORDER):
                publish_order(channel, instrument, entry.action, &entry.order, entry.is_resent,
                              index == book.last_pending, state)
    channel.is_flushing_orders = False
    channel.order_log.pending_count = 0


cdef inline Outlined note_clear(
    Channel* channel, Instrument* instrument, uint64_t position, uint64_t time
) noexcept nogil:
    cdef OrderEntry entry
    memset(&entry, 0, sizeof(entry))
    entry.action = ORDER_CLEAR
    entry.position = position
    entry.transact_time = time
    note_order(channel, instrument, &entry)


cdef inline void start_orders_empty(
    Channel* channel, Instrument* instrument, uint8_t reason, uint64_t time
) noexcept nogil:
    """The exchange has emptied the book, in the packet being applied."""
    cdef OrderBook* book = instrument.orders
    if book.state == NORMAL:
        if order_total(&book.table) or channel.order_log.pending_count:
            note_clear(channel, instrument, channel.position, time)
        return
    if channel.order_log.pending_count:
        note_clear(channel, instrument, channel.position, time)
    set_orders_empty(book, reason, channel.position)
