# The incremental feed: applies the messages of each packet that the arbiter lets through.

from libc.stdint cimport UINT16_MAX, UINT64_MAX, uint8_t, uint32_t, uint64_t

cimport mdp3_values as codes
cimport mdp3_wire as wire
from feedhandler.book.levels cimport CLEAR_BOOK, Update, level_orders, side_of
from feedhandler.feed.messages.definitions cimport apply_definition
from feedhandler.feed.messages.orders cimport read_attached_orders, read_lone_orders
from feedhandler.feed.messages.statistics cimport apply_limits_message, apply_statistic_message
from feedhandler.feed.messages.status cimport apply_quote_request, apply_status_message
from feedhandler.feed.messages.trades cimport apply_trade_message
from feedhandler.feed.recovery.arrivals cimport instrument_for
from feedhandler.feed.recovery.current.holes cimport lower_reset_barrier
from feedhandler.feed.recovery.entries cimport apply_entry
from feedhandler.feed.recovery.event_end cimport settle, settle_if_between_events
from feedhandler.feed.recovery.gaps cimport regain_packets
from feedhandler.feed.recovery.order_books cimport note_clear
from feedhandler.feed.recovery.resets cimport clear_channel
from feedhandler.feed.state.cache cimport Entry
from feedhandler.feed.state.channel cimport BETWEEN_EVENTS, IN_EVENT, Channel, end_summary, name_channel
from feedhandler.feed.state.instrument cimport Instrument
from feedhandler.hints cimport Outlined, likely, unlikely
from feedhandler.mdp.packet cimport Packet, first_message, is_resent, packet_end, read_message, start_of
from feedhandler.records.layout cimport RESET

cdef enum:
    # Returned in place of a MatchEventIndicator by a message that has none.
    NO_INDICATOR = -1


cdef inline int apply_book_message(Channel* channel, const wire.Message* message, uint64_t position) noexcept nogil:
    cdef wire.BookUpdate root
    cdef wire.BookUpdate_NoMDEntries fields
    cdef Instrument* instrument
    cdef Entry entry
    cdef uint32_t index
    cdef uint8_t side
    wire.read_BookUpdate(&root, message)
    channel.counters.book_entries += root.NoMDEntries.count
    entry.position = position
    for index in range(root.NoMDEntries.count):
        wire.read_BookUpdate_NoMDEntries(&fields, message, &root.NoMDEntries, index)
        side = side_of(fields.MDEntryType)
        entry.rpt_seq = fields.RptSeq
        entry.update = Update(
            fields.MDEntryPx, fields.MDEntrySize, level_orders(side, fields.NumberOfOrders), side,
            fields.MDUpdateAction, fields.MDPriceLevel,
        )
        instrument = instrument_for(channel, fields.SecurityID)
        if likely(instrument != NULL):
            apply_entry(channel, instrument, &entry, root.TransactTime)
            if unlikely(side == CLEAR_BOOK) and instrument.orders != NULL:
                note_clear(channel, instrument, position, root.TransactTime)
    if channel.shared.keeps_orders:
        read_attached_orders(channel, start_of(message), position)
    return root.MatchEventIndicator


cdef inline int apply_reset(
    Channel* channel, const wire.Message* message, const Packet* packet, uint64_t position
) noexcept nogil:
    cdef wire.ChannelReset root
    cdef wire.ChannelReset_NoMDEntries fields
    wire.read_ChannelReset(&root, message)
    if channel.id == 0 and root.NoMDEntries.count:
        wire.read_ChannelReset_NoMDEntries(&fields, message, &root.NoMDEntries, 0)
        if 0 < fields.ApplID <= UINT16_MAX:
            name_channel(channel, fields.ApplID)
    channel.counters.resets += 1
    channel.arbiter.reset_position = max(channel.arbiter.reset_position, position)
    clear_channel(channel, RESET, position, packet.sending_time, root.TransactTime)
    return root.MatchEventIndicator


cdef inline int apply_other_message(
    Channel* channel, const wire.Message* message, const Packet* packet, uint64_t position
) noexcept nogil:
    cdef wire.OtherEvent other
    if wire.is_TradeUpdate(message.template_id):
        return apply_trade_message(channel, message, packet, position)
    if wire.is_Statistics(message.template_id):
        return apply_statistic_message(channel, message, position)
    if wire.is_OtherEvent(message.template_id):
        wire.read_OtherEvent(&other, message)
        if wire.is_SecurityStatus(message.template_id):
            channel.is_resent = is_resent(other.MatchEventIndicator)
            apply_status_message(channel, message, position)
            channel.is_resent = False
        elif wire.is_QuoteRequest(message.template_id):
            apply_quote_request(channel, message)
        return other.MatchEventIndicator
    if wire.is_Limits(message.template_id):
        return apply_limits_message(channel, message, position)
    if wire.is_Definition(message.template_id):
        return apply_definition(channel, message, position)
    if wire.is_ChannelReset(message.template_id):
        return apply_reset(channel, message, packet, position)
    if message.template_id == wire.AdminHeartbeat12_ID:
        # Only an idle channel sends heartbeats.
        return codes.MatchEventIndicator_EndOfEvent
    channel.counters.unknown_messages += not wire.is_known_template(message.template_id)
    return NO_INDICATOR


cdef inline Outlined apply_aside(
    Channel* channel, const uint8_t* at, Packet packet, uint64_t position, int* indicator
) noexcept nogil:
    """Takes nothing by address from the loop over messages, which can then stay in registers."""
    cdef wire.Message message
    read_message(&message, at)
    indicator[0] = apply_other_message(channel, &message, &packet, position)


cdef inline int apply_message(
    Channel* channel, const wire.Message* message, const Packet* packet, uint64_t position
) noexcept nogil:
    """Returns the message's MatchEventIndicator."""
    cdef wire.OrderUpdate orders
    cdef int indicator
    if likely(wire.is_BookUpdate(message.template_id)):
        return apply_book_message(channel, message, position)
    if wire.is_OrderUpdate(message.template_id):
        if channel.shared.keeps_orders:
            read_lone_orders(channel, start_of(message), position)
        wire.read_OrderUpdate(&orders, message)
        return orders.MatchEventIndicator
    apply_aside(channel, start_of(message), packet[0], position, &indicator)
    return indicator


cdef inline void apply_packet(Channel* channel, const Packet* packet, uint64_t position, bint is_late) noexcept nogil:
    cdef wire.Message message
    cdef const uint8_t* at = first_message(packet)
    cdef int indicator
    if likely(not is_late):
        channel.position = position
        channel.sending_time = packet.sending_time
    else:
        lower_reset_barrier(channel, UINT64_MAX)
    while at != packet_end(packet):
        at = read_message(&message, at)
        indicator = apply_message(channel, &message, packet, position)
        # A late packet's events are long over; only the newest packet says whether one is under way.
        if indicator == NO_INDICATOR or unlikely(is_late):
            continue
        channel.boundary = BETWEEN_EVENTS if indicator & codes.MatchEventIndicator_EndOfEvent else IN_EVENT
        if channel.boundary == BETWEEN_EVENTS:
            channel.is_mid_packet = at != packet_end(packet)
            end_summary(&channel.summary)
            settle(channel)
    channel.is_mid_packet = False
    if unlikely(is_late):
        regain_packets(channel)
    if unlikely(is_late or channel.position >= channel.wake_position):
        settle_if_between_events(channel)
