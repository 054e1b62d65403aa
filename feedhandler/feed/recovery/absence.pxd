# The illiquid case: an instrument that a whole census of snapshots does not list has had no book activity.

from libc.stdint cimport uint32_t, uint64_t

from feedhandler.book.levels cimport is_empty_book
from feedhandler.feed.recovery.anchors cimport anchor_empty
from feedhandler.feed.recovery.current.details cimport confirm_statistics, doubt_identity
from feedhandler.feed.recovery.current.holes cimport set_blank
from feedhandler.feed.recovery.current.questions cimport is_current
from feedhandler.feed.recovery.current.rows cimport start_empty
from feedhandler.feed.recovery.current.states cimport announce_flags
from feedhandler.feed.recovery.requests cimport lacks_census
from feedhandler.feed.recovery.snapshot_loop cimport is_listed
from feedhandler.feed.recovery.snapshot_place cimport has_anchor_after
from feedhandler.feed.recovery.statistics cimport clear_statistics, has_session_statistics
from feedhandler.feed.state.channel cimport Channel, has_reached, wake_at
from feedhandler.feed.state.instrument cimport Instrument, Recovery
from feedhandler.feed.state.loops cimport Absence
from feedhandler.records.layout cimport ABSENT_FROM_LOOP, SETTLEMENT


cdef inline void presume_empty(
    Channel* channel, Instrument* instrument, uint64_t position, bint is_close
) noexcept nogil:
    cdef const Recovery* recovery = &instrument.recovery
    cdef bint heard_since_loss = is_current(channel, instrument)
    cdef uint32_t rpt_seq = instrument.rpt_seq
    if instrument.proof.valid_from > position or is_close and heard_since_loss:
        return
    if has_anchor_after(channel, instrument, position):
        return
    if recovery.last_book_position > channel.proof.lost_through:
        # It has a book. If that began before the loop did, the next loop will list it.
        if recovery.earlier_book_position <= channel.proof.lost_through and recovery.first_book_position > position:
            anchor_empty(channel, instrument, ABSENT_FROM_LOOP, recovery.first_book_rpt_seq - 1, position)
        return
    if not is_empty_book(&instrument.book):
        if heard_since_loss:
            return
        # Only a reset or a new instrument takes a book out of the loop, and RptSeq began again with it.
        rpt_seq = 0
        doubt_identity(channel, instrument)
        clear_statistics(channel, instrument, SETTLEMENT, 0, channel.proof.lost_through)
    start_empty(channel, instrument, ABSENT_FROM_LOOP, rpt_seq, max(instrument.position, position),
                not is_close and not heard_since_loss)


cdef inline void apply_absence(Channel* channel, const Absence* absence) noexcept nogil:
    # The exchange fixed the loop's list at some point after the previous loop. If packets were lost in that
    # window, a book may have begun in them, and a jump in RptSeq is not taken on trust.
    cdef bint is_close = 0 < absence.previous_loop_position < channel.proof.lost_through
    cdef Instrument* instrument
    cdef uint32_t index
    for index in range(channel.instruments.count):
        instrument = channel.instruments.all[index]
        if is_listed(&channel.snapshots, instrument, absence.counted_since):
            continue
        if not (instrument.proof.is_exact and is_current(channel, instrument)):
            presume_empty(channel, instrument, absence.position, is_close)
        if not has_session_statistics(instrument):
            confirm_statistics(instrument, absence.position, 0)
            announce_flags(channel, instrument)
    if lacks_census(channel) or channel.proof.blank_reason == ABSENT_FROM_LOOP:
        set_blank(channel, ABSENT_FROM_LOOP, absence.position, not is_close)
    channel.snapshots.concluded = absence[0]


cdef inline void take_absence(Channel* channel) noexcept nogil:
    """Applies a finished census once the feed has reached it, unless a hole has come between."""
    cdef Absence absence = channel.snapshots.absence
    if absence.position and not has_reached(channel, absence.due_position):
        wake_at(channel, absence.due_position)
    elif absence.position:
        channel.snapshots.absence.position = 0
        if absence.counted_since >= channel.proof.lost_through:
            apply_absence(channel, &absence)
