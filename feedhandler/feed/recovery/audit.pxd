# Checks Normal books against each other and against snapshots. A difference is reported, counted and flagged;
# ordinary recovery then repairs it.

from libc.stdint cimport INT64_MAX, uint8_t, uint32_t
from libc.string cimport memset

from feedhandler.book.levels cimport ASKS, NO_COUNT, SIDE_COUNT, is_better, is_filled, set_row, side_capacity
from feedhandler.book.levels cimport side_start
from feedhandler.book.orders cimport Order, order_total, slot_count
from feedhandler.book.rows cimport MAX_DEPTH, Book, Level
from feedhandler.feed.publishing.books cimport begin_record, wants
from feedhandler.feed.recovery.current cimport lose_book
from feedhandler.feed.recovery.order_books cimport lose_orders
from feedhandler.feed.state.channel cimport Channel
from feedhandler.feed.state.instrument cimport Instrument
from feedhandler.hints cimport Outlined
from feedhandler.records.layout cimport AUDIT, AUDIT_DIFFERENCE, NORMAL, AuditRecord

cdef enum:
    AGAINST_SNAPSHOT
    AGAINST_ORDERS

cdef enum:
    # Larger books are scanned less often, so that an event pays for about this many orders.
    ORDERS_PER_EVENT = 16


cdef inline void report_difference(
    Channel* channel, const Instrument* instrument, uint8_t against, int side, int index, const Level* theirs
) noexcept nogil:
    cdef const Level* ours = instrument.book.rows + side_start(side) + index
    cdef AuditRecord* record
    channel.counters.audit_differences += 1
    if wants(channel, instrument, AUDIT):
        record = <AuditRecord*>begin_record(channel, instrument, AUDIT)
        record.ours = ours[0]
        record.theirs = theirs[0]
        record.against = against
        record.side = side + 1
        record.level = index + 1
        memset(record.padding, 0, sizeof(record.padding))


cdef inline bint differs(
    Channel* channel, const Instrument* instrument, uint8_t against, const Book* other, int sides
) noexcept nogil:
    """Reports the first row that differs."""
    cdef const Level* ours
    cdef const Level* theirs
    cdef int side, index
    channel.counters.audits += 1
    for side in range(sides):
        for index in range(side_capacity(side)):
            ours = instrument.book.rows + side_start(side) + index
            theirs = other.rows + side_start(side) + index
            if (ours.price != theirs.price or ours.size != theirs.size
                    or ours.orders != theirs.orders and ours.orders != NO_COUNT and theirs.orders != NO_COUNT):
                report_difference(channel, instrument, against, side, index, theirs)
                return True
    return False


cdef inline bint differs_from_snapshot(Channel* channel, const Instrument* instrument, const Book* book) noexcept nogil:
    return differs(channel, instrument, AGAINST_SNAPSHOT, book, SIDE_COUNT)


cdef inline void add_to_levels(Level* rows, int depth, const Order* order) noexcept nogil:
    cdef int index = 0, moved
    if is_filled(rows + depth - 1) and is_better(order.side, rows[depth - 1].price, order.price):
        return
    while is_filled(rows + index) and is_better(order.side, rows[index].price, order.price):
        index += 1
    if rows[index].price != order.price:
        for moved in range(depth - 1, index, -1):
            rows[moved] = rows[moved - 1]
        set_row(rows + index, order.price, 0, 0, True)
    rows[index].size += order.size
    rows[index].orders += 1


cdef inline Outlined audit_orders(Channel* channel, Instrument* instrument, bint levels_are_confirmed) noexcept nogil:
    cdef Book summed
    cdef const Order* order
    cdef uint32_t index
    instrument.orders.unaudited_events += 1
    if instrument.state != NORMAL or instrument.orders.state != NORMAL:
        return
    if not levels_are_confirmed:
        if instrument.orders.unaudited_events * ORDERS_PER_EVENT < order_total(&instrument.orders.table):
            return
    instrument.orders.unaudited_events = 0
    for index in range(2 * MAX_DEPTH):
        set_row(summed.rows + index, INT64_MAX, 0, 0, True)
    for index in range(slot_count(&instrument.orders.table)):
        order = instrument.orders.table.slots + index
        if order.is_used:
            add_to_levels(summed.rows + side_start(order.side), instrument.proven_depth, order)
    if differs(channel, instrument, AGAINST_ORDERS, &summed, ASKS + 1):
        lose_orders(channel, instrument, AUDIT_DIFFERENCE)
        if not levels_are_confirmed:
            lose_book(channel, instrument, AUDIT_DIFFERENCE)
