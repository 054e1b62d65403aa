# Where in the incremental feed a snapshot belongs, and what that says of the feed itself.

from libc.stdint cimport int32_t, uint32_t, uint64_t

from feedhandler.feed.recovery.snapshot_loop cimport forget_snapshot_loops
from feedhandler.feed.state.channel cimport Channel
from feedhandler.feed.state.holes cimport newest_hole
from feedhandler.feed.state.instrument cimport Anchor, Instrument
from feedhandler.feed.state.instrument_table cimport find_instrument
from feedhandler.feed.state.lines cimport LONGEST_WAIT_NS, newest_time
from feedhandler.feed.state.loops cimport SnapshotLoop
from feedhandler.feed.state.positions cimport numbering_of, one_minute
from feedhandler.mdp.packet cimport Packet
from feedhandler.records.layout cimport NORMAL, SNAPSHOT

cdef enum:
    # More packets than are ever in flight when nothing has come for a while.
    FAR_AHEAD = 50
    # A snapshot can leave the exchange this long before the packet that it names.
    SNAPSHOT_LEAD_NS = 1_000_000


cdef inline bint predates(
    const Channel* channel, uint64_t position, uint64_t sending_time, uint64_t resumed_time
) noexcept nogil:
    """Whether a snapshot is too old for the packet that it names, given when the feed began or came back."""
    if position > max(channel.proof.join_position, channel.proof.lost_through):
        return sending_time + SNAPSHOT_LEAD_NS < resumed_time
    return sending_time + one_minute() < resumed_time


cdef inline bint predates_feed(const Channel* channel, uint64_t position, uint64_t sending_time) noexcept nogil:
    cdef uint64_t resumed_time = max(channel.proof.first_time, newest_hole(&channel.arbiter.holes).resumed_time)
    # So that one corrupt time cannot disown every later snapshot.
    return predates(channel, position, sending_time, min(resumed_time, channel.sending_time))


cdef inline bint outruns_feed(
    const Channel* channel, const Instrument* instrument, uint64_t position, uint64_t transact_time
) noexcept nogil:
    """Whether a snapshot names a packet that we have passed, and yet holds an event that is newer."""
    if not channel.proof.first_time or position > channel.position or transact_time <= newest_time(&channel.arbiter):
        return False
    if instrument == NULL:
        return True
    return transact_time > max(instrument.transact_time, instrument.orders.transact_time if instrument.orders else 0)


cdef inline bint is_misplaced(
    const Channel* channel, const Instrument* instrument, uint64_t position, uint64_t sent_at, uint64_t event_time
) noexcept nogil:
    """Whether its packet number is of another numbering, on the far side of a restart that was not heard."""
    return predates_feed(channel, position, sent_at) or outruns_feed(channel, instrument, position, event_time)


cdef inline bint is_misplaced_book(
    const Channel* channel, const Instrument* instrument, uint64_t position, uint64_t sent_at, uint64_t event_time
) noexcept nogil:
    """A flagged book may take one that names our last packet: it is the exchange's, and RptSeq tests what follows."""
    if position == channel.position and event_time < channel.sending_time + one_minute():
        if instrument == NULL or instrument.state != NORMAL:
            return predates_feed(channel, position, sent_at)
    return is_misplaced(channel, instrument, position, sent_at, event_time)


cdef inline bint has_anchor_after(
    const Channel* channel, const Instrument* instrument, uint64_t position
) noexcept nogil:
    cdef const Anchor* anchor = instrument.recovery.anchor
    if anchor == NULL or anchor.position <= position:
        return False
    return anchor.source != SNAPSHOT or not predates_feed(channel, anchor.position, anchor.sending_time)


cdef inline void drop_earlier_census(Channel* channel, uint64_t resumed_time) noexcept nogil:
    cdef const SnapshotLoop* loop = &channel.snapshots
    if loop.highest and predates(channel, loop.highest + 1, loop.highest_sent_at, resumed_time):
        forget_snapshot_loops(channel)


cdef inline void expect_feed(Channel* channel, bint is_far_behind) noexcept nogil:
    """The exchange has sent packets that have not come. If none comes soon, the incremental feed has failed."""
    cdef uint64_t due = channel.shared.now + LONGEST_WAIT_NS
    if is_far_behind:
        due = max(channel.shared.now, channel.heard_at + LONGEST_WAIT_NS)
    if channel.overdue_heard_at != channel.heard_at or due < channel.overdue_at:
        channel.overdue_at, channel.overdue_heard_at = due, channel.heard_at


cdef inline uint64_t named_position(
    Channel* channel, const Packet* packet, int32_t security_id, uint32_t last_seq, uint64_t transact_time
) noexcept nogil:
    """The position that a snapshot names, or 0 if it is from the other side of a reset or a restart."""
    cdef uint64_t position = numbering_of(channel.position) + last_seq
    if position < channel.proof.cleared_position or 0 < transact_time < channel.proof.cleared_transact_time:
        return 0
    if predates_feed(channel, position, packet.sending_time):
        return 0
    cdef const Instrument* instrument = find_instrument(&channel.instruments, security_id)
    if is_misplaced_book(channel, instrument, position, packet.sending_time, transact_time):
        expect_feed(channel, False)
        return 0
    if position > channel.position and packet.sending_time > channel.sending_time:
        expect_feed(channel, position - channel.position >= FAR_AHEAD)
    return position
