# An instrument's statistics: set by entries, cleared by resets, and restored by the loops.

from libc.stdint cimport INT64_MAX, int64_t, uint8_t, uint16_t, uint32_t, uint64_t

cimport mdp3_values as codes
from feedhandler.feed.publishing.details cimport publish_statistic
from feedhandler.feed.recovery.current.details cimport doubt_statistics
from feedhandler.feed.recovery.current.states cimport announce_flags
from feedhandler.feed.state.channel cimport Channel
from feedhandler.feed.state.instrument cimport Details, Instrument
from feedhandler.hints cimport unlikely
from feedhandler.records.layout cimport SETTLEMENT, STATISTIC_COUNT, UNANNOUNCED, Value


cdef inline Value make_value(int64_t price, int64_t size, uint32_t rpt_seq, int64_t date, int64_t flags) noexcept nogil:
    cdef uint16_t known_date = date if date != INT64_MAX else 0
    cdef uint8_t known_flags = flags if flags != INT64_MAX and not flags & codes.SettlPriceType_NullValue else 0
    return Value(price, size, rpt_seq, known_date, known_flags, price != INT64_MAX or size != INT64_MAX)


cdef inline Value no_value(uint32_t rpt_seq) noexcept nogil:
    return make_value(INT64_MAX, INT64_MAX, rpt_seq, INT64_MAX, INT64_MAX)


cdef inline void restate_statistic(Channel* channel, Instrument* instrument, int statistic, Value value) noexcept nogil:
    """Publishes only a change."""
    cdef Value* held = &instrument.details.statistics[statistic]
    if value.is_set != held.is_set or value.is_set and (
        value.price != held.price or value.size != held.size or value.date != held.date or value.flags != held.flags
    ):
        publish_statistic(channel, instrument, statistic, &value, True)
    held[0] = value


cdef inline bint takes_value(
    const Channel* channel, Instrument* instrument, int statistic, uint64_t position
) noexcept nogil:
    """A late packet must not undo what came after it."""
    cdef uint64_t* held = &instrument.details.statistic_positions[statistic]
    if position != channel.position:
        if position < max(held[0], channel.proof.cleared_position, instrument.details.reused_by + 1):
            return False
    held[0] = position
    return True


cdef inline void set_statistic(
    Channel* channel, Instrument* instrument, int statistic, Value value, uint64_t position
) noexcept nogil:
    if instrument != NULL and statistic < STATISTIC_COUNT:
        if takes_value(channel, instrument, statistic, position):
            instrument.details.statistics[statistic] = value
            if unlikely(instrument.state == UNANNOUNCED):
                announce_flags(channel, instrument)
            publish_statistic(channel, instrument, statistic, &value, False)


cdef inline void clear_statistics(
    Channel* channel, Instrument* instrument, int count, uint32_t rpt_seq, uint64_t position
) noexcept nogil:
    """The session's statistics come first in their numbering, so a count of SETTLEMENT clears just those."""
    cdef int statistic
    for statistic in range(count):
        if takes_value(channel, instrument, statistic, position):
            restate_statistic(channel, instrument, statistic, no_value(rpt_seq))


cdef inline void disown_statistics(Channel* channel, Instrument* instrument, uint64_t position) noexcept nogil:
    cdef uint64_t* positions = instrument.details.statistic_positions
    cdef int statistic
    for statistic in range(STATISTIC_COUNT):
        if positions[statistic] <= position:
            restate_statistic(channel, instrument, statistic, no_value(0))
            positions[statistic] = 0


cdef inline void forget_session(Channel* channel, Instrument* instrument) noexcept nogil:
    """Its RptSeq has begun again, so the session's statistics from up to its last entry are gone."""
    cdef const Details* details = instrument.details
    cdef int statistic
    for statistic in range(SETTLEMENT):
        if details.statistics[statistic].is_set and details.statistic_positions[statistic] <= instrument.position + 1:
            restate_statistic(channel, instrument, statistic, no_value(0))
            doubt_statistics(channel, instrument, False)


cdef inline bint has_session_statistics(const Instrument* instrument) noexcept nogil:
    cdef int statistic
    for statistic in range(SETTLEMENT):
        if instrument.details.statistics[statistic].is_set:
            return True
    return False


cdef inline void restore_statistics(
    Channel* channel, Instrument* instrument, const Value* values, uint64_t position, bint has_all
) noexcept nogil:
    """Takes each value, unless an entry from `position` on has replaced it. Without `has_all`, a null says nothing."""
    cdef uint64_t* positions = instrument.details.statistic_positions
    cdef int statistic
    for statistic in range(STATISTIC_COUNT):
        if positions[statistic] < position and (has_all or values[statistic].is_set):
            restate_statistic(channel, instrument, statistic, values[statistic])
            positions[statistic] = position
