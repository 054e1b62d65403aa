# Which loop feeds a channel has use for just now.

from feedhandler.feed.state.channel cimport Channel
from feedhandler.records.layout cimport IN_RECOVERY


cdef inline bint needs_order_snapshots(const Channel* channel) noexcept nogil:
    if channel.shared.keeps_orders and (not channel.arbiter.started or channel.blank_position < channel.lost_through):
        return True
    return channel.recovering_order_books and not channel.stall_reason


cdef inline bint needs_snapshots(const Channel* channel) noexcept nogil:
    if channel.shared.audits:
        return True
    # Until a whole loop has passed, instruments not yet seen are unaccounted for too.
    if not channel.arbiter.started or channel.blank_position < channel.lost_through or channel.absence_is_unconfirmed:
        return True
    return not channel.stall_reason and channel.tally.instruments[<int>IN_RECOVERY] > channel.too_deep_count


cdef inline bint needs_definitions(const Channel* channel) noexcept nogil:
    if not channel.arbiter.started or channel.definition_losses != channel.settled_losses:
        return True
    return channel.undefined_count and channel.definition_strangers != channel.settled_strangers
