# Security status at group, asset and instrument scope; and quote requests.

from libc.stdint cimport INT64_MAX, int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memset, strncpy

cimport mdp3_values as codes
cimport mdp3_wire as wire
from feedhandler.feed.publishing.details cimport write_status
from feedhandler.feed.publishing.headers cimport fill_header, wants
from feedhandler.feed.recovery.arrivals cimport instrument_for
from feedhandler.feed.recovery.current.questions cimport is_live
from feedhandler.feed.recovery.status cimport apply_group_status, apply_status
from feedhandler.feed.state.channel cimport Channel, selects_unknown
from feedhandler.feed.state.instrument cimport HeldStatus, Instrument, Mark
from feedhandler.records.layout cimport ASSET_SCOPE, GROUP_SCOPE, INSTRUMENT_SCOPE, QUOTE_REQUEST, STATUS
from feedhandler.records.layout cimport QuoteRequestRecord, Status, StatusRecord
from feedhandler.records.sink cimport append_record

cdef enum:
    IMPLIED_ON = 1
    IMPLIED_OFF = 2


cdef inline uint8_t trading_status_of(int64_t on_wire) noexcept nogil:
    """0 for no news."""
    return 0 if on_wire == INT64_MAX or on_wire == codes.SecurityTradingStatus_NoChange else on_wire


cdef inline void apply_status_message(Channel* channel, const wire.Message* message, uint64_t position) noexcept nogil:
    cdef wire.SecurityStatus root
    cdef Instrument* instrument
    cdef StatusRecord* record
    cdef HeldStatus news
    if position < channel.proof.week_position:
        return
    wire.read_SecurityStatus(&root, message)
    channel.status_serial += 1
    news.trading = news.implied = Mark(position, channel.status_serial)
    news.status = Status(
        root.TradeDate if root.TradeDate != INT64_MAX else 0, trading_status_of(root.SecurityTradingStatus),
        root.HaltReason, root.SecurityTradingEvent, 0, INSTRUMENT_SCOPE, 0,
    )
    if news.status.event == codes.SecurityTradingEvent_ImpliedMatchingON:
        news.status.implied_matching = IMPLIED_ON
    elif news.status.event == codes.SecurityTradingEvent_ImpliedMatchingOFF:
        news.status.implied_matching = IMPLIED_OFF
    if root.SecurityID != INT64_MAX:
        instrument = instrument_for(channel, root.SecurityID)
        if instrument != NULL and position >= min(instrument.details.reused_by + 1, channel.position):
            apply_status(channel, instrument, &news, root.TransactTime)
        return
    news.status.scope = ASSET_SCOPE if root.Asset[0] else GROUP_SCOPE
    if not apply_group_status(channel, root.SecurityGroup, root.Asset, &news, root.TransactTime):
        if selects_unknown(channel, STATUS):
            record = write_status(channel, 0, 0, news.status, root.SecurityGroup, root.Asset, root.TransactTime)
            record.status_is_current = is_live(channel) and position == channel.position


cdef inline void apply_quote_request(Channel* channel, const wire.Message* message) noexcept nogil:
    cdef wire.QuoteRequest root
    cdef wire.QuoteRequest_NoRelatedSym fields
    cdef QuoteRequestRecord* record
    cdef Instrument* instrument
    cdef uint32_t index
    wire.read_QuoteRequest(&root, message)
    for index in range(root.NoRelatedSym.count):
        wire.read_QuoteRequest_NoRelatedSym(&fields, message, &root.NoRelatedSym, index)
        instrument = instrument_for(channel, fields.SecurityID)
        if instrument != NULL and wants(channel, instrument, QUOTE_REQUEST):
            record = <QuoteRequestRecord*>append_record(&channel.shared.sink, QUOTE_REQUEST)
            memset(&record.size, 0, sizeof(QuoteRequestRecord) - sizeof(record.header))
            fill_header(&record.header, channel, fields.SecurityID, instrument.rpt_seq, root.TransactTime)
            record.size = fields.OrderQty
            strncpy(record.request_id, root.QuoteReqID, sizeof(record.request_id))
            record.side = fields.Side if fields.Side != INT64_MAX else 0
            record.quote_type = fields.QuoteType
