# CME DataMine's packet files: a length before each packet, and perhaps a channel before that.
#
# They hold no addresses or arrival times. A packet is addressed to 240.0.0.KIND with its channel as the port, and
# arrives at its sending time.

from libc.stdint cimport INT64_MAX, uint8_t, uint16_t, uint32_t

cimport mdp3_wire as wire
from feedhandler.mdp._datagrams cimport Datagram
from feedhandler.mdp.packet cimport Packet, first_message, has_known_message, open_packet, read_message

cdef enum:
    # The values of mdp/feeds.py.
    TO_INCREMENTAL = 1
    TO_SNAPSHOT
    TO_ORDER_SNAPSHOT
    TO_DEFINITION

    PACKETS_TO_BE_SURE = 3
    MAX_BAD_RUN = 16


cdef struct Bare:
    # 2 for a length alone, 4 with a channel; 0 until the layout is found.
    uint32_t prefix_size
    uint16_t channel
    uint8_t last_kind
    uint32_t last_incremental_seq
    # Packets in a row that are not MDP. Many mean that a length was wrong, and every later one with it.
    uint32_t bad_run


cdef inline size_t bare_record_size(uint32_t prefix_size, const uint8_t* at, size_t available) noexcept nogil:
    """0 if it is not all there."""
    cdef size_t size = prefix_size + (at[prefix_size - 2] | at[prefix_size - 1] << 8) if available >= prefix_size else 0
    return size if size <= available else 0


cdef inline uint32_t find_prefix_size(const uint8_t* at, size_t available) noexcept nogil:
    """The layout in which the first records are all MDP packets, or 0."""
    cdef Packet packet
    cdef uint32_t prefix_size, found
    cdef size_t size, offset
    for prefix_size in range(2, 6, 2):
        offset = found = 0
        while found < PACKETS_TO_BE_SURE:
            size = bare_record_size(prefix_size, at + offset, available - offset)
            if not size:
                break
            if not (open_packet(&packet, at + offset + prefix_size, size - prefix_size) and has_known_message(&packet)):
                found = 0
                break
            offset += size
            found += 1
        if found:
            return prefix_size
    return 0


cdef inline uint8_t feed_of(const Bare* file, const Packet* packet) noexcept nogil:
    cdef wire.Message message
    cdef wire.Definition definition
    read_message(&message, first_message(packet))
    if wire.is_Snapshot(message.template_id):
        return TO_SNAPSHOT
    if wire.is_OrderSnapshot(message.template_id):
        return TO_ORDER_SNAPSHOT
    if wire.is_Definition(message.template_id):
        wire.read_Definition(&definition, &message)
        return TO_INCREMENTAL if definition.TotNumReports == INT64_MAX else TO_DEFINITION
    if message.template_id != wire.AdminHeartbeat12_ID:
        return TO_INCREMENTAL
    # Any feed sends heartbeats, so only the number can tell.
    if file.last_incremental_seq and packet.seq - file.last_incremental_seq <= 1:
        return TO_INCREMENTAL
    return max(file.last_kind, <uint8_t>TO_INCREMENTAL)


cdef inline void read_bare(Bare* file, Datagram* out, const uint8_t* at, size_t size) noexcept nogil:
    """A bad packet leaves the time in `out` as it is."""
    cdef Packet packet
    out.data, out.length = at + file.prefix_size, size - file.prefix_size
    file.bad_run += 1
    if open_packet(&packet, out.data, out.length):
        file.bad_run = 0
        file.last_kind = feed_of(file, &packet)
        if file.last_kind == TO_INCREMENTAL:
            file.last_incremental_seq = packet.seq
        out.receive_time = packet.sending_time & INT64_MAX
        if file.prefix_size == 4:
            # Its byte order is not documented. Channel numbers have three digits, so the smaller reading is meant.
            file.channel = min(at[0] | at[1] << 8, at[0] << 8 | at[1])
    out.address = <uint32_t>0xF0000000U + max(file.last_kind, <uint8_t>TO_INCREMENTAL)
    out.port = file.channel
    out.source_address = out.source_port = 0
