# The snapshot loop: each snapshot may anchor its instrument, and a whole loop speaks for those it leaves out.

from libc.stdint cimport INT64_MAX, UINT64_MAX, uint8_t, uint32_t, uint64_t

cimport mdp3_wire as wire
from feedhandler.book.levels cimport ALL_SIDES, SIDE_COUNT, are_ordered, clear_book, is_filled, level_orders, set_row
from feedhandler.book.levels cimport side_capacity, side_of, side_start
from feedhandler.book.rows cimport Book, Level
from feedhandler.feed.messages.orders cimport on_order_snapshot
from feedhandler.feed.messages.statistics cimport restore_statistics
from feedhandler.feed.messages.status cimport restore_status
from feedhandler.feed.recovery.current cimport instrument_for
from feedhandler.feed.recovery.depth cimport learn_depth
from feedhandler.feed.recovery.event_end cimport settle_if_between_events
from feedhandler.feed.state.channel cimport Absence, Channel, Loop, touch
from feedhandler.feed.state.instrument cimport Anchor, Instrument
from feedhandler.feed.state.positions cimport numbering_of
from feedhandler.mdp.packet cimport Packet, first_message, packet_end, read_message
from feedhandler.records.layout cimport NORMAL, SNAPSHOT


cdef inline bint read_book(
    Book* book, Instrument* instrument, const wire.Message* message, const wire.Snapshot* snapshot
) noexcept nogil:
    """False if the levels do not make a book."""
    cdef wire.Snapshot_NoMDEntries entry
    cdef uint32_t index
    cdef int side
    cdef Level* row
    clear_book(book)
    for index in range(snapshot.NoMDEntries.count):
        wire.read_Snapshot_NoMDEntries(&entry, message, &snapshot.NoMDEntries, index)
        side = side_of(entry.MDEntryType)
        if side >= SIDE_COUNT:
            continue
        if not (1 <= entry.MDPriceLevel <= side_capacity(side) and entry.MDEntryPx != INT64_MAX
                and 0 <= entry.MDEntrySize < INT64_MAX):
            return False
        row = book.rows + side_start(side) + entry.MDPriceLevel - 1
        if is_filled(row):
            return False
        set_row(row, entry.MDEntryPx, entry.MDEntrySize, level_orders(side, entry.NumberOfOrders), True)
        learn_depth(instrument, side, entry.MDPriceLevel)
    return are_ordered(book, ALL_SIDES)


cdef inline bint improves_anchor(
    const Channel* channel, const Anchor* anchor, uint64_t position, uint32_t rpt_seq
) noexcept nogil:
    if not anchor.is_set:
        return True
    # One that waits for the incremental feed gives way only to a nearer one, or it might never be reached.
    if anchor.position > channel.position:
        return position <= anchor.position
    return position >= anchor.position or rpt_seq > anchor.rpt_seq


cdef inline void offer_snapshot(
    Channel* channel, Instrument* instrument, const wire.Message* message, const wire.Snapshot* snapshot,
    uint64_t position,
) noexcept nogil:
    cdef Anchor* anchor = &instrument.anchor
    cdef Book book
    # A book presumed empty is checked against the first snapshot that lists it.
    if instrument.state == NORMAL and not (instrument.is_presumed or channel.shared.audits):
        return
    if position < instrument.valid_from or not improves_anchor(channel, anchor, position, snapshot.RptSeq):
        return
    if not read_book(&book, instrument, message, snapshot):
        channel.counters.book_faults += 1
        return
    anchor[0] = Anchor(position, snapshot.TransactTime, snapshot.RptSeq, SNAPSHOT, True, book)
    instrument.should_join = True
    touch(channel, instrument)


