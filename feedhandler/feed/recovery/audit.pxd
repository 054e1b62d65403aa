# Checks Normal books against each other and against snapshots. A difference is reported, counted and flagged;
# ordinary recovery then repairs it.

from libc.stdint cimport INT64_MAX, uint8_t, uint32_t
from libc.string cimport memset

from feedhandler.book.levels cimport ALL_SIDES, ASKS, NO_COUNT, SIDE_COUNT, blank_rows, is_better, is_filled, set_row
from feedhandler.book.levels cimport side_capacity, side_start
from feedhandler.book.orders cimport Order, OrderTable, compare_orders, find_order, order_total, slot_count
from feedhandler.book.rows cimport MAX_DEPTH, Book, Level
from feedhandler.feed.publishing.headers cimport begin_record, wants
from feedhandler.feed.recovery.current.orders cimport lose_orders
from feedhandler.feed.recovery.current.rows cimport lose_rows
from feedhandler.feed.state.channel cimport Channel
from feedhandler.feed.state.instrument cimport Instrument
from feedhandler.hints cimport Outlined
from feedhandler.records.layout cimport AUDIT, AUDIT_DIFFERENCE, NORMAL, AuditRecord

cdef enum:
    AGAINST_SNAPSHOT
    AGAINST_ORDERS
    AGAINST_ORDER_SNAPSHOT

cdef enum:
    # Larger books are scanned less often, so that an event pays for about this many orders.
    ORDERS_PER_EVENT = 16


cdef inline void report_difference(
    Channel* channel, const Instrument* instrument, uint8_t against, int side, int level, const Level* ours,
    const Level* theirs,
) noexcept nogil:
    cdef AuditRecord* record
    channel.counters.audit_differences += 1
    if wants(channel, instrument, AUDIT):
        record = <AuditRecord*>begin_record(channel, instrument, AUDIT)
        record.ours = ours[0]
        record.theirs = theirs[0]
        record.against = against
        record.side = side + 1
        record.level = level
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
                report_difference(channel, instrument, against, side, index + 1, ours, theirs)
                return True
    return False


cdef inline bint differs_from_snapshot(Channel* channel, const Instrument* instrument, const Book* book) noexcept nogil:
    return differs(channel, instrument, AGAINST_SNAPSHOT, book, SIDE_COUNT)


cdef inline const Order* first_unmatched(const OrderTable* table, const OrderTable* other) noexcept nogil:
    cdef const Order* order
    cdef const Order* match
    cdef uint32_t index
    for index in range(slot_count(table)):
        order = table.slots + index
        if order.is_used:
            match = find_order(other, order.id)
            if match == NULL or compare_orders(order, match) or order.size != match.size:
                return order
    return NULL


cdef inline void describe_order(Level* row, const Order* order) noexcept nogil:
    blank_rows(row, 1, True)
    if order != NULL:
        set_row(row, order.price, order.size, 1, True)


cdef inline bint differs_from_order_snapshot(
    Channel* channel, const Instrument* instrument, const OrderTable* theirs
) noexcept nogil:
    """Reports one order that differs, as a row of level 0."""
    cdef const OrderTable* ours = &instrument.orders.table
    cdef const Order* order = first_unmatched(ours, theirs)
    cdef Level rows[2]
    channel.counters.audits += 1
    if order == NULL:
        order = first_unmatched(theirs, ours)
    if order != NULL:
        describe_order(rows, find_order(ours, order.id))
        describe_order(rows + 1, find_order(theirs, order.id))
        report_difference(channel, instrument, AGAINST_ORDER_SNAPSHOT, order.side, 0, rows, rows + 1)
    return order != NULL


cdef inline void add_to_levels(Level* rows, int depth, const Order* order, bint is_inverted) noexcept nogil:
    cdef int side = order.side ^ is_inverted, index = 0, moved
    if is_filled(rows + depth - 1) and is_better(side, rows[depth - 1].price, order.price):
        return
    while is_filled(rows + index) and is_better(side, rows[index].price, order.price):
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
    if instrument.state != NORMAL or instrument.orders.state != NORMAL or not instrument.depth.is_known:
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
            add_to_levels(summed.rows + side_start(order.side), instrument.depths[0], order, instrument.is_inverted)
    if differs(channel, instrument, AGAINST_ORDERS, &summed, ASKS + 1):
        lose_orders(channel, instrument, AUDIT_DIFFERENCE)
        if not levels_are_confirmed:
            lose_rows(channel, instrument, ALL_SIDES, AUDIT_DIFFERENCE)
