# Counts the different instruments that snapshots have listed since the last hole, on any line and in any loop.
#
# A loop's list only grows. So once as many have been seen as the largest loop announced, they are that loop's list.

from libc.stdint cimport UINT64_MAX, uint16_t, uint32_t, uint64_t
from libc.string cimport memset

from feedhandler.feed.recovery.current.questions cimport is_since_loss
from feedhandler.feed.recovery.requests cimport needs_snapshots
from feedhandler.feed.state.channel cimport Channel, wake_at
from feedhandler.feed.state.instrument cimport Instrument, Listed
from feedhandler.feed.state.lines cimport LINE_COUNT
from feedhandler.feed.state.loops cimport Absence, Census, SnapshotLap, SnapshotLoop, begins_loop, has_shrunk
from feedhandler.feed.state.loops cimport is_overtaken, restart_census
from feedhandler.feed.state.positions cimport one_minute
from feedhandler.mdp.packet cimport Packet


cdef inline void restart_snapshot_census(SnapshotLoop* loop) noexcept nogil:
    restart_census(&loop.census)
    loop.absence.position = loop.highest = 0


cdef inline void forget_snapshot_loops(Channel* channel) noexcept nogil:
    """The exchange has emptied its list."""
    cdef SnapshotLap* line
    cdef int index
    restart_snapshot_census(&channel.snapshots)
    for index in range(LINE_COUNT):
        line = &channel.snapshots.lines[index]
        line.lowest = line.highest_before = line.highest = line.lap.size = 0


cdef inline bint is_listed(const SnapshotLoop* loop, const Instrument* instrument, uint64_t since) noexcept nogil:
    cdef const Listed* listed = &instrument.details.in_snapshots
    return listed.census == loop.census.id and listed.position >= since


cdef inline void unlist_from_snapshots(Channel* channel, const Instrument* instrument) noexcept nogil:
    """It has ended, so the list may lose it and gain another with no change in size."""
    if is_listed(&channel.snapshots, instrument, 0):
        restart_snapshot_census(&channel.snapshots)


cdef inline void note_snapshot_packet(Channel* channel) noexcept nogil:
    cdef uint64_t now = channel.shared.now
    channel.snapshots.heard_at = now
    channel.shared.cache_budget.grows_until = now + one_minute()


cdef inline void follow_snapshot_line(SnapshotLap* line, const Packet* packet) noexcept nogil:
    if begins_loop(&line.lap, packet):
        line.lowest = UINT64_MAX if packet.seq == 1 else 0
        line.highest_before = line.highest
        line.has_concluded = False


cdef inline void add_price_snapshot_feed(Channel* channel) noexcept nogil:
    """Discovery may find it after an order-snapshot feed has stood in for it."""
    if not channel.has_price_snapshot_feed:
        channel.has_price_snapshot_feed = True
        memset(channel.snapshots.lines, 0, sizeof(channel.snapshots.lines))
        restart_snapshot_census(&channel.snapshots)


cdef inline void recount(Channel* channel) noexcept nogil:
    cdef SnapshotLoop* loop = &channel.snapshots
    cdef uint32_t index
    loop.counted_since = channel.proof.lost_through
    loop.census.count = 0
    for index in range(channel.instruments.count if loop.highest >= loop.counted_since else 0):
        loop.census.count += is_listed(loop, channel.instruments.all[index], loop.counted_since)


cdef inline void conclude(Channel* channel, SnapshotLap* line, uint64_t named_position) noexcept nogil:
    cdef Absence* pending = &channel.snapshots.absence
    cdef const Census* census = &channel.snapshots.census
    cdef uint64_t position = max(line.lowest, line.highest_before)
    if not 0 < census.size == census.count or census.size < line.order_loop_size:
        return
    if not (channel.has_price_snapshot_feed or line.order_loop_size):
        return
    if line.has_concluded or not is_since_loss(channel, position) or not needs_snapshots(channel):
        return
    if pending.position == 0 or pending.counted_since != channel.proof.lost_through:
        pending[0] = Absence(position, line.highest_before, max(position, named_position), channel.proof.lost_through)
        line.has_concluded = True
        wake_at(channel, pending.due_position)


cdef inline void count_snapshot(
    Channel* channel, SnapshotLap* line, const Packet* packet, Instrument* instrument, uint64_t position,
    uint32_t size, uint16_t trading_date,
) noexcept nogil:
    cdef SnapshotLoop* loop = &channel.snapshots
    cdef Listed* listed = &instrument.details.in_snapshots
    cdef uint64_t covered = position - 1
    # Instruments that have expired leave the list when the day ends.
    if has_shrunk(&line.lap, packet, size) or trading_date > loop.trading_date > 0:
        restart_snapshot_census(loop)
    loop.trading_date = max(loop.trading_date, trading_date)
    if loop.counted_since != channel.proof.lost_through:
        recount(channel)
    if not is_listed(loop, instrument, covered):
        loop.census.count += covered >= loop.counted_since and not is_listed(loop, instrument, loop.counted_since)
        listed[0] = Listed(covered, loop.census.id)
    if covered > loop.highest:
        loop.highest, loop.highest_sent_at = covered, packet.sending_time
    loop.census.size = max(loop.census.size, size)
    if loop.census.count > loop.census.size:
        restart_snapshot_census(loop)
    if is_overtaken(&line.lap, packet):
        return
    line.lowest = min(line.lowest, covered)
    if position <= channel.position:
        line.highest = max(line.highest, covered)
    conclude(channel, line, position)


cdef inline void note_order_snapshots(Channel* channel, SnapshotLap* line, uint32_t size) noexcept nogil:
    cdef bint is_first = not line.order_loop_size
    line.order_loop_size = size
    if size > channel.snapshots.census.size:
        channel.snapshots.absence.position = 0
    elif is_first and line.lowest != UINT64_MAX and channel.snapshots.counted_since == channel.proof.lost_through:
        conclude(channel, line, channel.snapshots.highest + 1)
