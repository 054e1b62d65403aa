# How long a hole is awaited, given how far each line lags.

from libc.stdint cimport int64_t, uint64_t

from feedhandler.feed.state.lines cimport LINE_COUNT, LONGEST_WAIT_NS, Arbiter, HeldPacket, LineState
from feedhandler.hints cimport unlikely
from feedhandler.mdp.packet cimport Packet

cdef enum:
    # A line heard this recently is alive, and may only have fallen behind.
    LIVE_LINE_NS = 100_000_000


cdef inline void note_on_line(LineState* line, const Packet* packet, uint64_t now) noexcept nogil:
    if unlikely(packet.seq != line.last_seq + 1) and packet.seq > line.last_seq > 0:
        line.skipped += packet.seq - line.last_seq - 1
    line.last_seq = packet.seq
    line.sent_at = packet.sending_time
    line.heard_at = now


cdef inline bint has_passed(const LineState* line, const Packet* packet) noexcept nogil:
    return line.sent_at > packet.sending_time or line.sent_at == packet.sending_time and line.last_seq >= packet.seq


cdef inline uint64_t end_of_wait(const Arbiter* arbiter, const HeldPacket* first) noexcept nogil:
    """When the hole before `first` becomes a gap, unless a line says more by then."""
    cdef uint64_t least = first.receive_time + arbiter.wait, end = least
    cdef const LineState* line
    cdef int64_t lag
    cdef int index
    for index in range(LINE_COUNT):
        line = &arbiter.lines[index]
        if not line.heard_at:
            end = max(end, arbiter.started_at + LIVE_LINE_NS)
        elif not has_passed(line, &first.packet):
            # Both lines carry the same sending times, so the exchange's clock cancels out.
            lag = (line.heard_at - line.sent_at) - (first.receive_time - first.packet.sending_time)
            if lag < LONGEST_WAIT_NS:
                end = max(end, least + 2 * max(lag, <int64_t>0), line.heard_at + LIVE_LINE_NS)
    return min(end, first.receive_time + LONGEST_WAIT_NS)
