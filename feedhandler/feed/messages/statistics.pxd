# Reads statistics, limits and volume: from the incremental feed, from a snapshot and from a definition.

from libc.stdint cimport INT64_MAX, int64_t, uint8_t, uint32_t, uint64_t

cimport mdp3_values as codes
cimport mdp3_wire as wire
from feedhandler.feed.recovery.entries cimport use_rpt_seq
from feedhandler.feed.recovery.statistics cimport make_value, no_value, set_statistic
from feedhandler.feed.state.channel cimport Channel
from feedhandler.feed.state.instrument cimport Instrument
from feedhandler.records.layout cimport CLEARED_VOLUME, FIXING, HIGH, HIGH_LIMIT, HIGHEST_BID, INDICATIVE_OPEN
from feedhandler.records.layout cimport LAST_TRADE, LOW, LOW_LIMIT, LOWEST_OFFER, OPEN, OPEN_INTEREST, PRICE_BAND
from feedhandler.records.layout cimport SETTLEMENT, STATISTIC_COUNT, VOLUME, VWAP, Value


cdef inline int statistic_of(uint8_t entry_type, int64_t open_flag) noexcept nogil:
    """STATISTIC_COUNT for any other entry."""
    if entry_type == codes.MDEntryType_OpenPrice:
        return INDICATIVE_OPEN if open_flag == codes.OpenCloseSettlFlag_IndicativeOpeningPrice else OPEN
    elif entry_type == codes.MDEntryType_TradingSessionHighPrice:
        return HIGH
    elif entry_type == codes.MDEntryType_TradingSessionLowPrice:
        return LOW
    elif entry_type == codes.MDEntryType_SessionHighBid:
        return HIGHEST_BID
    elif entry_type == codes.MDEntryType_SessionLowOffer:
        return LOWEST_OFFER
    elif entry_type == codes.MDEntryType_VWAP:
        return VWAP
    elif entry_type == codes.MDEntryType_ElectronicVolume:
        return VOLUME
    elif entry_type == codes.MDEntryType_Trade:
        return LAST_TRADE
    elif entry_type == codes.MDEntryType_SettlementPrice:
        return SETTLEMENT
    elif entry_type == codes.MDEntryType_ClearedVolume:
        return CLEARED_VOLUME
    elif entry_type == codes.MDEntryType_OpenInterest:
        return OPEN_INTEREST
    elif entry_type == codes.MDEntryType_FixingPrice:
        return FIXING
    return STATISTIC_COUNT


cdef inline int apply_statistic_message(
    Channel* channel, const wire.Message* message, uint64_t position
) noexcept nogil:
    cdef wire.Statistics root
    cdef wire.Statistics_NoMDEntries fields
    cdef Instrument* instrument
    cdef Value value
    cdef uint32_t index
    wire.read_Statistics(&root, message)
    for index in range(root.NoMDEntries.count):
        wire.read_Statistics_NoMDEntries(&fields, message, &root.NoMDEntries, index)
        instrument = use_rpt_seq(channel, fields.SecurityID, fields.RptSeq, position, root.TransactTime)
        value = make_value(
            fields.MDEntryPx, fields.MDEntrySize, fields.RptSeq, fields.TradingReferenceDate, fields.SettlPriceType
        )
        if fields.MDUpdateAction == codes.MDUpdateAction_Delete:
            value = no_value(fields.RptSeq)
        set_statistic(channel, instrument, statistic_of(fields.MDEntryType, fields.OpenCloseSettlFlag), value, position)
    return root.MatchEventIndicator


cdef inline Value limit_value(int64_t price, uint32_t rpt_seq) noexcept nogil:
    return make_value(price, INT64_MAX, rpt_seq, INT64_MAX, INT64_MAX)


cdef inline int apply_limits_message(Channel* channel, const wire.Message* message, uint64_t position) noexcept nogil:
    cdef wire.Limits root
    cdef wire.Limits_NoMDEntries fields
    cdef Instrument* instrument
    cdef uint32_t index
    wire.read_Limits(&root, message)
    for index in range(root.NoMDEntries.count):
        wire.read_Limits_NoMDEntries(&fields, message, &root.NoMDEntries, index)
        instrument = use_rpt_seq(channel, fields.SecurityID, fields.RptSeq, position, root.TransactTime)
        set_statistic(channel, instrument, HIGH_LIMIT, limit_value(fields.HighLimitPrice, fields.RptSeq), position)
        set_statistic(channel, instrument, LOW_LIMIT, limit_value(fields.LowLimitPrice, fields.RptSeq), position)
        set_statistic(channel, instrument, PRICE_BAND, limit_value(fields.MaxPriceVariation, fields.RptSeq), position)
    return root.MatchEventIndicator


cdef inline void begin_statistics(
    Value* values, uint32_t rpt_seq, int64_t high, int64_t low, int64_t band
) noexcept nogil:
    cdef int statistic
    for statistic in range(STATISTIC_COUNT):
        values[statistic] = no_value(rpt_seq)
    values[<int>HIGH_LIMIT] = limit_value(high, rpt_seq)
    values[<int>LOW_LIMIT] = limit_value(low, rpt_seq)
    values[<int>PRICE_BAND] = limit_value(band, rpt_seq)


cdef inline void read_snapshot_statistics(
    Value* values, const wire.Message* message, const wire.Snapshot* snapshot
) noexcept nogil:
    cdef wire.Snapshot_NoMDEntries fields
    cdef uint32_t index
    cdef int statistic
    begin_statistics(values, snapshot.RptSeq, snapshot.HighLimitPrice, snapshot.LowLimitPrice,
                     snapshot.MaxPriceVariation)
    for index in range(snapshot.NoMDEntries.count):
        wire.read_Snapshot_NoMDEntries(&fields, message, &snapshot.NoMDEntries, index)
        statistic = statistic_of(fields.MDEntryType, fields.OpenCloseSettlFlag)
        if statistic < STATISTIC_COUNT:
            values[statistic] = make_value(fields.MDEntryPx, fields.MDEntrySize, snapshot.RptSeq,
                                           fields.TradingReferenceDate, fields.SettlPriceType)


cdef inline void read_definition_statistics(
    Value* values, const wire.Definition* definition, uint32_t rpt_seq
) noexcept nogil:
    cdef int64_t date = definition.TradingReferenceDate
    begin_statistics(values, rpt_seq, definition.HighLimitPrice, definition.LowLimitPrice,
                     definition.MaxPriceVariation)
    values[<int>SETTLEMENT] = make_value(definition.TradingReferencePrice, INT64_MAX, rpt_seq, date,
                                         definition.SettlPriceType)
    values[<int>CLEARED_VOLUME] = make_value(INT64_MAX, definition.ClearedVolume, rpt_seq, date, INT64_MAX)
    values[<int>OPEN_INTEREST] = make_value(INT64_MAX, definition.OpenInterestQty, rpt_seq, date, INT64_MAX)
