# Writes definition, status and statistic records.

from libc.stdint cimport int32_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memset, strncpy

from feedhandler.feed.publishing.headers cimport begin_record, fill_header, wants
from feedhandler.feed.state.channel cimport Channel
from feedhandler.feed.state.instrument cimport Instrument
from feedhandler.records.layout cimport CODE_LENGTH, DEFINITION, RESTATED_SCOPE, STATISTIC, STATUS, DefinitionRecord
from feedhandler.records.layout cimport SETTLEMENT, StatisticRecord, Status, StatusRecord, Terms, Value
from feedhandler.records.settlements cimport Settlements
from feedhandler.records.sink cimport append_legs, append_record


cdef inline void publish_definition(Channel* channel, const Instrument* instrument) noexcept nogil:
    cdef DefinitionRecord* record
    if wants(channel, instrument, DEFINITION):
        record = <DefinitionRecord*>begin_record(channel, instrument, DEFINITION)
        record.header.transact_time = instrument.details.defined_at
        record.terms = instrument.details.terms
        append_legs(&channel.shared.sink, instrument.details.legs, record.terms.leg_count)


cdef inline Status shown_status(const Channel* channel, const Instrument* instrument) noexcept nogil:
    """No loop repeats whether implied matching is on, so after a hole that is no longer given."""
    cdef Status status = instrument.details.status.status
    if instrument.details.status.implied.position < channel.proof.lost_through:
        status.implied_matching = 0
    return status


cdef inline StatusRecord* write_status(
    Channel* channel, int32_t security_id, uint32_t rpt_seq, Status status, const char* group, const char* asset,
    uint64_t time,
) noexcept nogil:
    cdef StatusRecord* record = <StatusRecord*>append_record(&channel.shared.sink, STATUS)
    memset(&record.status, 0, sizeof(StatusRecord) - sizeof(record.header))
    fill_header(&record.header, channel, security_id, rpt_seq, time)
    record.status = status
    record.restated = channel.is_resent
    strncpy(record.group, group, CODE_LENGTH)
    strncpy(record.asset, asset, CODE_LENGTH)
    return record


cdef inline void publish_status(
    Channel* channel, const Instrument* instrument, uint8_t scope, uint64_t time
) noexcept nogil:
    cdef const Terms* terms = &instrument.details.terms
    cdef StatusRecord* record
    if wants(channel, instrument, STATUS):
        record = write_status(channel, instrument.security_id, instrument.rpt_seq, shown_status(channel, instrument),
                              terms.group, terms.asset, time)
        record.status.scope = scope
        record.restated |= scope == RESTATED_SCOPE
        record.status_is_current = instrument.status_is_current
        record.statistics_are_current = instrument.statistics_are_current


cdef inline void restate_status(Channel* channel, const Instrument* instrument) noexcept nogil:
    publish_status(channel, instrument, RESTATED_SCOPE, instrument.transact_time)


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
        record.statistics_are_current = instrument.statistics_are_current
        memset(record.padding, 0, sizeof(record.padding))


cdef inline void publish_settlements(Channel* channel, const Instrument* instrument) noexcept nogil:
    cdef const Settlements* held = &instrument.details.settlements
    cdef int index
    for index in range(held.count):
        publish_statistic(channel, instrument, SETTLEMENT, held.values + index, True)
