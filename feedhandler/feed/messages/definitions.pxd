# Instrument definitions, from the incremental feed or the definition loop.

from libc.stdint cimport INT64_MAX, UINT8_MAX, int8_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcmp, memset, strncpy

cimport mdp3_values as codes
cimport mdp3_wire as wire
from feedhandler.feed.messages.statistics cimport read_definition_statistics
from feedhandler.feed.messages.status cimport trading_status_of
from feedhandler.feed.recovery.arrivals cimport instrument_for
from feedhandler.feed.recovery.current.questions cimport knows_status
from feedhandler.feed.recovery.definition_loop cimport began_since_holes, count_definition, define_by_loop, is_early
from feedhandler.feed.recovery.definition_loop cimport keep_early_definition
from feedhandler.feed.recovery.definitions cimport FROM_LATE_PACKET, FROM_NEXT_PACKET, define
from feedhandler.feed.recovery.event_end cimport settle_if_between_events
from feedhandler.feed.recovery.figures cimport needs_figures, restore_from_definition
from feedhandler.feed.state.channel cimport Channel, name_channel
from feedhandler.feed.state.instrument cimport Figures, Instrument
from feedhandler.feed.state.loops cimport EarlyDefinition, Lap, begins_loop, has_shrunk, is_overtaken
from feedhandler.mdp.packet cimport Packet, first_message, packet_end, read_message
from feedhandler.records.layout cimport DEFINITION_DELETE, DEFINITION_MODIFY, Terms


cdef inline uint8_t depth_of(
    const wire.Message* message, const wire.Definition* definition, const char* book
) noexcept nogil:
    cdef wire.Definition_NoMDFeedTypes feed_type
    cdef uint32_t index
    for index in range(definition.NoMDFeedTypes.count):
        wire.read_Definition_NoMDFeedTypes(&feed_type, message, &definition.NoMDFeedTypes, index)
        if memcmp(feed_type.MDFeedType, book, sizeof(feed_type.MDFeedType)) == 0:
            return max(feed_type.MarketDepth, <int8_t>0)
    return 0


cdef inline uint8_t code_or_zero(int64_t value) noexcept nogil:
    return value if 0 <= value <= UINT8_MAX else 0


cdef inline void read_terms(
    Terms* terms, const wire.Message* message, const wire.Definition* definition
) noexcept nogil:
    cdef wire.Definition_NoEvents event
    cdef uint32_t index
    memset(terms, 0, sizeof(Terms))
    terms.display_factor = definition.DisplayFactor
    terms.tick = definition.MinPriceIncrement
    terms.strike_price = definition.StrikePrice
    strncpy(terms.symbol, definition.Symbol, sizeof(terms.symbol))
    strncpy(terms.group, definition.SecurityGroup, sizeof(terms.group))
    strncpy(terms.asset, definition.Asset, sizeof(terms.asset))
    strncpy(terms.security_type, definition.SecurityType, sizeof(terms.security_type))
    strncpy(terms.currency, definition.Currency, sizeof(terms.currency))
    terms.depth = depth_of(message, definition, b"GBX")
    terms.implied_depth = depth_of(message, definition, b"GBI")
    if definition.SecurityUpdateAction == codes.SecurityUpdateAction_Modify:
        terms.action = DEFINITION_MODIFY
    elif definition.SecurityUpdateAction == codes.SecurityUpdateAction_Delete:
        terms.action = DEFINITION_DELETE
    terms.put_or_call = definition.PutOrCall + 1 if definition.PutOrCall != INT64_MAX else 0
    terms.tick_rule = code_or_zero(definition.TickRule)
    terms.main_fraction = code_or_zero(definition.MainFraction)
    terms.sub_fraction = code_or_zero(definition.SubFraction)
    terms.fraction_digits = code_or_zero(definition.PriceDisplayFormat)
    for index in range(definition.NoEvents.count):
        wire.read_Definition_NoEvents(&event, message, &definition.NoEvents, index)
        if event.EventType == codes.EventType_LastEligibleTradeDate:
            terms.expiration_time = event.EventTime


cdef inline Instrument* open_definition(
    Channel* channel, wire.Definition* definition, Terms* terms, const wire.Message* message
) noexcept nogil:
    wire.read_Definition(definition, message)
    read_terms(terms, message, definition)
    channel.expects_definitions = True
    channel.definitions.newest_time = max(channel.definitions.newest_time, definition.LastUpdateTime)
    if channel.id == 0 and definition.ApplID > 0:
        name_channel(channel, definition.ApplID)
    return instrument_for(channel, definition.SecurityID)


cdef inline void take_figures(
    Channel* channel, Instrument* instrument, const wire.Definition* definition, bint is_since_holes
) noexcept nogil:
    cdef Figures figures
    if needs_figures(channel, instrument):
        figures.trading_status = trading_status_of(definition.MDSecurityTradingStatus)
        read_definition_statistics(figures.statistics, definition, instrument.rpt_seq)
        restore_from_definition(channel, instrument, &figures, is_since_holes)


cdef inline uint8_t apply_definition(Channel* channel, const wire.Message* message, uint64_t position) noexcept nogil:
    """For one on the incremental feed. Returns the message's MatchEventIndicator."""
    cdef wire.Definition definition
    cdef Terms terms
    cdef Instrument* instrument = open_definition(channel, &definition, &terms, message)
    cdef bint is_next = position == channel.position
    channel.definitions.newest_position = max(channel.definitions.newest_position, position)
    if instrument != NULL and definition.LastUpdateTime >= instrument.details.defined_at:
        define(channel, instrument, &terms, definition.LastUpdateTime,
               FROM_NEXT_PACKET if is_next else FROM_LATE_PACKET, position)
        take_figures(channel, instrument, &definition, is_next)
        if not knows_status(channel, instrument):
            channel.definitions.wanted_time = channel.sending_time
            channel.shared.has_requests = True
    return definition.MatchEventIndicator


cdef inline void on_loop_definition(
    Channel* channel, Lap* lap, const Packet* packet, const wire.Message* message
) noexcept nogil:
    cdef wire.Definition definition
    cdef EarlyDefinition given
    cdef Instrument* instrument = open_definition(channel, &definition, &given.terms, message)
    if instrument == NULL:
        return
    given.security_id, given.time = definition.SecurityID, definition.LastUpdateTime
    given.loop_start_time = 0 if is_overtaken(lap, packet) else lap.start_time
    if is_early(channel, instrument, &given.terms, given.time):
        keep_early_definition(channel, &given)
    # A loop can repeat a definition that the incremental feed has since replaced.
    elif given.time >= instrument.details.defined_at:
        instrument.details.listed_at = packet.sending_time
        define_by_loop(channel, instrument, &given.terms, given.time, given.loop_start_time)
        take_figures(channel, instrument, &definition, began_since_holes(channel, given.loop_start_time)
                     and given.loop_start_time >= instrument.proof.disowned_time)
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