cdef inline void follow_loop(Loop* loop, const Packet* packet) noexcept nogil:
    if packet.seq == 1:
        loop.id += 1
        # One that was overtaken on the way would be dated by its successors.
        loop.intact = packet.sending_time >= loop.highest_sending_time
        loop.listed = 0
        loop.lowest = UINT64_MAX
        loop.highest_before = loop.highest
    elif packet.seq != loop.last_seq + 1:
        loop.intact = False
    loop.last_seq = packet.seq
    loop.last_sending_time = packet.sending_time


cdef inline void list_in_loop(
    Channel* channel, int line, Instrument* instrument, uint32_t size, uint64_t position
) noexcept nogil:
    cdef Loop* loop = &channel.loops[line]
    cdef Absence* pending = &channel.absence
    if loop.listed == 0:
        loop.size = size
    loop.intact &= size == loop.size and instrument.listed_in_loop[line] != loop.id
    instrument.listed_in_loop[line] = loop.id
    loop.listed += 1
    loop.lowest = min(loop.lowest, position)
    if loop.highest <= position <= channel.position:
        loop.highest = position
        loop.highest_sending_time = loop.last_sending_time
    if not loop.intact or loop.listed != size:
        return
    position = max(loop.lowest, loop.highest_before)
    if pending.position <= channel.position or position < pending.position:
        pending[0] = Absence(position, loop.highest_before, loop.id, line)
        channel.wake_position = min(channel.wake_position, position)


cdef inline void on_snapshot(Channel* channel, int line, const wire.Message* message, bint lists_all) noexcept nogil:
    cdef wire.Snapshot snapshot
    wire.read_Snapshot(&snapshot, message)
    channel.counters.snapshots += 1
    if snapshot.LastUpdateTime > channel.newest_definition_time:
        channel.newest_definition_time = snapshot.LastUpdateTime
        channel.definition_losses += 1
        channel.shared.has_requests = True
    cdef uint64_t position = numbering_of(channel.position) + snapshot.LastMsgSeqNumProcessed
    cdef bint is_stale = (position < channel.cleared_position
                          or 0 < snapshot.TransactTime < channel.cleared_transact_time)
    cdef Instrument* instrument = NULL if is_stale else instrument_for(channel, snapshot.SecurityID)
    if instrument == NULL:
        channel.loops[line].intact &= not lists_all
        return
    # A book can heal by itself, but lost statistics and status come back only this way.
    if instrument.restored_position < channel.ever_lost_through <= position:
        # One from ahead of the feed is overwritten by older entries, so it does not count as the last word.
        if position <= channel.position:
            instrument.restored_position = position
        restore_statistics(channel, instrument, message, &snapshot, min(position, channel.position))
        restore_status(channel, instrument, snapshot.MDSecurityTradingStatus, min(position, channel.position))
    offer_snapshot(channel, instrument, message, &snapshot, position)
    if lists_all:
        list_in_loop(channel, line, instrument, snapshot.TotNumReports, position)


cdef inline void on_snapshot_packet(Channel* channel, int line, const Packet* packet, bint lists_all) noexcept nogil:
    """`lists_all` is false on the order-snapshot feed, whose price snapshots need not cover every book."""
    cdef Loop* loop = &channel.loops[line]
    cdef wire.Message message
    cdef const uint8_t* at = first_message(packet)
    # While a restart waits, a snapshot's packet number could be of either numbering.
    if packet.sending_time < channel.cleared_sending_time or channel.arbiter.restart_time:
        return
    if lists_all:
        if packet.seq == loop.last_seq and packet.sending_time == loop.last_sending_time:
            lists_all = False
        else:
            follow_loop(loop, packet)
    while at != packet_end(packet):
        at = read_message(&message, at)
        if wire.is_Snapshot(message.template_id):
            on_snapshot(channel, line, &message, lists_all)
        elif wire.is_OrderSnapshot(message.template_id):
            # Discovery may have taken this feed for a price one.
            loop.intact &= not lists_all
            if channel.shared.keeps_orders:
                on_order_snapshot(channel, line, &message)
        elif not wire.is_known_template(message.template_id):
            channel.counters.unknown_messages += 1
    settle_if_between_events(channel)
