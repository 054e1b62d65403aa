# Which definitions from before the incremental feed's first packet still hold.

from libc.stdint cimport uint32_t, uint64_t

from feedhandler.book.levels cimport OUTRIGHT_SIDES
from feedhandler.feed.recovery.current.details cimport confirm_definition, doubt_identity, outdate_definition
from feedhandler.feed.recovery.current.details cimport set_leftover, unconfirm_definition
from feedhandler.feed.recovery.current.rows cimport lose_rows
from feedhandler.feed.recovery.depth cimport forget_depth
from feedhandler.feed.recovery.status cimport clear_status, leave_group
from feedhandler.feed.state.channel cimport Channel
from feedhandler.feed.state.instrument cimport Details, Instrument
from feedhandler.feed.state.positions cimport one_minute, one_second
from feedhandler.hints cimport Outlined
from feedhandler.records.layout cimport DEFINITION_MODIFY, DEPTH_UNKNOWN


cdef inline bint holds_at_join(const Channel* channel, const Details* details) noexcept nogil:
    """One from a file is taken to, as is one that the loop had only just given, unless a snapshot tells of a change."""
    cdef uint64_t first_time = channel.proof.first_time
    if not 0 < details.listed_at < first_time:
        return True
    return details.listed_at + one_second() >= first_time and details.listed_at >= channel.definitions.last_update


cdef inline void weigh_definitions_at_join(Channel* channel) noexcept nogil:
    cdef Instrument* instrument
    cdef Details* details
    cdef uint32_t index
    for index in range(channel.instruments.count):
        instrument = channel.instruments.all[index]
        details = instrument.details
        if details.defined_at > channel.proof.first_time and details.terms.action == DEFINITION_MODIFY:
            # It is of a change yet to come.
            details.defined_at = 0
            unconfirm_definition(instrument)
        elif details.is_defined and holds_at_join(channel, details):
            confirm_definition(channel, instrument, channel.proof.join_position)
        elif details.is_defined and details.listed_at + one_minute() < channel.proof.first_time:
            doubt_identity(channel, instrument)


cdef inline Outlined reweigh_definitions(Channel* channel) noexcept nogil:
    """A snapshot has told of a change, which may have come between a definition and the join."""
    cdef Instrument* instrument
    cdef uint32_t index
    for index in range(channel.instruments.count):
        instrument = channel.instruments.all[index]
        if instrument.proof.definition != channel.proof.join_position:
            continue
        if not holds_at_join(channel, instrument.details):
            outdate_definition(instrument)
            forget_depth(channel, instrument)
            lose_rows(channel, instrument, OUTRIGHT_SIDES, DEPTH_UNKNOWN)


cdef inline void set_aside_last_week(Channel* channel) noexcept nogil:
    """For a start at packet 1. What the loop gave long before that was of the week before."""
    cdef Instrument* instrument
    cdef uint32_t index
    for index in range(channel.instruments.count):
        instrument = channel.instruments.all[index]
        if instrument.details.listed_at and instrument.details.listed_at + one_minute() < channel.proof.first_time:
            set_leftover(channel, instrument)
            forget_depth(channel, instrument)
            leave_group(channel, instrument)
            clear_status(channel, instrument)
