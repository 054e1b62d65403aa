# The illiquid case: an instrument that a whole snapshot loop does not list has had no book activity.

from libc.stdint cimport uint32_t

from feedhandler.book.levels cimport is_empty_book
from feedhandler.feed.recovery.current cimport anchor_empty, start_empty
from feedhandler.feed.state.channel cimport Absence, Channel, is_current, touch
from feedhandler.feed.state.instrument cimport Instrument
from feedhandler.records.layout cimport ABSENT_FROM_LOOP


cdef inline void presume_empty(
    Channel* channel, Instrument* instrument, const Absence* loop, bint is_close
) noexcept nogil:
    cdef bint heard_since_loss = is_current(channel, instrument)
    cdef uint32_t rpt_seq = instrument.rpt_seq
    if instrument.valid_from > loop.position or is_close and heard_since_loss:
        return
    if instrument.anchor.is_set and instrument.anchor.position >= loop.position:
        return
    if instrument.first_book_position > channel.ever_lost_through:
        # It has a book. If that began before the loop did, the next loop will list it.
        if instrument.first_book_position > loop.position:
            anchor_empty(instrument, ABSENT_FROM_LOOP, instrument.first_book_rpt_seq - 1, loop.position)
    else:
        if not is_empty_book(&instrument.book):
            if heard_since_loss:
                return
            # Only a reset takes a book out of the loop, and RptSeq began again with it.
            rpt_seq = 0
        start_empty(instrument, ABSENT_FROM_LOOP, rpt_seq, max(instrument.position, loop.position))
        instrument.rpt_seq_is_open = not is_close and not heard_since_loss
    touch(channel, instrument)


cdef inline void apply_absence(Channel* channel) noexcept nogil:
    cdef Absence loop = channel.absence
    cdef Instrument* instrument
    cdef uint32_t index
    channel.absence.position = 0
    if loop.position < channel.ever_lost_through:
        return
    # The exchange fixed the loop's list at some point after the previous loop. If packets were lost in that
    # window, a book may have begun in them, and a jump in RptSeq is not taken on trust.
    cdef bint is_close = 0 < loop.previous_loop_position < channel.lost_through
    channel.absence_is_unconfirmed = loop.previous_loop_position < channel.lost_through
    for index in range(channel.instruments.count):
        instrument = channel.instruments.all[index]
        if instrument.listed_in_loop[loop.line] < loop.loop_id:
            if not (instrument.exact and is_current(channel, instrument)):
                presume_empty(channel, instrument, &loop, is_close)
    if channel.blank_position < channel.lost_through or channel.blank_reason == ABSENT_FROM_LOOP:
        channel.blank_position = loop.position
        channel.blank_reason = ABSENT_FROM_LOOP
        channel.blank_rpt_seq_is_open = not is_close
