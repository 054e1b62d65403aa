# What reaches every instrument of a channel at once: lost packets, their return, stalls and resets.

from libc.stdint cimport uint8_t, uint32_t, uint64_t

from feedhandler.book.levels cimport ALL_ROWS
from feedhandler.feed.arbitration.arbiter cimport LINE_COUNT
from feedhandler.feed.arbitration.holes cimport newest_missing
from feedhandler.feed.messages.statistics cimport clear_statistics
from feedhandler.feed.publishing.books cimport set_state
from feedhandler.feed.recovery.current cimport anchor_empty, lose_book, start_empty
from feedhandler.feed.recovery.event_end cimport settle_if_between_events
from feedhandler.feed.recovery.order_books cimport flush_orders, lose_orders, set_order_state, start_orders_empty
from feedhandler.feed.state.channel cimport MAYBE_IN_EVENT, Channel, is_current, touch
from feedhandler.feed.state.instrument cimport Instrument, next_stirred, stir, stir_all
from feedhandler.hints cimport Outlined
from feedhandler.records.layout cimport FEED_RESUMED, GAP_FILLED, IN_RECOVERY, NORMAL, RESET, SILENCE, STATISTIC_COUNT


cdef inline void flag_all(Channel* channel, uint8_t reason) noexcept nogil:
    """Each book keeps its rows, in case it proves to have lost nothing. A run of gaps passes over idle instruments."""
    channel.shared.has_requests = True
    flush_orders(channel, False)
    cdef Instrument* instrument = channel.touched
    while instrument != NULL:
        stir(&channel.instruments, instrument)
        instrument = instrument.next_touched
    if channel.shared.partial_books or reason == SILENCE:
        stir_all(&channel.instruments)
    instrument = next_stirred(&channel.instruments, 0)
    while instrument != NULL:
        set_state(channel, instrument, IN_RECOVERY, reason)
        instrument.cure = 0
        if instrument.orders != NULL:
            set_order_state(channel, instrument, IN_RECOVERY, reason)
            instrument.orders.cure = FEED_RESUMED if reason == SILENCE else GAP_FILLED
        if channel.shared.partial_books:
            instrument.changed_rows = ALL_ROWS
            touch(channel, instrument)
        # The cure noted for silence does not serve for a gap.
        channel.instruments.stirred[instrument.index] = reason == SILENCE
        instrument = next_stirred(&channel.instruments, instrument.index + 1)


cdef inline void lose_packets(Channel* channel, uint8_t reason) noexcept nogil:
    channel.lost_through = channel.ever_lost_through = newest_missing(&channel.arbiter.holes)
    channel.loss_reason = reason
    channel.boundary = MAYBE_IN_EVENT
    channel.definition_losses += 1
    channel.summary.is_broken = True
    flag_all(channel, reason)


cdef inline void stall(Channel* channel, uint8_t reason) noexcept nogil:
    """The exchange may have moved on, so no book is Normal until `resume`."""
    channel.stall_reason = reason
    flag_all(channel, reason)
    settle_if_between_events(channel)


cdef inline void resume(Channel* channel) noexcept nogil:
    cdef uint32_t index
    for index in range(channel.instruments.count):
        channel.instruments.all[index].cure = FEED_RESUMED if channel.stall_reason == SILENCE else GAP_FILLED
        touch(channel, channel.instruments.all[index])
    channel.stall_reason = 0


cdef inline Outlined regain_packets(Channel* channel) noexcept nogil:
    """Call after applying a late packet."""
    cdef uint64_t was_lost_through = channel.lost_through
    cdef Instrument* instrument
    cdef uint32_t index
    channel.lost_through = min(was_lost_through, newest_missing(&channel.arbiter.holes))
    if channel.lost_through == was_lost_through:
        return
    for index in range(channel.instruments.count):
        instrument = channel.instruments.all[index]
        if instrument.position <= was_lost_through and is_current(channel, instrument):
            instrument.cure = GAP_FILLED
            touch(channel, instrument)
        if instrument.orders != NULL and instrument.orders.state == IN_RECOVERY:
            touch(channel, instrument)


cdef inline void clear_channel(
    Channel* channel, uint8_t reason, uint64_t position, uint64_t sending_time, uint64_t transact_time
) noexcept nogil:
    """Every book was empty at `position`. That is behind the channel's own where the reset arrived late."""
    cdef Instrument* instrument
    cdef uint32_t index
    cdef int line
    if position < channel.cleared_position:
        return
    channel.cleared_position = position
    channel.cleared_sending_time = sending_time
    channel.cleared_transact_time = transact_time
    if position >= channel.blank_position:
        channel.blank_position = position
        channel.blank_reason = reason
        channel.blank_rpt_seq_is_open = False
    channel.absence.position = 0
    channel.absence_is_unconfirmed = False
    for line in range(LINE_COUNT):
        channel.loops[line].intact = False
        channel.loops[line].highest = 0

    stir_all(&channel.instruments)
    for index in range(channel.instruments.count):
        instrument = channel.instruments.all[index]
        clear_statistics(channel, instrument, STATISTIC_COUNT, 0, position)
        if instrument.position <= position:
            start_empty(instrument, reason, 0, position)
        elif not (instrument.exact and instrument.basis_position > position):
            lose_book(channel, instrument, RESET)
            anchor_empty(instrument, GAP_FILLED, 0, position)
        if instrument.orders != NULL and position == channel.position:
            start_orders_empty(channel, instrument, reason, transact_time)
        elif instrument.orders != NULL and instrument.orders.state != NORMAL:
            lose_orders(channel, instrument, RESET)
            instrument.orders.cached_after = max(instrument.orders.cached_after, position)
        touch(channel, instrument)
