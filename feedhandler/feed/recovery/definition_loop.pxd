# Confirms definitions after a hole: by the definition loop, or by snapshots that say that none has changed.

from libc.stdint cimport uint32_t, uint64_t
from libc.stdlib cimport free, malloc

from feedhandler.feed.recovery.current.details cimport LONG_AGO, confirm_definition
from feedhandler.feed.recovery.current.holes cimport confirm_all_definitions
from feedhandler.feed.recovery.current.questions cimport has_ended, is_confirmed, is_leftover
from feedhandler.feed.recovery.definitions cimport FROM_ELSEWHERE, define, has_terms, take_up_definition, vouch_for
from feedhandler.feed.recovery.late_join cimport holds_at_join, reweigh_definitions
from feedhandler.feed.recovery.requests cimport definitions_wanted_at, needs_definitions
from feedhandler.feed.recovery.retirement cimport retire_leftovers
from feedhandler.feed.state.channel cimport Channel, wake_at
from feedhandler.feed.state.holes cimport newest_hole
from feedhandler.feed.state.instrument cimport Details, Instrument
from feedhandler.feed.state.instrument_table cimport find_instrument
from feedhandler.feed.state.loops cimport Census, DefinitionLoop, LoopDefinition, restart_census
from feedhandler.feed.state.positions cimport one_minute, one_second
from feedhandler.mdp.terms cimport copy_legs
from feedhandler.records.layout cimport DEFINITION_DELETE, DEFINITION_MODIFY

cdef enum:
    MAX_EARLY_DEFINITIONS = 1024


cdef inline bint began_since_holes(const Channel* channel, uint64_t loop_start_time) noexcept nogil:
    return channel.arbiter.started and loop_start_time >= newest_hole(&channel.arbiter.holes).resumed_time


cdef inline void define_by_loop(Channel* channel, Instrument* instrument, const LoopDefinition* given) noexcept nogil:
    cdef uint64_t position = channel.position
    if not began_since_holes(channel, given.loop_start_time):
        position = channel.proof.join_position if holds_at_join(channel, instrument.details) else <uint64_t>LONG_AGO
    define(channel, instrument, &given.terms, given.legs, given.time, FROM_ELSEWHERE, position)


cdef inline bint has_passed_update(const Channel* channel, const Instrument* instrument, uint64_t time) noexcept nogil:
    """A definition is sent a little after its update time. Unless it may be lost, it is left that long to come."""
    cdef bint is_from_file = instrument.details.is_defined and not instrument.details.defined_at
    if time >= max(newest_hole(&channel.arbiter.holes).resumed_time, channel.proof.first_time) and not is_from_file:
        return channel.sending_time >= time + one_second()
    return channel.sending_time >= time


cdef inline bint is_early(
    const Channel* channel, const Instrument* instrument, const LoopDefinition* given
) noexcept nogil:
    """Whether it tells of a change that the incremental feed has yet to reach, with entries still to come before."""
    cdef const Details* details = instrument.details
    if not channel.arbiter.started or has_passed_update(channel, instrument, given.time):
        return False
    if details.is_defined and details.terms.action == DEFINITION_DELETE:
        # No entry can come before it, unless the id has been reused once already.
        return channel.arbiter.held.count or not is_confirmed(channel, instrument)
    if details.is_defined:
        return not has_terms(details, &given.terms, given.legs)
    if given.terms.action == DEFINITION_MODIFY:
        return True
    return instrument.rpt_seq and given.time >= channel.sending_time + one_minute()


cdef inline void keep_early_definition(Channel* channel, const LoopDefinition* early) noexcept nogil:
    """Past the limit it is dropped, since the incremental feed or a later loop will bring it."""
    cdef DefinitionLoop* loop = &channel.definitions
    cdef LoopDefinition* kept
    if loop.early == NULL:
        loop.early = <LoopDefinition*>malloc(MAX_EARLY_DEFINITIONS * sizeof(LoopDefinition))
    if loop.early != NULL and loop.early_count < MAX_EARLY_DEFINITIONS:
        kept = loop.early + loop.early_count
        kept[0] = early[0]
        kept.legs = copy_legs(early.legs, early.terms.leg_count)
        loop.early_count += kept.legs != NULL or not early.terms.leg_count
        wake_at(channel, channel.position + 1)


