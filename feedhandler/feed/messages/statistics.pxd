# Session and daily statistics, limits and volume: from the incremental feed, and restored from snapshots.

from libc.stdint cimport INT64_MAX, int64_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memset

cimport mdp3_values as codes
cimport mdp3_wire as wire
from feedhandler.feed.publishing.books cimport begin_record, wants
from feedhandler.feed.recovery.entries cimport use_rpt_seq
from feedhandler.feed.state.channel cimport Channel
from feedhandler.feed.state.instrument cimport Instrument
from feedhandler.records.layout cimport CLEARED_VOLUME, FIXING, HIGH, HIGH_LIMIT, HIGHEST_BID, INDICATIVE_OPEN
from feedhandler.records.layout cimport LAST_TRADE, LOW, LOW_LIMIT, LOWEST_OFFER, OPEN, OPEN_INTEREST, PRICE_BAND
from feedhandler.records.layout cimport SETTLEMENT, STATISTIC, STATISTIC_COUNT, VOLUME, VWAP, StatisticRecord, Value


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


cdef inline Value make_value(int64_t price, int64_t size, uint32_t rpt_seq, int64_t date, int64_t flags) noexcept nogil:
    cdef uint16_t known_date = date if date != INT64_MAX else 0
    cdef uint8_t known_flags = flags if flags != INT64_MAX and not flags & codes.SettlPriceType_NullValue else 0
    return Value(price, size, rpt_seq, known_date, known_flags, price != INT64_MAX or size != INT64_MAX)


cdef inline Value no_value(uint32_t rpt_seq) noexcept nogil:
    return make_value(INT64_MAX, INT64_MAX, rpt_seq, INT64_MAX, INT64_MAX)


cdef inline void publish_statistic(
    Channel* channel, const Instrument* instrument, int statistic, const Value* value, bint restated
) noexcept nogil:
    cdef StatisticRecord* record
    if wants(channel, instrument, STATISTIC):
        record = <StatisticRecord*>begin_record(channel, instrument, STATISTIC)
        record.header.rpt_seq = value.rpt_seq
        record.price = value.price
        record.size = value.size
        record.trading_date = value.date
        record.statistic = statistic
        record.flags = value.flags
        record.restated = restated
        memset(record.padding, 0, sizeof(record.padding))


cdef inline void restate_statistic(Channel* channel, Instrument* instrument, int statistic, Value value) noexcept nogil:
    """Publishes only a change."""
    cdef Value* held = &instrument.statistics[statistic]
    if value.is_set != held.is_set or value.is_set and (
        value.price != held.price or value.size != held.size or value.date != held.date or value.flags != held.flags
    ):
        publish_statistic(channel, instrument, statistic, &value, True)
    held[0] = value


cdef inline bint takes_value(
    const Channel* channel, Instrument* instrument, int statistic, uint64_t position
) noexcept nogil:
    """A late packet must not undo what came after it."""
    cdef uint64_t newest = max(instrument.statistic_positions[statistic], channel.cleared_position)
    if position != channel.position and position < newest:
        return False
    instrument.statistic_positions[statistic] = position
    return True


cdef inline void clear_statistics(
    Channel* channel, Instrument* instrument, int count, uint32_t rpt_seq, uint64_t position
) noexcept nogil:
    """The session's statistics come first in their numbering, so a count of SETTLEMENT clears just those."""
    cdef int statistic
    for statistic in range(count):
        if takes_value(channel, instrument, statistic, position):
            restate_statistic(channel, instrument, statistic, no_value(rpt_seq))


cdef inline void set_statistic(
    Channel* channel, Instrument* instrument, int statistic, Value value, uint64_t position
) noexcept nogil:
    if instrument != NULL and statistic < STATISTIC_COUNT:
        if takes_value(channel, instrument, statistic, position):
            instrument.statistics[statistic] = value
            publish_statistic(channel, instrument, statistic, &value, False)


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


cdef inline void restore_statistics(
    Channel* channel, Instrument* instrument, const wire.Message* message, const wire.Snapshot* snapshot,
    uint64_t position,
) noexcept nogil:
    """Takes each value from the snapshot, unless an entry since has already replaced it."""
    cdef Value values[<int>STATISTIC_COUNT]
    cdef wire.Snapshot_NoMDEntries fields
    cdef uint32_t index
    cdef int statistic
    for statistic in range(STATISTIC_COUNT):
        values[statistic] = no_value(snapshot.RptSeq)
    values[<int>HIGH_LIMIT] = limit_value(snapshot.HighLimitPrice, snapshot.RptSeq)
    values[<int>LOW_LIMIT] = limit_value(snapshot.LowLimitPrice, snapshot.RptSeq)
    values[<int>PRICE_BAND] = limit_value(snapshot.MaxPriceVariation, snapshot.RptSeq)
    for index in range(snapshot.NoMDEntries.count):
        wire.read_Snapshot_NoMDEntries(&fields, message, &snapshot.NoMDEntries, index)
        statistic = statistic_of(fields.MDEntryType, fields.OpenCloseSettlFlag)
        if statistic < STATISTIC_COUNT:
            values[statistic] = make_value(fields.MDEntryPx, fields.MDEntrySize, snapshot.RptSeq,
                                           fields.TradingReferenceDate, fields.SettlPriceType)
    for statistic in range(STATISTIC_COUNT):
        if instrument.statistic_positions[statistic] <= position:
            restate_statistic(channel, instrument, statistic, values[statistic])
            instrument.statistic_positions[statistic] = position
