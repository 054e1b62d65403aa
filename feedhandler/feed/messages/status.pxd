# Security status at group, asset and instrument scope; and quote requests.

from libc.stdint cimport INT64_MAX, int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.stdlib cimport realloc
from libc.string cimport memcmp, memset, strncpy

cimport mdp3_values as codes
cimport mdp3_wire as wire
from feedhandler.feed.messages.statistics cimport clear_statistics
from feedhandler.feed.publishing.books cimport fill_header, wants
from feedhandler.feed.recovery.current cimport instrument_for
from feedhandler.feed.state.channel cimport Channel, Scope, selects_unknown
from feedhandler.feed.state.instrument cimport Instrument
from feedhandler.records.layout cimport ASSET_SCOPE, CODE_LENGTH, GROUP_SCOPE, INSTRUMENT_SCOPE, QUOTE_REQUEST
from feedhandler.records.layout cimport RESTATED_SCOPE, SETTLEMENT, STATUS, QuoteRequestRecord, Status, StatusRecord
from feedhandler.records.sink cimport append_record

cdef enum:
    MAX_SCOPES = 8192
    IMPLIED_ON = 1
    IMPLIED_OFF = 2


cdef inline Scope* scope_for(Channel* channel, const char* group, const char* asset) noexcept nogil:
    """The entry for a group, or with an asset for that part of it. NULL past the limit; good until the next call."""
    cdef Scope wanted
    cdef Scope* grown
    cdef uint32_t index
    memset(&wanted, 0, sizeof(wanted))
    strncpy(wanted.codes, group, CODE_LENGTH)
    strncpy(&wanted.codes[<int>CODE_LENGTH], asset, CODE_LENGTH)
    for index in range(channel.scope_count):
        if memcmp(channel.scopes[index].codes, wanted.codes, sizeof(wanted.codes)) == 0:
            return channel.scopes + index
    if channel.scope_count == MAX_SCOPES:
        return NULL
    grown = <Scope*>realloc(channel.scopes, (channel.scope_count + 1) * sizeof(Scope))
    if grown == NULL:
        return NULL
    channel.scopes = grown
    grown[channel.scope_count] = wanted
    channel.scope_count += 1
    return grown + channel.scope_count - 1


cdef inline void merge_status(Status* held, const Status* news) noexcept nogil:
    cdef Status old = held[0]
    held[0] = news[0]
    held.trading_status = news.trading_status or old.trading_status
    held.implied_matching = news.implied_matching or old.implied_matching


cdef inline void publish_status(
    Channel* channel, int32_t security_id, uint32_t rpt_seq, const Status* status, const char* group, const char* asset,
    uint64_t time,
) noexcept nogil:
    cdef StatusRecord* record = <StatusRecord*>append_record(&channel.shared.sink, STATUS)
    memset(&record.status, 0, sizeof(StatusRecord) - sizeof(record.header))
    fill_header(&record.header, channel, security_id, rpt_seq, time)
    record.status = status[0]
    strncpy(record.group, group, CODE_LENGTH)
    strncpy(record.asset, asset, CODE_LENGTH)


cdef inline void set_status(
    Channel* channel, Instrument* instrument, const Status* news, uint64_t position, uint64_t time
) noexcept nogil:
    if position < instrument.status_position:
        return
    instrument.status_position = position
    merge_status(&instrument.status, news)
    if wants(channel, instrument, STATUS):
        publish_status(channel, instrument.security_id, instrument.rpt_seq, &instrument.status, instrument.terms.group,
                       instrument.terms.asset, time)


cdef inline uint8_t trading_status_of(int64_t on_wire) noexcept nogil:
    """0 for no news."""
    return 0 if on_wire == INT64_MAX or on_wire == codes.SecurityTradingStatus_NoChange else on_wire


