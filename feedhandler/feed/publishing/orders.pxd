# Writes order and order_state records.

from libc.stdint cimport INT64_MAX, uint8_t, uint32_t
from libc.stdlib cimport free
from libc.string cimport memset

from feedhandler.book.orders cimport Order, order_total, sorted_orders
from feedhandler.feed.publishing.headers cimport begin_record, wants
from feedhandler.feed.state.channel cimport Channel
from feedhandler.feed.state.instrument cimport Instrument
from feedhandler.records.layout cimport NORMAL, ORDER, ORDER_CLEAR, ORDER_NEW, ORDER_STATE, OrderRecord, StateRecord


cdef inline void publish_order(
    Channel* channel, const Instrument* instrument, uint8_t action, const Order* order, bint restated, bint is_last,
    uint8_t state,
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
    record.state = state
    memset(record.padding, 0, sizeof(record.padding))


cdef inline void restate_orders(Channel* channel, const Instrument* instrument) noexcept nogil:
    """The book is whole after its last record, unless an event's entries are about to follow."""
    cdef bint is_whole = not channel.is_flushing_orders
    cdef uint32_t count = order_total(&instrument.orders.table), index
    if not wants(channel, instrument, ORDER):
        return
    cdef Order* orders = sorted_orders(&instrument.orders.table, instrument.is_inverted)
    if orders == NULL:
        channel.shared.sink.out_of_memory = True
        return
    publish_order(channel, instrument, ORDER_CLEAR, NULL, True, is_whole and count == 0, NORMAL)
    for index in range(count):
        publish_order(channel, instrument, ORDER_NEW, orders + index, True, is_whole and index + 1 == count, NORMAL)
    free(orders)


cdef inline void publish_order_state(Channel* channel, const Instrument* instrument, uint8_t reason) noexcept nogil:
    cdef StateRecord* record
    if wants(channel, instrument, ORDER_STATE):
        record = <StateRecord*>begin_record(channel, instrument, ORDER_STATE)
        memset(&record.state, 0, sizeof(StateRecord) - sizeof(record.header))
        record.state = instrument.orders.state
        record.reason = reason
