# Between events, brings an order book back to Normal, and checks a recovered one against its next snapshot.

from libc.stdint cimport uint64_t

from feedhandler.book.levels cimport ASKS, BIDS, is_filled, side_start
from feedhandler.book.orders cimport OrderTable, clear_orders, move_orders
from feedhandler.feed.recovery.audit cimport differs_from_order_snapshot
from feedhandler.feed.recovery.current.orders cimport are_orders_provable, lose_orders, set_order_state
from feedhandler.feed.recovery.current.orders cimport set_orders_checked
from feedhandler.feed.recovery.current.questions cimport has_identity, is_live
from feedhandler.feed.recovery.order_books cimport apply_order
from feedhandler.feed.recovery.snapshot_place cimport is_misplaced
from feedhandler.feed.state.channel cimport Channel, Staging, has_reached, touch, wait_for
from feedhandler.feed.state.instrument cimport Instrument, OrderBook
from feedhandler.feed.state.order_log cimport OrderEntry, gather_orders
from feedhandler.hints cimport Outlined
from feedhandler.records.layout cimport AUDIT_DIFFERENCE, DEFINITION_UNCONFIRMED, IN_RECOVERY, NO_LEVELS, NORMAL
from feedhandler.records.layout cimport ORDER_MISMATCH, SNAPSHOT


cdef inline bint replay_orders(
    Channel* channel, const OrderBook* book, OrderTable* table, uint64_t named_position, uint64_t covered_time
) noexcept nogil:
    """A snapshot may hold part of its last packet or of an event that runs past it, so those entries may repeat."""
    cdef const OrderEntry* entry
    cdef int count = gather_orders(&channel.order_log, book.chain, named_position), index
    channel.cache.overflows += count < 0
    for index in range(count):
        entry = channel.order_log.run[index]
        if not apply_order(table, entry, entry.position <= named_position or entry.transact_time <= covered_time):
            channel.counters.order_faults += 1
            return False
    return count >= 0


cdef inline bint wants_order_snapshot(const Instrument* instrument) noexcept nogil:
    return instrument.orders.state != NORMAL or instrument.orders.proof.is_unchecked


cdef inline void offer_order_snapshot(Channel* channel, Staging* whole, uint64_t sending_time) noexcept nogil:
    cdef OrderBook* book = whole.instrument.orders
    # As with price snapshots, one that waits for the feed gives way only to a nearer one.
    if book.has_anchor and (whole.position > book.anchor_position) == (book.anchor_position > channel.position):
        if channel.arbiter.started:
            return
    move_orders(&book.anchor, &whole.table)
    book.anchor_position, book.anchor_time, book.anchor_sent_at = whole.position, whole.time, sending_time
    book.has_anchor, book.is_waiting = True, False
    touch(channel, whole.instrument)


cdef inline bint meets_cache(const OrderBook* book) noexcept nogil:
    """The rest of the packet that a snapshot names must be cached, or be no newer than the snapshot's last event."""
    if book.anchor_position == book.proof.cached_after:
        return book.anchor_time >= book.proof.uncached_time
    return book.anchor_position > book.proof.cached_after


cdef inline void use_order_snapshot(Channel* channel, Instrument* instrument) noexcept nogil:
    cdef OrderBook* book = instrument.orders
    if book.state == NORMAL:
        if not differs_from_order_snapshot(channel, instrument, &book.anchor):
            if book.anchor_position > book.proof.position:
                set_orders_checked(book)
            return
        lose_orders(channel, instrument, AUDIT_DIFFERENCE)
    move_orders(&book.table, &book.anchor)
    book.transact_time = max(book.transact_time, book.anchor_time)
    set_order_state(channel, instrument, NORMAL, SNAPSHOT)


cdef inline void join_order_snapshot(Channel* channel, Instrument* instrument) noexcept nogil:
    cdef OrderBook* book = instrument.orders
    if not has_reached(channel, book.anchor_position):
        if not book.is_waiting:
            wait_for(channel, instrument, book.anchor_position)
        book.is_waiting = True
    elif is_misplaced(channel, instrument, book.anchor_position, book.anchor_sent_at, book.anchor_time):
        book.has_anchor = False
    elif book.anchor_position > channel.proof.lost_through and is_live(channel) and has_identity(channel, instrument):
        book.has_anchor = False
        if meets_cache(book) and replay_orders(channel, book, &book.anchor, book.anchor_position, book.anchor_time):
            use_order_snapshot(channel, instrument)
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
    if not has_prices and not has_identity(channel, instrument):
        set_order_state(channel, instrument, IN_RECOVERY, DEFINITION_UNCONFIRMED)
    if book.state != NORMAL and are_orders_provable(channel, instrument):
        if replay_orders(channel, book, &book.table, 0, 0) and not (has_prices and disagrees(instrument)):
            set_order_state(channel, instrument, NORMAL, book.cure)
        else:
            lose_orders(channel, instrument, ORDER_MISMATCH)
    if book.has_anchor:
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
