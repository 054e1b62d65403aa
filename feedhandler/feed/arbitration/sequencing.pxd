# Runs a channel's arbiter and timers, and acts on what they decide.

from libc.stdint cimport UINT64_MAX, uint64_t

from feedhandler.feed.arbitration.arbiter cimport AWAIT_REPLAY, DROPPED, IN_ORDER, JOINED_LATE, LATE, RELEASE
from feedhandler.feed.arbitration.arbiter cimport RENUMBERED, WAIT, Step, Verdict, admit, admit_replayed, awaits_replay
from feedhandler.feed.arbitration.arbiter cimport finish_held, next_step
from feedhandler.feed.arbitration.held cimport HeldPacket, held_at
from feedhandler.feed.messages.incremental cimport apply_packet
from feedhandler.feed.recovery.event_end cimport settle_if_between_events
from feedhandler.feed.recovery.gaps cimport clear_channel, lose_packets, resume, stall
from feedhandler.feed.state.channel cimport MAYBE_IN_EVENT, Channel
from feedhandler.feed.state.positions cimport numbering_of, seq_of
from feedhandler.hints cimport Flat
from feedhandler.mdp.packet cimport Packet
from feedhandler.records.layout cimport GAP, LATE_JOIN, RESTART, SILENCE


cdef inline Flat apply_admitted(Channel* channel, const Packet* packet, uint64_t position, bint is_late) noexcept nogil:
    apply_packet(channel, packet, position, is_late)


cdef inline void apply_in_order(Channel* channel, const Packet* packet, uint64_t position) noexcept nogil:
    apply_admitted(channel, packet, position, False)
    if channel.stall_reason and position >= channel.arbiter.replay_last:
        resume(channel)
        settle_if_between_events(channel)


cdef inline void release_held(Channel* channel, uint64_t now) noexcept nogil:
    """Lets through all that can go at time `now`."""
    cdef HeldPacket* held
    cdef Step step = next_step(&channel.arbiter, now)
    while step != WAIT:
        held = held_at(&channel.arbiter.held, 0)
        if step == RELEASE:
            apply_in_order(channel, &held.packet, held.position)
            finish_held(&channel.arbiter)
        elif step == AWAIT_REPLAY:
            stall(channel, GAP)
        elif step == RENUMBERED:
            channel.position = numbering_of(held.position)
            channel.boundary = MAYBE_IN_EVENT
            # The old numbering's end may be lost, so only its successor's start tells stale snapshots from new.
            clear_channel(channel, RESTART, channel.position, channel.arbiter.numbering_time,
                          channel.cleared_transact_time)
        else:
            channel.stall_reason = 0
            lose_packets(channel, LATE_JOIN if step == JOINED_LATE else GAP)
        step = next_step(&channel.arbiter, now)


cdef inline void on_incremental_packet(Channel* channel, int line, const Packet* packet) noexcept nogil:
    cdef uint64_t position
    cdef Verdict verdict = admit(&channel.arbiter, &position, line, packet, channel.shared.now)
    if verdict != DROPPED:
        channel.heard_at = channel.shared.now
    if verdict == IN_ORDER:
        apply_in_order(channel, packet, position)
    elif verdict == LATE:
        apply_admitted(channel, packet, position, True)
    if channel.arbiter.held.count:
        release_held(channel, channel.shared.now)


cdef inline void on_replayed_packet(Channel* channel, const Packet* packet) noexcept nogil:
    cdef uint64_t position
    if admit_replayed(&channel.arbiter, &position, packet, channel.shared.now) == IN_ORDER:
        apply_in_order(channel, packet, position)
    release_held(channel, channel.shared.now)


cdef inline void on_replay_ended(Channel* channel, uint64_t first_seq) noexcept nogil:
    """Whatever the service has not brought is lost."""
    if awaits_replay(&channel.arbiter) and first_seq == seq_of(channel.arbiter.replay_first):
        channel.arbiter.deadline = channel.shared.now
        release_held(channel, channel.shared.now)


cdef inline uint64_t silence_deadline(const Channel* channel) noexcept nogil:
    if channel.shared.silence and channel.heard_at and not channel.stall_reason:
        return channel.heard_at + channel.shared.silence
    return UINT64_MAX


cdef inline uint64_t next_deadline(const Channel* channel) noexcept nogil:
    return min(channel.arbiter.deadline, silence_deadline(channel))


cdef inline void on_deadline(Channel* channel) noexcept nogil:
    if channel.shared.now >= silence_deadline(channel):
        stall(channel, SILENCE)
    release_held(channel, channel.shared.now)
