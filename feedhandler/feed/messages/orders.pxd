# Reads order entries from both template forms, and order snapshots from their chunks.

from libc.stdint cimport INT32_MAX, INT64_MAX, int64_t, uint8_t, uint32_t, uint64_t

cimport mdp3_wire as wire
from feedhandler.book.levels cimport ASKS, CLEAR_BOOK, side_of
from feedhandler.book.orders cimport Order, add_order, clear_orders
from feedhandler.feed.recovery.arrivals cimport instrument_for
from feedhandler.feed.recovery.order_books cimport flush_orders, note_clear, note_order, refuse_orders
from feedhandler.feed.recovery.order_snapshots cimport offer_order_snapshot, wants_order_snapshot
from feedhandler.feed.recovery.snapshot_place cimport named_position
from feedhandler.feed.state.channel cimport Channel, Staging
from feedhandler.feed.state.instrument cimport Instrument
from feedhandler.feed.state.order_log cimport OrderEntry
from feedhandler.hints cimport Outlined
from feedhandler.mdp.packet cimport Packet, is_resent, read_message
from feedhandler.records.layout cimport ORDER_CLEAR, ORDER_DELETE

cdef enum:
    UNUSABLE_ACTION = ORDER_CLEAR + 1


cdef inline bint fill_order(
    Order* order, uint64_t order_id, int64_t priority, int64_t price, int64_t size, int side
) noexcept nogil:
    """False if it could not rest in a book."""
    order.id = order_id
    order.priority = priority
    order.price = price
    order.size = size if 0 <= size < INT32_MAX else 0
    order.side = side
    order.is_used = True
    order.padding[0] = order.padding[1] = 0
    return price != INT64_MAX and order.size == size


cdef inline uint8_t checked_action(uint8_t action, bint is_complete) noexcept nogil:
    return action if action == ORDER_DELETE or action < ORDER_DELETE and is_complete else <uint8_t>UNUSABLE_ACTION


cdef inline Outlined read_attached_orders(Channel* channel, const uint8_t* at, uint64_t position) noexcept nogil:
    """A book message's second group, whose entries take price, side and instrument from its first."""
    cdef wire.Message message
    cdef wire.BookOrders root
    cdef wire.BookOrders_NoMDEntries level
    cdef wire.BookOrders_NoOrderIDEntries fields
    cdef Instrument* instrument
    cdef OrderEntry entry
    cdef uint32_t index, other
    cdef int side
    read_message(&message, at)
    wire.read_BookOrders(&root, &message)
    entry.position = position
    entry.transact_time, entry.is_resent = root.TransactTime, is_resent(root.MatchEventIndicator)
    channel.counters.order_entries += root.NoOrderIDEntries.count
    for index in range(root.NoOrderIDEntries.count):
        wire.read_BookOrders_NoOrderIDEntries(&fields, &message, &root.NoOrderIDEntries, index)
        if fields.ReferenceID == INT64_MAX:
            continue
        if not 1 <= fields.ReferenceID <= root.NoMDEntries.count:
            # Some book has changed, and nothing says which.
            channel.counters.order_faults += 1
            flush_orders(channel, False)
            for other in range(channel.instruments.count):
                refuse_orders(channel, channel.instruments.all[other])
            return
        wire.read_BookOrders_NoMDEntries(&level, &message, &root.NoMDEntries, fields.ReferenceID - 1)
        side = side_of(level.MDEntryType)
        instrument = instrument_for(channel, level.SecurityID)
        if instrument != NULL and side <= ASKS:
            entry.action = checked_action(fields.OrderUpdateAction, fill_order(
                &entry.order, fields.OrderID, fields.MDOrderPriority, level.MDEntryPx, fields.MDDisplayQty, side
            ))
            note_order(channel, instrument, &entry)


cdef inline Outlined read_lone_orders(Channel* channel, const uint8_t* at, uint64_t position) noexcept nogil:
    cdef wire.Message message
    cdef wire.OrderUpdate root
    cdef wire.OrderUpdate_NoMDEntries fields
    cdef Instrument* instrument
    cdef OrderEntry entry
    cdef uint32_t index
    cdef int side
    read_message(&message, at)
    wire.read_OrderUpdate(&root, &message)
    entry.position = position
    entry.transact_time, entry.is_resent = root.TransactTime, is_resent(root.MatchEventIndicator)
    channel.counters.order_entries += root.NoMDEntries.count
    for index in range(root.NoMDEntries.count):
        wire.read_OrderUpdate_NoMDEntries(&fields, &message, &root.NoMDEntries, index)
        side = side_of(fields.MDEntryType)
        instrument = instrument_for(channel, fields.SecurityID)
        if instrument != NULL and side == CLEAR_BOOK:
            note_clear(channel, instrument, position, root.TransactTime)
        elif instrument != NULL and side <= ASKS:
            entry.action = checked_action(fields.MDUpdateAction, fill_order(
                &entry.order, fields.OrderID, fields.MDOrderPriority, fields.MDEntryPx, fields.MDDisplayQty, side
            ) and fields.OrderID != INT64_MAX)
            note_order(channel, instrument, &entry)


cdef inline bint stage_chunk(
    Staging* staging, const wire.Message* message, const wire.OrderSnapshot* chunk
) noexcept nogil:
    cdef wire.OrderSnapshot_NoMDEntries fields
    cdef Order order
    cdef uint32_t index
    cdef int side
    for index in range(chunk.NoMDEntries.count):
        wire.read_OrderSnapshot_NoMDEntries(&fields, message, &chunk.NoMDEntries, index)
        side = side_of(fields.MDEntryType)
        if side <= ASKS:
            if not (fill_order(&order, fields.OrderID, fields.MDOrderPriority, fields.MDEntryPx,
                               fields.MDDisplayQty, side)
                    and add_order(&staging.table, &order)):
                return False
    return True


cdef inline void on_order_snapshot(
    Channel* channel, int line, const Packet* packet, const wire.Message* message
) noexcept nogil:
    cdef wire.OrderSnapshot chunk
    cdef Staging* staging = &channel.stagings[line]
    wire.read_OrderSnapshot(&chunk, message)
    cdef uint64_t position = named_position(
        channel, packet, chunk.SecurityID, chunk.LastMsgSeqNumProcessed, chunk.TransactTime
    )
    if not (position and channel.shared.keeps_orders):
        return
    cdef Instrument* instrument = instrument_for(channel, chunk.SecurityID)
    if instrument == NULL or not wants_order_snapshot(instrument):
        return
    if chunk.CurrentChunk == 1:
        clear_orders(&staging.table)
        staging[0] = Staging(staging.table, instrument, position, chunk.TransactTime, chunk.NoChunks, 0)
    elif (staging.instrument != instrument or staging.position != position or staging.time != chunk.TransactTime
          or staging.chunk_count != chunk.NoChunks or chunk.CurrentChunk != staging.last_chunk + 1):
        return
    staging.last_chunk = chunk.CurrentChunk
    if not stage_chunk(staging, message, &chunk):
        channel.counters.order_faults += 1
        staging.instrument = NULL
    elif chunk.CurrentChunk == chunk.NoChunks:
        offer_order_snapshot(channel, staging, packet.sending_time)
        staging.instrument = NULL
