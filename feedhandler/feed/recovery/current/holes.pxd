# What a channel's holes, stalls and restarts leave in doubt.

from libc.stdint cimport uint8_t, uint64_t

from feedhandler.feed.state.cache cimport Entry
from feedhandler.feed.state.channel cimport Channel, ChannelProof, wake_at
from feedhandler.feed.state.holes cimport Hole, first_hole_after, newest_missing, rule_out_resets
from feedhandler.feed.state.positions cimport one_minute
from feedhandler.records.layout cimport DEFINITION_UNCONFIRMED, LATE_JOIN, START

cdef enum:
    # The most entries with an RptSeq that fit in a packet.
    ENTRIES_PER_PACKET = 92


cdef inline void begin_channel(Channel* channel) noexcept nogil:
    cdef ChannelProof* proof = &channel.proof
    proof.blank_position = proof.week_position = proof.join_position = proof.definitions_position = channel.position
    proof.opening_position = channel.position
    proof.blank_reason = START


cdef inline void set_first_time(Channel* channel, uint64_t sending_time) noexcept nogil:
    channel.proof.first_time = sending_time


cdef inline void doubt_opening(Channel* channel) noexcept nogil:
    """An instrument trades that was never defined, so packet 1 may have followed a reset in mid-week."""
    channel.proof.opening_position = 0


cdef inline void set_stall(Channel* channel, uint8_t reason) noexcept nogil:
    channel.proof.stall_reason = reason


cdef inline void note_hole(Channel* channel, const Hole* hole, uint8_t reason) noexcept nogil:
    cdef ChannelProof* proof = &channel.proof
    cdef uint64_t unconfirmed_since = first_hole_after(&channel.arbiter.holes, proof.definitions_position).start_time
    proof.lost_through = proof.reset_barrier = proof.used_through = hole.last
    proof.used_entries = proof.stall_reason = 0
    proof.loss_reason = reason
    if reason == LATE_JOIN:
        proof.join_position = proof.definitions_position = hole.last
    elif reason == DEFINITION_UNCONFIRMED:
        proof.reuse_barrier = hole.last
        proof.week_position, proof.week_time = channel.position, hole.resumed_time
        # With no pause, the numbers may have started again after a reset that was lost.
        proof.opening_position = channel.position * (hole.resumed_time >= hole.start_time + one_minute())
        proof.week += 1
    elif channel.definitions.is_heard and hole.resumed_time > unconfirmed_since + one_minute():
        # With no definition loop to end the doubt, an id is taken to keep its meaning.
        proof.reuse_barrier = hole.last


cdef inline void lower_reset_barrier(Channel* channel, uint64_t clean_after) noexcept nogil:
    channel.proof.reset_barrier = rule_out_resets(&channel.arbiter.holes, clean_after)
    if channel.behind.count:
        wake_at(channel, 0)


cdef inline void count_used_entries(Channel* channel, const Entry* first) noexcept nogil:
    """Takes an instrument's first entry since a hole. Packets too few for all those before it held no reset."""
    cdef ChannelProof* proof = &channel.proof
    if first.position > proof.used_through and first.rpt_seq > 1:
        proof.used_entries += first.rpt_seq - 1
        if proof.used_through - (proof.used_entries - 1) // ENTRIES_PER_PACKET < proof.reset_barrier:
            lower_reset_barrier(channel, proof.used_through - (proof.used_entries - 1) // ENTRIES_PER_PACKET)


cdef inline void note_filled_holes(Channel* channel) noexcept nogil:
    channel.proof.lost_through = newest_missing(&channel.arbiter.holes)
    channel.proof.reuse_barrier = min(channel.proof.reuse_barrier, channel.proof.lost_through)


cdef inline void confirm_all_definitions(Channel* channel) noexcept nogil:
    channel.proof.definitions_position = channel.position


cdef inline void note_group_message(Channel* channel, uint64_t status, uint64_t statistics_reset) noexcept nogil:
    channel.proof.group_status_position = max(channel.proof.group_status_position, status)
    channel.proof.group_reset_position = max(channel.proof.group_reset_position, statistics_reset)


cdef inline void set_blank(Channel* channel, uint8_t reason, uint64_t position, bint rpt_seq_is_open) noexcept nogil:
    if position >= channel.proof.blank_position:
        channel.proof.blank_position, channel.proof.blank_reason = position, reason
        channel.proof.blank_rpt_seq_is_open = rpt_seq_is_open


cdef inline void set_cleared(Channel* channel, uint64_t position, uint64_t sent_at, uint64_t event_time) noexcept nogil:
    channel.proof.cleared_position = position
    channel.proof.cleared_sending_time, channel.proof.cleared_transact_time = sent_at, event_time
