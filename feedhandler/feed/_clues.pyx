"""Reads, from a datagram of an unknown feed, the few facts that discovery reasons from."""

from libc.stdint cimport INT64_MAX, uint8_t

cimport mdp3_wire as wire
from feedhandler.feed.routes cimport DEFINITION_FEED, INCREMENTAL, ORDER_SNAPSHOT_FEED, SNAPSHOT_FEED, UNASSIGNED
from feedhandler.mdp._datagrams cimport Datagram, Datagrams
from feedhandler.mdp.packet cimport Packet, first_message, has_known_message, open_packet, packet_end, read_message


cdef tuple read_message_clue(const wire.Message* message):
    cdef wire.BookUpdate book
    cdef wire.BookUpdate_NoMDEntries book_entry
    cdef wire.TradeUpdate trade
    cdef wire.TradeUpdate_NoMDEntries trade_entry
    cdef wire.StatisticUpdate statistic
    cdef wire.StatisticUpdate_NoMDEntries statistic_entry
    cdef wire.Definition definition
    cdef wire.Snapshot snapshot
    cdef wire.OrderSnapshot order_snapshot
    if wire.is_Snapshot(message.template_id):
        wire.read_Snapshot(&snapshot, message)
        return SNAPSHOT_FEED, snapshot.SecurityID, 0
    if wire.is_OrderSnapshot(message.template_id):
        wire.read_OrderSnapshot(&order_snapshot, message)
        return ORDER_SNAPSHOT_FEED, order_snapshot.SecurityID, 0
    if wire.is_Definition(message.template_id):
        wire.read_Definition(&definition, message)
        # Only the definition loop says how many there are.
        kind = INCREMENTAL if definition.TotNumReports == INT64_MAX else DEFINITION_FEED
        return kind, definition.SecurityID, max(definition.ApplID, 0)
    if wire.is_BookUpdate(message.template_id):
        wire.read_BookUpdate(&book, message)
        if book.NoMDEntries.count:
            wire.read_BookUpdate_NoMDEntries(&book_entry, message, &book.NoMDEntries, 0)
            return INCREMENTAL, book_entry.SecurityID, 0
    elif wire.is_TradeUpdate(message.template_id):
        wire.read_TradeUpdate(&trade, message)
        if trade.NoMDEntries.count:
            wire.read_TradeUpdate_NoMDEntries(&trade_entry, message, &trade.NoMDEntries, 0)
            return INCREMENTAL, trade_entry.SecurityID, 0
    elif wire.is_StatisticUpdate(message.template_id):
        wire.read_StatisticUpdate(&statistic, message)
        if statistic.NoMDEntries.count:
            wire.read_StatisticUpdate_NoMDEntries(&statistic_entry, message, &statistic.NoMDEntries, 0)
            return INCREMENTAL, statistic_entry.SecurityID, 0
    elif not (wire.is_OtherEvent(message.template_id) or wire.is_ChannelReset(message.template_id)):
        return UNASSIGNED, None, 0
    return INCREMENTAL, None, 0


def read_clues(Datagrams datagrams not None, Py_ssize_t start, Py_ssize_t limit):
    """For up to `limit` datagrams, lists those that are MDP as (address, port, packet number, digest,
    clues), with one (feed kind or 0, security id or None, channel id or 0) for each message."""
    cdef const Datagram* datagram
    cdef Packet packet
    cdef wire.Message message
    cdef const uint8_t* at
    cdef Py_ssize_t index
    found = []
    for index in range(max(start, 0), min(datagrams.count, start + limit)):
        datagram = datagrams.items + index
        if not (open_packet(&packet, datagram.data, datagram.length) and has_known_message(&packet)):
            continue
        clues = []
        at = first_message(&packet)
        while at != packet_end(&packet):
            at = read_message(&message, at)
            clues.append(read_message_clue(&message))
        digest = hash((<const char*>packet.data)[:packet.length])
        found.append((datagram.address, datagram.port, packet.seq, digest, clues))
    return found
