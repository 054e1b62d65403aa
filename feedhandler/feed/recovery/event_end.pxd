# What happens between match events, the only time that books are whole: recover what can be proved, and publish.

from libc.stdint cimport UINT64_MAX

from feedhandler.book.levels cimport are_ordered, complete_book, is_fully_known
from feedhandler.feed.publishing.books cimport publish_changes, publish_partial, set_state
from feedhandler.feed.recovery.absence cimport apply_absence
from feedhandler.feed.recovery.anchors cimport check_against_anchor, join_anchor
from feedhandler.feed.recovery.audit cimport audit_orders
from feedhandler.feed.recovery.current cimport fault, forget_history, mark_exact
from feedhandler.feed.recovery.order_books cimport flush_orders
from feedhandler.feed.recovery.order_snapshots cimport settle_orders
from feedhandler.feed.state.channel cimport BETWEEN_EVENTS, Channel, has_reached, is_current, touch, wait_for
from feedhandler.feed.state.instrument cimport Instrument
from feedhandler.hints cimport Outlined, unlikely
from feedhandler.records.layout cimport LEVELS_OUT_OF_ORDER, NATURAL_REFRESH, NORMAL, RPT_SEQ_CONTINUES


cdef inline Outlined join_or_wait(Channel* channel, Instrument* instrument) noexcept nogil:
    if not has_reached(channel, instrument.anchor.position):
        wait_for(channel, instrument, instrument.anchor.position)
        return
    if instrument.state == NORMAL:
        check_against_anchor(channel, instrument)
    if instrument.should_join:
        join_anchor(channel, instrument)


cdef inline void refresh_naturally(Channel* channel, Instrument* instrument) noexcept nogil:
    """The feed may by now have rewritten every row."""
    if instrument.proven_depth == instrument.depths[0] and is_fully_known(&instrument.book):
        complete_book(&instrument.book)
        mark_exact(instrument, NATURAL_REFRESH, instrument.rpt_seq, instrument.position)
        instrument.cure = NATURAL_REFRESH


cdef inline Outlined wake(Channel* channel) noexcept nogil:
    """Takes up the snapshots and the loop that were ahead of the incremental feed."""
    channel.wake_position = UINT64_MAX
    while channel.waiting != NULL:
        channel.waiting.waiting = False
        touch(channel, channel.waiting)
        channel.waiting = channel.waiting.next_waiting
    if not has_reached(channel, channel.absence.position):
        channel.wake_position = channel.absence.position
    elif channel.absence.position:
        apply_absence(channel)


cdef inline void settle_instrument(Channel* channel, Instrument* instrument) noexcept nogil:
    if unlikely(instrument.unchecked_sides) and is_current(channel, instrument):
        if not are_ordered(&instrument.book, instrument.unchecked_sides):
            fault(channel, instrument, LEVELS_OUT_OF_ORDER)
        instrument.unchecked_sides = 0
    if unlikely(instrument.should_join):
        join_or_wait(channel, instrument)
    if not instrument.exact and is_current(channel, instrument):
        refresh_naturally(channel, instrument)
    if unlikely(channel.shared.audits):
        audit_orders(channel, instrument, False)
    instrument.published_rpt_seq = instrument.rpt_seq

    if instrument.state == NORMAL:
        if instrument.changed_rows:
            publish_changes(channel, instrument, &instrument.book, False)
    elif instrument.exact and is_current(channel, instrument) and not (instrument.is_too_deep or channel.stall_reason):
        forget_history(instrument)
        set_state(channel, instrument, NORMAL, instrument.cure or <int>RPT_SEQ_CONTINUES)
        publish_changes(channel, instrument, &instrument.book, True)
    elif channel.shared.partial_books and instrument.changed_rows:
        publish_partial(channel, instrument)
    instrument.cure = 0
    if unlikely(instrument.orders != NULL):
        settle_orders(channel, instrument)


cdef inline void settle(Channel* channel) noexcept nogil:
    if channel.order_log.pending_count:
        flush_orders(channel, True)
    if unlikely(channel.position >= channel.wake_position):
        wake(channel)
    cdef Instrument* instrument = channel.touched
    channel.touched = NULL
    channel.touched_end = &channel.touched
    while instrument != NULL:
        instrument.touched = False
        settle_instrument(channel, instrument)
        instrument = instrument.next_touched


cdef inline Outlined settle_if_between_events(Channel* channel) noexcept nogil:
    if channel.boundary == BETWEEN_EVENTS:
        settle(channel)