cdef inline void take_early_definitions(Channel* channel) noexcept nogil:
    cdef DefinitionLoop* loop = &channel.definitions
    cdef uint32_t count = loop.early_count, index
    cdef LoopDefinition early
    cdef Instrument* instrument
    loop.early_count = 0
    for index in range(count):
        early = loop.early[index]
        instrument = find_instrument(&channel.instruments, early.security_id)
        if instrument != NULL and early.time > instrument.details.defined_at:
            if has_passed_update(channel, instrument, early.time):
                define_by_loop(channel, instrument, &early)
            else:
                keep_early_definition(channel, &early)
        free(early.legs)


cdef inline void end_definition_census(Channel* channel) noexcept nogil:
    cdef Instrument* instrument
    cdef uint32_t index
    cdef bint has_all = True
    channel.definitions.concluded_time = channel.definitions.since_time
    retire_leftovers(channel, True)
    for index in range(channel.instruments.count):
        instrument = channel.instruments.all[index]
        # It has ended and the loop has dropped it, so nothing else has its id.
        if instrument.details.definition_census != channel.definitions.census.id and instrument.proof.definition:
            if has_ended(channel, &instrument.details.terms) and not is_leftover(channel, instrument):
                confirm_definition(channel, instrument, channel.position)
                take_up_definition(channel, instrument)
        has_all &= not instrument.proof.definition or is_confirmed(channel, instrument)
    if has_all:
        confirm_all_definitions(channel)


cdef inline void count_definition(
    Channel* channel, Instrument* instrument, uint32_t size, uint64_t loop_start_time, bint is_smaller
) noexcept nogil:
    cdef DefinitionLoop* loop = &channel.definitions
    cdef Census* census = &loop.census
    cdef bint is_over = 0 < census.size <= census.count
    if not (needs_definitions(channel) and began_since_holes(channel, loop_start_time)):
        return
    if is_over or is_smaller or loop.since_time < newest_hole(&channel.arbiter.holes).resumed_time:
        restart_census(census)
        loop.since_time = max(definitions_wanted_at(channel), loop.last_census_time)
    if loop_start_time < loop.since_time:
        return
    census.size = max(census.size, size)
    census.count += instrument.details.definition_census != census.id
    instrument.details.definition_census = census.id
    if census.count == census.size:
        loop.last_census_time = loop_start_time + 1
        end_definition_census(channel)


cdef inline void note_definitions_time(
    Channel* channel, uint64_t time, uint64_t position, uint64_t sending_time
) noexcept nogil:
    """A snapshot that names `position` says that no definition has changed since `time`."""
    cdef DefinitionLoop* loop = &channel.definitions
    cdef uint64_t lost_through = channel.proof.lost_through
    cdef bint has_all = True
    cdef Instrument* instrument
    cdef uint32_t index
    cdef bint may_outdate_join = loop.last_update < channel.proof.first_time and channel.proof.lost_through
    if time > loop.last_update:
        loop.last_update = time
        if time > loop.newest_time:
            loop.wanted_time = sending_time
            channel.shared.has_requests = True
        if may_outdate_join:
            reweigh_definitions(channel)
    if not time or position <= lost_through or lost_through <= channel.proof.definitions_position:
        return
    if loop.vouched_position == lost_through and time >= loop.vouched_time:
        return
    loop.vouched_position, loop.vouched_time = lost_through, time
    for index in range(channel.instruments.count):
        instrument = channel.instruments.all[index]
        if instrument.proof.definition and not is_confirmed(channel, instrument):
            vouch_for(channel, instrument)
            take_up_definition(channel, instrument)
            has_all &= is_confirmed(channel, instrument)
    if has_all:
        confirm_all_definitions(channel)
