# Instrument definitions, from the incremental feed or the definition loop.

from libc.stdint cimport uint8_t, uint32_t, uint64_t

cimport mdp3_wire as wire
from feedhandler.feed.messages.status cimport trading_status_of
from feedhandler.feed.recovery.arrivals cimport instrument_for
from feedhandler.feed.recovery.current.questions cimport knows_status
from feedhandler.feed.recovery.daily cimport FRESH, NEWS, OBSOLETE, STALE, Age, restore_from_definition
from feedhandler.feed.recovery.definition_loop cimport began_since_holes, count_definition, define_by_loop, is_early
from feedhandler.feed.recovery.definition_loop cimport keep_early_definition
from feedhandler.feed.recovery.definitions cimport FROM_LATE_PACKET, FROM_NEXT_PACKET, define
from feedhandler.feed.recovery.event_end cimport settle_if_between_events
from feedhandler.feed.state.channel cimport Channel, name_channel
from feedhandler.feed.state.instrument cimport Instrument
from feedhandler.feed.state.loops cimport Lap, LoopDefinition, begins_loop, has_shrunk, is_overtaken
from feedhandler.mdp.packet cimport Packet, first_message, packet_end, read_message
from feedhandler.mdp.terms cimport Daily
from feedhandler.mdp.wire_terms cimport daily_of, read_terms
from feedhandler.records.layout cimport MAX_LEGS, Leg, Terms


cdef inline Instrument* open_definition(
    Channel* channel, wire.Definition* definition, Terms* terms, Leg* legs, const wire.Message* message
) noexcept nogil:
    wire.read_Definition(definition, message)
    read_terms(terms, legs, message, definition)
    channel.expects_definitions = True
    channel.definitions.newest_time = max(channel.definitions.newest_time, definition.LastUpdateTime)
    if channel.id == 0 and definition.ApplID > 0:
        name_channel(channel, definition.ApplID)
    return instrument_for(channel, definition.SecurityID)


cdef inline Age age_of_packet(const Channel* channel, const Instrument* instrument, uint64_t position) noexcept nogil:
    if position == channel.position:
        return NEWS
    return STALE if position > max(channel.proof.cleared_position, instrument.details.reused_by) else OBSOLETE


cdef inline Age age_of_loop(const Channel* channel, const Instrument* instrument, uint64_t start_time) noexcept nogil:
    if start_time < max(instrument.proof.disowned_time, channel.proof.cleared_sending_time):
        return OBSOLETE
    return FRESH if began_since_holes(channel, start_time) else STALE


cdef inline void take_figures(
    Channel* channel, Instrument* instrument, const wire.Definition* definition, Age age
) noexcept nogil:
    cdef Daily daily = daily_of(definition)
    restore_from_definition(channel, instrument, trading_status_of(definition.MDSecurityTradingStatus), &daily, age)


cdef inline uint8_t apply_definition(Channel* channel, const wire.Message* message, uint64_t position) noexcept nogil:
    """For one on the incremental feed. Returns the message's MatchEventIndicator."""
    cdef wire.Definition definition
    cdef Terms terms
    cdef Leg legs[<int>MAX_LEGS]
    cdef Instrument* instrument = open_definition(channel, &definition, &terms, legs, message)
    cdef bint is_next = position == channel.position
    channel.definitions.newest_position = max(channel.definitions.newest_position, position)
    if instrument != NULL and definition.LastUpdateTime >= instrument.details.defined_at:
        define(channel, instrument, &terms, legs, definition.LastUpdateTime,
               FROM_NEXT_PACKET if is_next else FROM_LATE_PACKET, position)
        take_figures(channel, instrument, &definition, age_of_packet(channel, instrument, position))
        if not knows_status(channel, instrument):
            channel.definitions.wanted_time = channel.sending_time
            channel.shared.has_requests = True
    return definition.MatchEventIndicator


cdef inline void on_loop_definition(
    Channel* channel, Lap* lap, const Packet* packet, const wire.Message* message
) noexcept nogil:
    cdef wire.Definition definition
    cdef LoopDefinition given
    cdef Leg legs[<int>MAX_LEGS]
    cdef Instrument* instrument = open_definition(channel, &definition, &given.terms, legs, message)
    if instrument == NULL:
        return
    given.security_id, given.time, given.legs = definition.SecurityID, definition.LastUpdateTime, legs
    given.loop_start_time = 0 if is_overtaken(lap, packet) else lap.start_time
    if is_early(channel, instrument, &given):
        keep_early_definition(channel, &given)
    # A loop can repeat a definition that the incremental feed has since replaced.
    elif given.time >= instrument.details.defined_at:
        instrument.details.listed_at = packet.sending_time
        define_by_loop(channel, instrument, &given)
        take_figures(channel, instrument, &definition, age_of_loop(channel, instrument, given.loop_start_time))
    cdef uint32_t size = <uint32_t>definition.TotNumReports
    count_definition(channel, instrument, size, given.loop_start_time, has_shrunk(lap, packet, size))


cdef inline void on_definition_packet(Channel* channel, int line, const Packet* packet) noexcept nogil:
    cdef Lap* lap = &channel.definitions.lines[line]
    cdef wire.Message message
    cdef const uint8_t* at = first_message(packet)
    channel.definitions.is_heard = True
    begins_loop(lap, packet)
    if packet.sending_time < channel.proof.week_time:
        return
    while at != packet_end(packet):
        at = read_message(&message, at)
        if wire.is_Definition(message.template_id):
            on_loop_definition(channel, lap, packet, &message)
        elif not wire.is_known_template(message.template_id):
            channel.counters.unknown_messages += 1
    settle_if_between_events(channel)
