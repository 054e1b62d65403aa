# Instrument definitions, from the incremental feed or the definition loop.

from libc.stdint cimport int8_t, uint8_t, uint32_t
from libc.string cimport memcmp, memcpy, strncpy

cimport mdp3_wire as wire
from feedhandler.feed.channel cimport Channel, DefinitionLoop, name_channel
from feedhandler.feed.depth cimport define_depths
from feedhandler.feed.instruments cimport Instrument
from feedhandler.feed.publish cimport publish_definition
from feedhandler.feed.settle cimport settle_if_between_events
from feedhandler.feed.standing cimport instrument_for
from feedhandler.mdp.packet cimport Packet, first_message, packet_end, read_message
from feedhandler.records.layout cimport SYMBOL_LENGTH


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


cdef inline uint8_t apply_definition(Channel* channel, const wire.Message* message) noexcept nogil:
    """Returns the message's MatchEventIndicator."""
    cdef wire.Definition definition
    cdef char symbol[SYMBOL_LENGTH]
    wire.read_Definition(&definition, message)
    channel.has_definitions = True
    channel.newest_definition_time = max(channel.newest_definition_time, definition.LastUpdateTime)
    if channel.id == 0 and definition.ApplID > 0:
        name_channel(channel, definition.ApplID)
    cdef Instrument* instrument = instrument_for(channel, definition.SecurityID)
    # A loop can repeat a definition that the incremental feed has since replaced.
    if instrument == NULL or definition.LastUpdateTime < instrument.defined_at:
        return definition.MatchEventIndicator
    instrument.defined_at = definition.LastUpdateTime

    cdef uint8_t depth = depth_of(message, &definition, b"GBX")
    cdef uint8_t implied_depth = depth_of(message, &definition, b"GBI")
    cdef bint is_resized = (not instrument.is_defined or depth != instrument.defined_depths[0]
                            or implied_depth != instrument.defined_depths[1])
    strncpy(symbol, definition.Symbol, SYMBOL_LENGTH)
    cdef bint is_renamed = memcmp(symbol, instrument.symbol, SYMBOL_LENGTH) != 0
    if is_resized or is_renamed or definition.DisplayFactor != instrument.display_factor:
        channel.undefined_count -= not instrument.is_defined
        instrument.is_defined = True
        instrument.defined_depths[0] = depth
        instrument.defined_depths[1] = implied_depth
        instrument.display_factor = definition.DisplayFactor
        memcpy(instrument.symbol, symbol, SYMBOL_LENGTH)
        publish_definition(channel, instrument)
    if is_resized:
        define_depths(channel, instrument, depth, implied_depth)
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
            apply_definition(channel, &message)
            list_definition(channel, loop, &message)
        elif not wire.is_known_template(message.template_id):
            channel.counters.unknown_messages += 1
    settle_if_between_events(channel)
