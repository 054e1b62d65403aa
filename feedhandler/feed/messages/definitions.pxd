# Instrument definitions, from the incremental feed or the definition loop.

from libc.stdint cimport INT64_MAX, UINT8_MAX, int8_t, int64_t, uint8_t, uint32_t
from libc.string cimport memcmp, memset, strncpy

cimport mdp3_values as codes
cimport mdp3_wire as wire
from feedhandler.feed.messages.status cimport restore_status
from feedhandler.feed.recovery.current cimport instrument_for
from feedhandler.feed.recovery.event_end cimport settle_if_between_events
from feedhandler.feed.recovery.identity cimport define
from feedhandler.feed.state.channel cimport Channel, DefinitionLoop, name_channel
from feedhandler.feed.state.instrument cimport Instrument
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


cdef inline uint8_t apply_definition(Channel* channel, const wire.Message* message, bint is_news) noexcept nogil:
    """Returns the message's MatchEventIndicator."""
    cdef wire.Definition definition
    cdef Terms terms
    wire.read_Definition(&definition, message)
    channel.expects_definitions = True
    channel.newest_definition_time = max(channel.newest_definition_time, definition.LastUpdateTime)
    if channel.id == 0 and definition.ApplID > 0:
        name_channel(channel, definition.ApplID)
    cdef Instrument* instrument = instrument_for(channel, definition.SecurityID)
    # A loop can repeat a definition that the incremental feed has since replaced.
    if instrument != NULL and definition.LastUpdateTime >= instrument.defined_at:
        read_terms(&terms, message, &definition)
        define(channel, instrument, &terms, definition.LastUpdateTime, is_news)
        # The loop's status has no packet number, so it can only fill a blank.
        if not instrument.status.trading_status:
            restore_status(channel, instrument, definition.MDSecurityTradingStatus, instrument.status_position)
    return definition.MatchEventIndicator


cdef inline void list_definition(Channel* channel, DefinitionLoop* loop, const wire.Message* message) noexcept nogil:
    cdef wire.Definition definition
    wire.read_Definition(&definition, message)
    if loop.listed == 0:
        loop.size = <uint32_t>definition.TotNumReports
    loop.listed += 1
    loop.intact &= definition.TotNumReports == loop.size
    if loop.intact and loop.listed == loop.size:
        channel.settled_losses = max(channel.settled_losses, loop.losses)
        channel.settled_strangers = max(channel.settled_strangers, loop.strangers)


cdef inline void on_definition_packet(Channel* channel, int line, const Packet* packet) noexcept nogil:
    cdef DefinitionLoop* loop = &channel.definition_loops[line]
    cdef wire.Message message
    cdef const uint8_t* at = first_message(packet)
    if packet.seq == 1:
        loop[0] = DefinitionLoop(0, 0, 0, True, channel.definition_losses, channel.definition_strangers)
    loop.intact &= packet.seq == loop.last_seq + 1
    loop.last_seq = packet.seq
    while at != packet_end(packet):
        at = read_message(&message, at)
        if wire.is_Definition(message.template_id):
            apply_definition(channel, &message, False)
            list_definition(channel, loop, &message)
        elif not wire.is_known_template(message.template_id):
            channel.counters.unknown_messages += 1
    settle_if_between_events(channel)
