# Which loop feeds a channel has use for just now.

from libc.stdint cimport uint64_t

from feedhandler.feed.state.channel cimport Channel
from feedhandler.feed.state.holes cimport newest_hole
from feedhandler.feed.state.loops cimport Absence, DefinitionLoop
from feedhandler.records.layout cimport ABSENT_FROM_LOOP, IN_RECOVERY


cdef inline bint lacks_census(const Channel* channel) noexcept nogil:
    """Until a whole census has passed, instruments not yet seen are unaccounted for."""
    return not channel.arbiter.started or channel.proof.blank_position < channel.proof.lost_through


cdef inline bint needs_order_snapshots(const Channel* channel) noexcept nogil:
    if channel.shared.keeps_orders and lacks_census(channel):
        return True
    return channel.recovering_order_books and not channel.proof.stall_reason


cdef inline bint needs_snapshots(const Channel* channel) noexcept nogil:
    cdef const Absence* concluded = &channel.snapshots.concluded
    if channel.shared.audits or lacks_census(channel) or concluded.position < channel.snapshots.wanted_position:
        return True
    # That census's list may have been fixed before the last hole, so another should confirm it.
    if channel.proof.blank_reason == ABSENT_FROM_LOOP and concluded.previous_loop_position < channel.proof.lost_through:
        return True
    return (channel.states.instruments[<int>IN_RECOVERY] > channel.awaiting_definition_count
            and not channel.proof.stall_reason)


cdef inline uint64_t definitions_wanted_at(const Channel* channel) noexcept nogil:
    """A census of loops begun from this time on would settle every doubt."""
    cdef const DefinitionLoop* loop = &channel.definitions
    return max(newest_hole(&channel.arbiter.holes).resumed_time, loop.wanted_time,
               loop.stranger_time if channel.undefined_count else 0)


cdef inline bint needs_definitions(const Channel* channel) noexcept nogil:
    if not channel.arbiter.started or channel.definitions.concluded_time < definitions_wanted_at(channel):
        return True
    return channel.awaiting_definition_count > channel.too_deep_count