cdef inline void restore_status(
    Channel* channel, Instrument* instrument, int64_t on_wire, uint64_t position
) noexcept nogil:
    cdef Status news = Status(0, trading_status_of(on_wire), 0, 0, 0, RESTATED_SCOPE, 0)
    if news.trading_status and news.trading_status != instrument.status.trading_status:
        set_status(channel, instrument, &news, position, instrument.transact_time)


cdef inline void leave_group(Channel* channel, Instrument* instrument) noexcept nogil:
    cdef Scope* group = scope_for(channel, instrument.terms.group, b"")
    cdef Instrument** link = &group.members if group != NULL else NULL
    while link != NULL and link[0] != NULL:
        if link[0] == instrument:
            link[0] = instrument.next_in_group
            return
        link = &link[0].next_in_group


cdef inline void join_group(Channel* channel, Instrument* instrument) noexcept nogil:
    """A newly defined instrument takes on what was said of its group and asset before, the later last."""
    cdef Scope* found = scope_for(channel, instrument.terms.group, b"")
    cdef Scope scopes[2]
    cdef int index, first
    if found == NULL:
        return
    instrument.next_in_group = found.members
    found.members = instrument
    scopes[0] = found[0]
    found = scope_for(channel, instrument.terms.group, instrument.terms.asset)
    scopes[1] = found[0] if found != NULL else scopes[0]
    first = scopes[1].serial < scopes[0].serial
    for index in range(2 - (scopes[0].serial == scopes[1].serial)):
        found = &scopes[index ^ first]
        if found.serial:
            found.status.scope = RESTATED_SCOPE
            set_status(channel, instrument, &found.status, found.position, instrument.transact_time)


cdef inline void apply_status(
    Channel* channel, Instrument* instrument, const Status* news, uint64_t position, uint64_t time
) noexcept nogil:
    if news.event == codes.SecurityTradingEvent_ResetStatistics:
        clear_statistics(channel, instrument, SETTLEMENT, instrument.rpt_seq, position)
    set_status(channel, instrument, news, position, time)


cdef inline void apply_status_message(Channel* channel, const wire.Message* message, uint64_t position) noexcept nogil:
    cdef wire.SecurityStatus root
    cdef Instrument* instrument
    cdef Scope* scope
    cdef bint has_covered = False
    wire.read_SecurityStatus(&root, message)
    cdef Status news = Status(
        root.TradeDate if root.TradeDate != INT64_MAX else 0, trading_status_of(root.SecurityTradingStatus),
        root.HaltReason, root.SecurityTradingEvent, 0, INSTRUMENT_SCOPE, 0,
    )
    if news.event == codes.SecurityTradingEvent_ImpliedMatchingON:
        news.implied_matching = IMPLIED_ON
    elif news.event == codes.SecurityTradingEvent_ImpliedMatchingOFF:
        news.implied_matching = IMPLIED_OFF
    if root.SecurityID != INT64_MAX:
        instrument = instrument_for(channel, root.SecurityID)
        if instrument != NULL:
            apply_status(channel, instrument, &news, position, root.TransactTime)
        return

    news.scope = ASSET_SCOPE if root.Asset[0] else GROUP_SCOPE
    scope = scope_for(channel, root.SecurityGroup, root.Asset)
    if scope == NULL:
        return
    cdef Scope covered = scope[0]
    if position >= scope.position:
        merge_status(&scope.status, &news)
        channel.status_serial += 1
        scope.serial = channel.status_serial
        scope.position = position
    scope = scope_for(channel, root.SecurityGroup, b"")
    instrument = scope.members if scope != NULL else NULL
    while instrument != NULL:
        if not root.Asset[0] or memcmp(instrument.terms.asset, &covered.codes[<int>CODE_LENGTH], CODE_LENGTH) == 0:
            has_covered = True
            apply_status(channel, instrument, &news, position, root.TransactTime)
        instrument = instrument.next_in_group
    if not has_covered and selects_unknown(channel, STATUS):
        publish_status(channel, 0, 0, &news, root.SecurityGroup, root.Asset, root.TransactTime)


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
