# How far a channel's snapshot and definition loops have got.

from libc.stdint cimport int32_t, uint16_t, uint32_t, uint64_t

from feedhandler.feed.state.lines cimport LINE_COUNT
from feedhandler.mdp.packet cimport Packet
from feedhandler.records.layout cimport Leg, Terms


# One line's place in a loop feed, by sending times.
cdef struct Lap:
    uint32_t last_seq
    uint64_t last_time
    # The loop under way was first heard at `first_time`, and began no earlier than `start_time`; or 0.
    uint64_t first_time
    uint64_t start_time
    # The size that it last announced.
    uint32_t size


# A count of the different instruments that a feed has listed, across its loops and lines.
cdef struct Census:
    uint32_t id
    uint32_t count
    # The largest size announced.
    uint32_t size


# What one line's snapshots say of when the exchange fixed the list of the loop under way.
cdef struct SnapshotLap:
    Lap lap
    # The lowest position that this loop's snapshots cover, if it was heard from its first packet; or 0.
    uint64_t lowest
    # The highest that earlier loops covered, and the highest so far.
    uint64_t highest_before
    uint64_t highest
    bint has_concluded
    # The size that order snapshots on the same line announce, or 0. A shorter price loop does not list every book.
    uint32_t order_loop_size


# A finished census, waiting for the feed. An instrument that it did not list had no book at `position`.
cdef struct Absence:
    uint64_t position
    uint64_t previous_loop_position
    uint64_t due_position
    uint64_t counted_since


cdef struct SnapshotLoop:
    SnapshotLap lines[LINE_COUNT]
    Census census
    # The count is of snapshots that cover this position; none covers more than `highest`.
    uint64_t counted_since
    uint64_t highest
    uint64_t highest_sent_at
    uint16_t trading_date
    Absence absence
    # The last one applied.
    Absence concluded
    # Statistics came into doubt here, with no hole.
    uint64_t wanted_position
    uint64_t heard_at


# A definition as the loop gave it.
cdef struct LoopDefinition:
    Terms terms
    # Its own copy, once it is kept.
    Leg* legs
    uint64_t time
    uint64_t loop_start_time
    int32_t security_id


cdef struct DefinitionLoop:
    Lap lines[LINE_COUNT]
    Census census
    # The census takes loops begun from this time on; the last whole one did from `concluded_time`.
    uint64_t since_time
    uint64_t concluded_time
    # No loop begun before this starts another census.
    uint64_t last_census_time
    # When a definition may have been missed with no hole, and when an instrument last came without one.
    uint64_t wanted_time
    uint64_t stranger_time
    bint is_heard
    # The last update of any definition heard, and the last packet that brought one in order.
    uint64_t newest_time
    uint64_t newest_position
    # The last update that snapshots have announced; and the hole and update with which they last vouched.
    uint64_t last_update
    uint64_t vouched_position
    uint64_t vouched_time
    # Those that it gave ahead of the incremental feed.
    LoopDefinition* early
    uint32_t early_count


cdef inline bint begins_loop(Lap* lap, const Packet* packet) noexcept nogil:
    """Follows a line. Where a loop's first packet is lost, the numbers' fall still shows that it began."""
    if packet.sending_time < lap.last_time or packet.sending_time == lap.last_time and packet.seq == lap.last_seq:
        return False
    cdef bint is_new = packet.seq == 1 or packet.seq <= lap.last_seq and packet.sending_time > lap.last_time
    if is_new:
        lap.start_time = packet.sending_time if packet.seq == 1 else lap.last_time
        lap.first_time = packet.sending_time
    lap.last_seq = packet.seq
    lap.last_time = packet.sending_time
    return is_new


cdef inline bint is_overtaken(const Lap* lap, const Packet* packet) noexcept nogil:
    return packet.sending_time < lap.first_time


cdef inline bint has_shrunk(Lap* lap, const Packet* packet, uint32_t size) noexcept nogil:
    """A count across loops holds only while their lists grow."""
    cdef uint32_t before = lap.size
    if packet.sending_time < lap.last_time:
        return False
    lap.size = size
    return size < before


cdef inline void restart_census(Census* census) noexcept nogil:
    census[0] = Census(census.id + 1, 0, 0)
