# Brings an order book back to Normal, between events.

from libc.stdint cimport uint64_t

from feedhandler.book.levels cimport ASKS, BIDS, is_filled, side_start
from feedhandler.book.orders cimport OrderTable, clear_orders, move_orders
from feedhandler.feed.recovery.order_books cimport apply_order, is_provable, lose_orders, set_order_state
from feedhandler.feed.state.channel cimport Channel, has_reached, wait_for
from feedhandler.feed.state.instrument cimport Instrument, OrderBook
from feedhandler.feed.state.order_log cimport OrderEntry, gather_orders
from feedhandler.hints cimport Outlined
from feedhandler.records.layout cimport NO_LEVELS, NORMAL, ORDER_MISMATCH, SNAPSHOT


cdef inline bint replay_orders(
    Channel* channel, const OrderBook* book, OrderTable* table, uint64_t covered_position, uint64_t covered_time
) noexcept nogil:
    """A snapshot may hold part of its last packet or of an event that runs past it, so those entries may repeat."""
    cdef const OrderEntry* entry
    cdef int count = gather_orders(&channel.order_log, book.chain, covered_position, covered_position), index
    channel.cache.overflows += count < 0
    for index in range(count):
        entry = channel.order_log.run[index]
        if not apply_order(table, entry, entry.position <= covered_position or entry.transact_time <= covered_time):
            channel.counters.order_faults += 1
            return False
    return count >= 0


cdef inline void join_order_snapshot(Channel* channel, Instrument* instrument) noexcept nogil:
    cdef OrderBook* book = instrument.orders
    if not has_reached(channel, book.anchor_position):
        wait_for(channel, instrument, book.anchor_position)
    elif book.anchor_position >= channel.lost_through and not channel.stall_reason:
        book.has_anchor = False
        if book.anchor_position >= book.cached_after:
            if replay_orders(channel, book, &book.anchor, book.anchor_position, book.anchor_time):
                move_orders(&book.table, &book.anchor)
                book.transact_time = max(book.transact_time, book.anchor_time)
                set_order_state(channel, instrument, NORMAL, SNAPSHOT)
        clear_orders(&book.anchor)


cdef inline bint has_levels(const Instrument* instrument, int side) noexcept nogil:
    return is_filled(instrument.book.rows + side_start(side))


cdef inline bint disagrees(const Instrument* instrument) noexcept nogil:
    """The cheap part of an audit. It also catches a feed that carries no orders at all."""
    return (has_levels(instrument, BIDS) != (instrument.orders.table.counts[<int>BIDS] > 0)
            or has_levels(instrument, ASKS) != (instrument.orders.table.counts[<int>ASKS] > 0))


cdef inline Outlined settle_orders(Channel* channel, Instrument* instrument) noexcept nogil:
    """Call after the price book has been settled."""
    cdef OrderBook* book = instrument.orders
    cdef bint has_prices = instrument.state == NORMAL
    if book.state != NORMAL and is_provable(channel, book):
        book.exact = replay_orders(channel, book, &book.table, 0, 0)
        if book.exact and not (has_prices and disagrees(instrument)):
            set_order_state(channel, instrument, NORMAL, book.cure)
        else:
            lose_orders(channel, instrument, ORDER_MISMATCH)
    if book.state != NORMAL and book.has_anchor:
        join_order_snapshot(channel, instrument)
    if not has_prices:
        return
    if book.state != NORMAL:
        # The illiquid case: a price book proved empty has no order behind it.
        if not has_levels(instrument, BIDS) and not has_levels(instrument, ASKS):
            clear_orders(&book.table)
            set_order_state(channel, instrument, NORMAL, NO_LEVELS)
    elif disagrees(instrument):
        channel.counters.order_faults += 1
        lose_orders(channel, instrument, ORDER_MISMATCH)
