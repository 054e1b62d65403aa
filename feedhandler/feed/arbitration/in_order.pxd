# The loop that nearly every packet takes: the next in order or a copy, on a channel that waits for nothing.

from libc.stdint cimport uint8_t, uint32_t, uint64_t

from feedhandler.feed.arbitration.arbiter cimport advance, is_copy, is_routine
from feedhandler.feed.arbitration.lag cimport note_on_line
from feedhandler.feed.arbitration.prefetch cimport expect_instruments, expect_payload
from feedhandler.feed.arbitration.routes cimport Route, Routes, find_route, route_key
from feedhandler.feed.messages.incremental cimport apply_packet
from feedhandler.feed.state.channel cimport Channel, Shared
from feedhandler.feed.state.positions cimport numbering_of
from feedhandler.hints cimport Flat, unlikely
from feedhandler.mdp._datagrams cimport Datagram
from feedhandler.mdp.packet cimport Packet, is_whole_packet, read_header


cdef inline Flat apply_next(Channel* channel, const uint8_t* data, uint32_t length) noexcept nogil:
    cdef uint64_t position = channel.arbiter.next
    cdef Packet packet
    read_header(&packet, data, length)
    advance(&channel.arbiter, packet.sending_time)
    apply_packet(channel, &packet, position, False)


cdef inline Flat run_routine(
    Shared* shared, Routes* routes, const Datagram** cursor, const Datagram* end, uint64_t deadline, size_t room
) noexcept nogil:
    """Moves `cursor` on to the first datagram that needs more thought, or until `room` bytes of records wait."""
    cdef const Datagram* datagram = cursor[0]
    # A packet from before this would bring its channel's silence deadline forward.
    cdef uint64_t earliest = deadline - min(deadline, shared.silence) if shared.silence else 0
    cdef uint64_t position
    cdef Channel* channel
    cdef Route* route
    cdef Packet packet
    cdef bint is_next
    while datagram != end:
        expect_payload(datagram, end)
        route = find_route(routes, route_key(datagram.address, datagram.port))
        if unlikely(route == NULL or route.line_state == NULL):
            break
        if unlikely(datagram.receive_time - earliest >= deadline - earliest):
            break
        if unlikely(not is_whole_packet(datagram.data, datagram.length)):
            break
        read_header(&packet, datagram.data, datagram.length)
        channel = route.channel
        if unlikely(channel.proof.stall_reason or not is_routine(&channel.arbiter, &packet)):
            break
        position = numbering_of(channel.arbiter.next) + packet.seq
        is_next = position == channel.arbiter.next
        if unlikely(not is_next and not is_copy(&channel.arbiter, position, &packet)):
            break

        shared.now = route.heard_at = datagram.receive_time
        route.packets += 1
        note_on_line(route.line_state, &packet, datagram.receive_time)
        datagram += 1
        if not is_next:
            channel.arbiter.counters.duplicates += 1
            continue
        route.line_state.wins += 1
        channel.heard_at = route.heard_at
        expect_instruments(&channel.instruments, datagram, end)
        apply_next(channel, packet.data, packet.length)
        if unlikely(shared.sink.buffered >= room):
            break
    cursor[0] = datagram
