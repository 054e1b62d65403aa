# Reads the snapshot feeds. A snapshot may restore its instrument, and counts towards a census of those with a book.

from libc.stdint cimport INT64_MAX, uint8_t, uint16_t, uint32_t, uint64_t

cimport mdp3_wire as wire
from feedhandler.book.levels cimport ALL_SIDES, SIDE_COUNT, are_ordered, clear_book, is_filled, level_orders, set_row
from feedhandler.book.levels cimport side_capacity, side_of, side_start
from feedhandler.book.rows cimport Book, Level
from feedhandler.feed.messages.orders cimport on_order_snapshot
from feedhandler.feed.messages.statistics cimport read_snapshot_statistics
from feedhandler.feed.messages.status cimport trading_status_of
from feedhandler.feed.recovery.anchors cimport new_anchor, wants_snapshot
from feedhandler.feed.recovery.arrivals cimport instrument_for
from feedhandler.feed.recovery.definition_loop cimport note_definitions_time
from feedhandler.feed.recovery.event_end cimport settle_if_between_events
from feedhandler.feed.recovery.figures cimport needs_figures, offer_figures
from feedhandler.feed.recovery.partial cimport lone_snapshot, publish_partial_book
from feedhandler.feed.recovery.snapshot_loop cimport count_snapshot, follow_snapshot_line, note_order_snapshots
from feedhandler.feed.recovery.snapshot_loop cimport note_snapshot_packet
from feedhandler.feed.recovery.snapshot_place cimport named_position
from feedhandler.feed.state.channel cimport Channel
from feedhandler.feed.state.instrument cimport Anchor, Figures, Instrument
from feedhandler.feed.state.loops cimport SnapshotLap
from feedhandler.mdp.packet cimport Packet, first_message, packet_end, read_message
from feedhandler.records.layout cimport SNAPSHOT


cdef inline bint read_book(
    Book* book, const Instrument* instrument, const wire.Message* message, const wire.Snapshot* snapshot
) noexcept nogil:
    """False if the levels do not make a book. Until a definition says which way they run, either will do."""
    cdef wire.Snapshot_NoMDEntries entry
    cdef uint32_t index
    cdef int side
    cdef Level* row
    clear_book(book)
    for index in range(snapshot.NoMDEntries.count):
        wire.read_Snapshot_NoMDEntries(&entry, message, &snapshot.NoMDEntries, index)
        side = side_of(entry.MDEntryType)
        if side >= SIDE_COUNT or instrument.unheld_sides >> side & 1:
            continue
        if not (1 <= entry.MDPriceLevel <= side_capacity(side) and entry.MDEntryPx != INT64_MAX
                and 0 <= entry.MDEntrySize < INT64_MAX):
            return False
        row = book.rows + side_start(side) + entry.MDPriceLevel - 1
        if is_filled(row):
            return False
        set_row(row, entry.MDEntryPx, entry.MDEntrySize, level_orders(side, entry.NumberOfOrders), True)
    if are_ordered(book, ALL_SIDES, instrument.is_inverted):
        return True
    return not instrument.details.is_defined and are_ordered(book, ALL_SIDES, True)


cdef inline void offer_book(
    Channel* channel, Instrument* instrument, const Packet* packet, const wire.Message* message,
    const wire.Snapshot* snapshot, uint64_t position,
) noexcept nogil:
    cdef Book book
    cdef uint32_t differed
    if not read_book(&book, instrument, message, snapshot):
        channel.counters.book_faults += 1
        return
    cdef Anchor* anchor = new_anchor(channel, instrument, SNAPSHOT, snapshot.RptSeq, position)
    if anchor != NULL:
        anchor.sending_time, anchor.transact_time, anchor.book = packet.sending_time, snapshot.TransactTime, book
        if lone_snapshot(channel, instrument) != NULL:
            publish_partial_book(channel, instrument, &differed)


cdef inline void on_snapshot(
    Channel* channel, SnapshotLap* line, const Packet* packet, const wire.Message* message
) noexcept nogil:
    """`line` is NULL where another feed makes the loop."""
    cdef wire.Snapshot snapshot
    cdef Figures figures
    wire.read_Snapshot(&snapshot, message)
    channel.counters.snapshots += 1
    cdef uint16_t trading_date = snapshot.TradeDate if snapshot.TradeDate != INT64_MAX else 0
    cdef uint64_t position = named_position(
        channel, packet, snapshot.SecurityID, snapshot.LastMsgSeqNumProcessed, snapshot.TransactTime
    )
    cdef Instrument* instrument = instrument_for(channel, snapshot.SecurityID) if position else NULL
    if instrument == NULL:
        return
    note_definitions_time(channel, snapshot.LastUpdateTime, position, packet.sending_time)
    if needs_figures(channel, instrument, trading_date):
        figures.position, figures.sending_time = position, packet.sending_time
        figures.transact_time, figures.trading_date = snapshot.TransactTime, trading_date
        figures.trading_status = trading_status_of(snapshot.MDSecurityTradingStatus)
        read_snapshot_statistics(&figures, message, &snapshot)
        offer_figures(channel, instrument, &figures)
    if wants_snapshot(channel, instrument, snapshot.RptSeq, position):
        offer_book(channel, instrument, packet, message, &snapshot, position)
    if line != NULL:
        count_snapshot(channel, line, packet, instrument, position, snapshot.TotNumReports, trading_date)


cdef inline void on_snapshot_packet(
    Channel* channel, int line, const Packet* packet, bint is_price_feed
) noexcept nogil:
    cdef bint makes_loop = is_price_feed or not channel.has_price_snapshot_feed
    cdef SnapshotLap* lap = &channel.snapshots.lines[line] if makes_loop else NULL
    cdef wire.OrderSnapshot chunk
    cdef wire.Message message
    cdef const uint8_t* at = first_message(packet)
    note_snapshot_packet(channel)
    # While a restart waits, a snapshot's packet number could be of either numbering.
    if packet.sending_time < channel.proof.cleared_sending_time or channel.arbiter.restart_time:
        return
    if lap != NULL:
        follow_snapshot_line(lap, packet)
    while at != packet_end(packet):
        at = read_message(&message, at)
        if wire.is_Snapshot(message.template_id):
            on_snapshot(channel, lap, packet, &message)
        elif wire.is_OrderSnapshot(message.template_id):
            if lap != NULL:
                wire.read_OrderSnapshot(&chunk, &message)
                note_order_snapshots(channel, lap, chunk.TotNumReports)
            on_order_snapshot(channel, line, packet, &message)
        elif not wire.is_known_template(message.template_id):
            channel.counters.unknown_messages += 1
    settle_if_between_events(channel)
