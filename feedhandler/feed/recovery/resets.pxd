# A channel reset empties every book. A restart does too, and begins a week in which nothing is yet defined.

from libc.stdint cimport uint8_t, uint32_t, uint64_t

from feedhandler.book.levels cimport ALL_SIDES
from feedhandler.feed.publishing.details cimport restate_status
from feedhandler.feed.recovery.anchors cimport anchor_empty
from feedhandler.feed.recovery.current.details cimport confirm_statistics, note_active
from feedhandler.feed.recovery.current.holes cimport set_blank, set_cleared
from feedhandler.feed.recovery.current.orders cimport lose_orders, skip_orders_through
from feedhandler.feed.recovery.current.rows cimport lose_rows, set_valid_from, start_empty
from feedhandler.feed.recovery.current.states cimport review, review_flags
from feedhandler.feed.recovery.gaps cimport lose_packets
from feedhandler.feed.recovery.order_books cimport start_orders_empty
from feedhandler.feed.recovery.retirement cimport retire_leftovers
from feedhandler.feed.recovery.snapshot_loop cimport forget_snapshot_loops
from feedhandler.feed.recovery.statistics cimport clear_statistics
from feedhandler.feed.recovery.status cimport clear_status, forget_groups
from feedhandler.feed.state.channel cimport MAYBE_IN_EVENT, Channel
from feedhandler.feed.state.instrument cimport Instrument
from feedhandler.feed.state.instrument_table cimport drop_anchor, drop_figures, stir_all
from feedhandler.records.layout cimport DEFINITION_UNCONFIRMED, GAP_FILLED, NORMAL, RESET, RESTART, STATISTIC_COUNT


cdef inline void clear_instrument(
    Channel* channel, Instrument* instrument, uint8_t reason, uint64_t position, uint64_t transact_time
) noexcept nogil:
    confirm_statistics(instrument, position, position)
    cdef bint flags_changed = review_flags(channel, instrument)
    clear_statistics(channel, instrument, STATISTIC_COUNT, 0, position)
    if flags_changed:
        restate_status(channel, instrument)
    if reason == RESET and instrument.rpt_seq:
        note_active(channel, instrument)
    set_valid_from(instrument, min(instrument.proof.valid_from, position))
    if instrument.position <= position:
        drop_anchor(&channel.instruments, instrument)
        drop_figures(&channel.instruments, instrument)
        start_empty(channel, instrument, reason, 0, position, False)
    elif not (instrument.proof.is_exact and instrument.proof.rows_since > position):
        if instrument.proof.rows_since <= position:
            lose_rows(channel, instrument, ALL_SIDES, RESET)
        anchor_empty(channel, instrument, GAP_FILLED, 0, position)
    if instrument.orders != NULL and position == channel.position:
        start_orders_empty(channel, instrument, reason, transact_time)
    elif instrument.orders != NULL and instrument.orders.state != NORMAL:
        lose_orders(channel, instrument, RESET)
        skip_orders_through(instrument.orders, position)
    review(channel, instrument)


cdef inline void clear_channel(
    Channel* channel, uint8_t reason, uint64_t position, uint64_t sending_time, uint64_t transact_time
) noexcept nogil:
    """Every book was empty at `position`. That is behind the channel's own where the reset arrived late."""
    cdef uint32_t index
    if position < channel.proof.cleared_position:
        return
    set_cleared(channel, position, sending_time, transact_time)
    set_blank(channel, reason, position, False)
    forget_snapshot_loops(channel)
    channel.snapshots.wanted_position = 0
    stir_all(&channel.instruments)
    for index in range(channel.instruments.count):
        clear_instrument(channel, channel.instruments.all[index], reason, position, transact_time)


cdef inline void renumber(Channel* channel, uint64_t numbering, bint is_new_week) noexcept nogil:
    cdef uint32_t index
    if is_new_week:
        retire_leftovers(channel, False)
    channel.position = numbering
    channel.boundary = MAYBE_IN_EVENT
    if is_new_week:
        lose_packets(channel, DEFINITION_UNCONFIRMED)
        forget_groups(channel)
        for index in range(channel.instruments.count):
            clear_status(channel, channel.instruments.all[index])
    # The old numbering's end may be lost, so only its successor's start tells stale snapshots from new.
    clear_channel(channel, RESTART, numbering, channel.arbiter.numbering_time, channel.proof.cleared_transact_time)
