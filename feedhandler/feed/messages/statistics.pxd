# Reads statistics, limits and volume, from the incremental feed and from a snapshot.

from libc.stdint cimport INT64_MAX, int64_t, uint8_t, uint32_t, uint64_t

cimport mdp3_values as codes
cimport mdp3_wire as wire
from feedhandler.feed.recovery.entries cimport use_rpt_seq
from feedhandler.feed.recovery.figures cimport add_figure, begin_figures, limit_value
from feedhandler.feed.recovery.statistics cimport make_value, no_value, set_statistic
from feedhandler.feed.state.channel cimport Channel
from feedhandler.feed.state.instrument cimport Figures, Instrument
from feedhandler.mdp.packet cimport is_resent
from feedhandler.records.layout cimport CLEARED_VOLUME, FIXING, HIGH, HIGH_LIMIT, HIGHEST_BID, INDICATIVE_OPEN
from feedhandler.records.layout cimport LAST_TRADE, LOW, LOWEST_OFFER, OPEN, OPEN_INTEREST, PRICE_BAND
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
    cdef int statistic
    wire.read_Statistics(&root, message)
    for index in range(root.NoMDEntries.count):
        wire.read_Statistics_NoMDEntries(&fields, message, &root.NoMDEntries, index)
        instrument = use_rpt_seq(channel, fields.SecurityID, fields.RptSeq, position, root.TransactTime)
        value = make_value(
            fields.MDEntryPx, fields.MDEntrySize, fields.RptSeq, fields.TradingReferenceDate, fields.SettlPriceType
        )
        statistic = statistic_of(fields.MDEntryType, fields.OpenCloseSettlFlag)
        if fields.MDUpdateAction == codes.MDUpdateAction_Delete and statistic == SETTLEMENT:
            value.price, value.size, value.is_set = INT64_MAX, INT64_MAX, False
        elif fields.MDUpdateAction == codes.MDUpdateAction_Delete:
            value = no_value(fields.RptSeq)
        set_statistic(channel, instrument, statistic, value, position, is_resent(root.MatchEventIndicator))
    return root.MatchEventIndicator


cdef inline int apply_limits_message(Channel* channel, const wire.Message* message, uint64_t position) noexcept nogil:
    cdef wire.Limits root
    cdef wire.Limits_NoMDEntries fields
    cdef Instrument* instrument
    cdef uint32_t index
    cdef int64_t prices[3]
    cdef int statistic
    wire.read_Limits(&root, message)
    for index in range(root.NoMDEntries.count):
        wire.read_Limits_NoMDEntries(&fields, message, &root.NoMDEntries, index)
        instrument = use_rpt_seq(channel, fields.SecurityID, fields.RptSeq, position, root.TransactTime)
        prices[0], prices[1], prices[2] = fields.HighLimitPrice, fields.LowLimitPrice, fields.MaxPriceVariation
        for statistic in range(HIGH_LIMIT, PRICE_BAND + 1):
            set_statistic(channel, instrument, statistic, limit_value(prices[statistic - HIGH_LIMIT], fields.RptSeq),
                          position, is_resent(root.MatchEventIndicator))
    return root.MatchEventIndicator


cdef inline void read_snapshot_statistics(
    Figures* figures, const wire.Message* message, const wire.Snapshot* snapshot
) noexcept nogil:
    cdef wire.Snapshot_NoMDEntries fields
    cdef uint32_t index
    cdef int statistic
    begin_figures(figures, snapshot.RptSeq, snapshot.HighLimitPrice, snapshot.LowLimitPrice, snapshot.MaxPriceVariation)
    for index in range(snapshot.NoMDEntries.count):
        wire.read_Snapshot_NoMDEntries(&fields, message, &snapshot.NoMDEntries, index)
        statistic = statistic_of(fields.MDEntryType, fields.OpenCloseSettlFlag)
        if statistic < STATISTIC_COUNT:
            add_figure(figures, statistic, make_value(
                fields.MDEntryPx, fields.MDEntrySize, snapshot.RptSeq, fields.TradingReferenceDate,
                fields.SettlPriceType,
            ))
