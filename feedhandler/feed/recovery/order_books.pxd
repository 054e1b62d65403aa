# Order books: how entries reach them, and how they change state. Entries wait for the end of their event, so a
# book is never read or published half updated.

from libc.stdint cimport INT64_MAX, uint8_t, uint32_t, uint64_t
from libc.stdlib cimport free
from libc.string cimport memset

from feedhandler.book.orders cimport Order, OrderTable, add_order, clear_orders, expect_order, find_order, order_total
from feedhandler.book.orders cimport remove_order, sorted_orders
from feedhandler.feed.publishing.books cimport begin_record, wants
from feedhandler.feed.state.channel cimport Channel, touch
from feedhandler.feed.state.instrument cimport Instrument, OrderBook, stir
from feedhandler.feed.state.order_log cimport OrderEntry, add_pending, cache_order
from feedhandler.hints cimport Outlined, likely
from feedhandler.records.layout cimport IN_RECOVERY, NORMAL, ORDER, ORDER_CLEAR, ORDER_DELETE, ORDER_MISMATCH, ORDER_NEW
from feedhandler.records.layout cimport ORDER_STATE, OrderRecord, StateRecord


cdef inline void publish_order(
    Channel* channel, const Instrument* instrument, uint8_t action, const Order* order, bint restated, bint is_last
) noexcept nogil:
    cdef OrderRecord* record = <OrderRecord*>begin_record(channel, instrument, ORDER)
    record.header.transact_time = instrument.orders.transact_time
    if action == ORDER_CLEAR:
        record.order_id = record.size = record.side = 0
        record.price = record.priority = INT64_MAX
    else:
        record.order_id = order.id
        record.priority = order.priority
        record.price = order.price
        record.size = order.size
        record.side = order.side + 1
    record.action = action
    record.restated = restated
    record.last = is_last
    record.padding = 0


cdef inline void restate_orders(Channel* channel, const Instrument* instrument) noexcept nogil:
    """The book is whole after its last record, unless an event's entries are about to follow."""
    cdef bint is_whole = not channel.is_flushing_orders
    cdef uint32_t count = order_total(&instrument.orders.table), index
    if not wants(channel, instrument, ORDER):
        return
    cdef Order* orders = sorted_orders(&instrument.orders.table)
    if orders == NULL:
        channel.shared.sink.out_of_memory = True
        return
    publish_order(channel, instrument, ORDER_CLEAR, NULL, True, is_whole and count == 0)
    for index in range(count):
        publish_order(channel, instrument, ORDER_NEW, orders + index, True, is_whole and index + 1 == count)
    free(orders)


cdef inline void publish_order_state(Channel* channel, const Instrument* instrument, uint8_t reason) noexcept nogil:
    cdef StateRecord* record
    if wants(channel, instrument, ORDER_STATE):
        record = <StateRecord*>begin_record(channel, instrument, ORDER_STATE)
        record.state = instrument.orders.state
        record.reason = reason
        memset(record.padding, 0, sizeof(record.padding))


cdef inline Outlined set_order_state(
    Channel* channel, Instrument* instrument, uint8_t state, uint8_t reason
) noexcept nogil:
    cdef OrderBook* book = instrument.orders
    if book.state == state:
        return
    stir(&channel.instruments, instrument)
    if book.state == NORMAL:
        book.cached_after = book.position = channel.position
    channel.recovering_order_books += (state == IN_RECOVERY) - (book.state == IN_RECOVERY)
    channel.shared.has_requests = True
    book.state = state
    book.reason = reason
    publish_order_state(channel, instrument, reason)
    if state == NORMAL:
        book.exact = True
        book.has_anchor = False
        book.chain = 0
        clear_orders(&book.anchor)
        restate_orders(channel, instrument)


cdef inline void lose_orders(Channel* channel, Instrument* instrument, uint8_t reason) noexcept nogil:
    set_order_state(channel, instrument, IN_RECOVERY, reason)
    instrument.orders.exact = False
    clear_orders(&instrument.orders.table)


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


cdef inline void note_order(Channel* channel, Instrument* instrument, const OrderEntry* entry) noexcept nogil:
    cdef OrderBook* book = instrument.orders
    cdef OrderEntry* pending
    touch(channel, instrument)
    if entry.position != channel.position:
        if book.state != NORMAL and entry.position > book.cached_after:
            cache_order(&channel.order_log, &book.chain, entry)
        return
    pending = add_pending(&channel.order_log, &channel.shared.order_allowance)
    if pending == NULL:
        channel.counters.order_faults += 1
        lose_orders(channel, instrument, ORDER_MISMATCH)
        book.cached_after = channel.position
        return
    pending[0] = entry[0]
    pending.owner = <uint64_t>instrument
    book.last_pending = channel.order_log.pending_count - 1
    expect_order(&book.table, entry.order.id)


cdef inline bint is_provable(const Channel* channel, const OrderBook* book) noexcept nogil:
    """Whether the book, with its cached entries, is the exchange's. With no RptSeq, any hole since spoils it."""
    return book.exact and book.position >= channel.lost_through and not channel.stall_reason


cdef inline Outlined flush_orders(Channel* channel, bint is_whole) noexcept nogil:
    """Applies the event's entries. One cut short by a hole is applied unpublished, since its books are flagged next."""
    cdef const OrderEntry* entry
    cdef Instrument* instrument
    cdef OrderBook* book
    cdef uint32_t index
    channel.is_flushing_orders = True
    for index in range(channel.order_log.pending_count):
        entry = channel.order_log.pending + index
        instrument = <Instrument*>entry.owner
        book = instrument.orders
        book.transact_time = entry.transact_time
        if book.state != NORMAL and is_whole and book.chain == 0 and is_provable(channel, book):
            set_order_state(channel, instrument, NORMAL, book.cure)
        if book.state != NORMAL:
            cache_order(&channel.order_log, &book.chain, entry)
        elif not likely(apply_order(&book.table, entry, False)):
            channel.counters.order_faults += 1
            lose_orders(channel, instrument, ORDER_MISMATCH)
        elif is_whole and wants(channel, instrument, ORDER):
            publish_order(channel, instrument, entry.action, &entry.order, False, index == book.last_pending)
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
    clear_orders(&book.table)
    book.exact = True
    book.has_anchor = False
    book.chain = 0
    book.cached_after = book.position = channel.position
    book.cure = reason
