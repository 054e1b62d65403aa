# Frees the instruments that a new week has not defined.

from libc.stdint cimport uint32_t

from feedhandler.feed.publishing.books cimport publish_state
from feedhandler.feed.publishing.details cimport publish_definition
from feedhandler.feed.recovery.current.details cimport withdraw_flags
from feedhandler.feed.recovery.current.orders cimport set_order_state
from feedhandler.feed.recovery.current.questions cimport has_ended, has_identity, is_leftover, is_too_deep
from feedhandler.feed.recovery.current.states cimport await_definition, set_quote, set_state
from feedhandler.feed.recovery.snapshot_place cimport has_anchor_after
from feedhandler.feed.recovery.status cimport leave_group
from feedhandler.feed.state.channel cimport Channel
from feedhandler.feed.state.instrument cimport Details, Instrument
from feedhandler.feed.state.instrument_table cimport InstrumentTable, close_ranks, remove_instrument
from feedhandler.feed.state.lines cimport LINE_COUNT
from feedhandler.feed.state.positions cimport one_minute
from feedhandler.hints cimport Outlined
from feedhandler.records.layout cimport DEFINITION_DELETE, IN_RECOVERY, RETIRED


cdef inline void retire(Channel* channel, Instrument* instrument) noexcept nogil:
    cdef Details* details = instrument.details
    cdef int line
    withdraw_flags(channel, instrument)
    if details.is_defined and details.terms.action != DEFINITION_DELETE:
        details.terms.action = DEFINITION_DELETE
        publish_definition(channel, instrument)
    if instrument.orders != NULL:
        set_order_state(channel, instrument, IN_RECOVERY, RETIRED)
        channel.recovering_order_books -= 1
    set_quote(channel, instrument, False, False)
    if instrument.state == IN_RECOVERY:
        publish_state(channel, instrument, RETIRED)
    set_state(channel, instrument, IN_RECOVERY, RETIRED)
    channel.states.instruments[<int>IN_RECOVERY] -= 1
    await_definition(channel, instrument, False)
    channel.too_deep_count -= is_too_deep(instrument)
    channel.undefined_count -= not details.is_defined
    channel.shared.instrument_count -= 1
    leave_group(channel, instrument)
    for line in range(LINE_COUNT):
        if channel.stagings[line].instrument == instrument:
            channel.stagings[line].instrument = NULL
    remove_instrument(&channel.instruments, instrument)


cdef inline bint is_stray(const Channel* channel, const Instrument* instrument) noexcept nogil:
    """It has not been heard of for a while, and may be from a week whose end was not heard."""
    cdef const Details* details = instrument.details
    if details.is_defined and (has_identity(channel, instrument) or has_ended(channel, &details.terms)):
        return False
    if has_anchor_after(channel, instrument, channel.proof.lost_through):
        return False
    return instrument.transact_time + one_minute() < channel.definitions.since_time


cdef inline Outlined retire_leftovers(Channel* channel, bint after_census) noexcept nogil:
    """Call when a whole census of definitions has passed them over, or when the week ends."""
    cdef InstrumentTable* table = &channel.instruments
    cdef bint has_definitions = after_census or channel.definitions.newest_position >= channel.proof.week_position
    cdef Instrument* instrument
    cdef uint32_t index, retired = 0
    for index in range(table.count):
        instrument = table.all[index]
        if after_census and instrument.details.definition_census == channel.definitions.census.id:
            continue
        if is_leftover(channel, instrument) or after_census and is_stray(channel, instrument):
            if instrument.touched:
                # The event under way still needs it, so it waits for another census.
                channel.definitions.wanted_time = channel.definitions.last_census_time
            elif has_definitions or not instrument.details.is_defined:
                retire(channel, instrument)
                retired += 1
    if retired:
        close_ranks(table)
