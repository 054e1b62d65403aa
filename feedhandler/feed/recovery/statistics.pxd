# An instrument's statistics: set by entries, cleared by resets, and restored by the loops.

from libc.stdint cimport INT64_MAX, int64_t, uint8_t, uint16_t, uint32_t, uint64_t

cimport mdp3_values as codes
from feedhandler.feed.publishing.details cimport publish_settlements, publish_statistic
from feedhandler.feed.recovery.current.states cimport announce_flags
from feedhandler.feed.state.channel cimport Channel
from feedhandler.feed.state.instrument cimport Details, Figures, Instrument
from feedhandler.hints cimport unlikely
from feedhandler.records.layout cimport OPEN_INTEREST, SETTLEMENT, STATISTIC_COUNT, UNANNOUNCED, Value
from feedhandler.records.settlements cimport Settlements, find_settlement, keep_settlement


cdef inline Value make_value(int64_t price, int64_t size, uint32_t rpt_seq, int64_t date, int64_t flags) noexcept nogil:
    cdef uint16_t known_date = date if date != INT64_MAX else 0
    cdef uint8_t known_flags = flags if flags != INT64_MAX and not flags & codes.SettlPriceType_NullValue else 0
    return Value(price, size, rpt_seq, known_date, known_flags, price != INT64_MAX or size != INT64_MAX)


cdef inline Value no_value(uint32_t rpt_seq) noexcept nogil:
    return make_value(INT64_MAX, INT64_MAX, rpt_seq, INT64_MAX, INT64_MAX)


cdef inline void restate_statistic(Channel* channel, Instrument* instrument, int statistic, Value value) noexcept nogil:
    """Publishes only a change. For the settlement, it can only remove them all."""
    cdef Value* held = &instrument.details.statistics[statistic]
    if value.is_set != held.is_set or value.is_set and (
        value.price != held.price or value.size != held.size or value.date != held.date or value.flags != held.flags
    ):
        publish_statistic(channel, instrument, statistic, &value, True)
    held[0] = value
    instrument.details.fed_statistics &= ~(<int>(not value.is_set) << statistic)
    if statistic == SETTLEMENT:
        instrument.details.settlements.count = 0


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


cdef inline void hold_settlement(Details* details, const Value* value) noexcept nogil:
    cdef const Settlements* held = &details.settlements
    keep_settlement(&details.settlements, value)
    details.statistics[<int>SETTLEMENT] = held.values[held.count - 1] if held.count else no_value(value.rpt_seq)


cdef inline void drop_later_settlements(Channel* channel, Instrument* instrument, uint16_t date) noexcept nogil:
    """A file may be from later than the capture."""
    cdef const Details* details = instrument.details
    if not details.statistic_positions[<int>SETTLEMENT] and details.statistics[<int>SETTLEMENT].date > date:
        restate_statistic(channel, instrument, SETTLEMENT, no_value(instrument.rpt_seq))


cdef inline bint takes_settlement(
    Channel* channel, Instrument* instrument, const Value* value, uint64_t position
) noexcept nogil:
    """A late one is still news if none of its date and kind has come."""
    cdef const Details* details = instrument.details
    drop_later_settlements(channel, instrument, value.date)
    if takes_value(channel, instrument, SETTLEMENT, position):
        return True
    if position < max(channel.proof.cleared_position, details.reused_by + 1):
        return False
    return value.is_set and details.settlements.count and find_settlement(&details.settlements, value) < 0


cdef inline void set_statistic(
    Channel* channel, Instrument* instrument, int statistic, Value value, uint64_t position, bint is_resent
) noexcept nogil:
    if instrument == NULL or statistic >= STATISTIC_COUNT:
        return
    if unlikely(statistic == SETTLEMENT):
        if not takes_settlement(channel, instrument, &value, position):
            return
        hold_settlement(instrument.details, &value)
    elif takes_value(channel, instrument, statistic, position):
        instrument.details.statistics[statistic] = value
    else:
        return
    instrument.details.fed_statistics |= 1 << statistic
    if unlikely(instrument.state == UNANNOUNCED):
        announce_flags(channel, instrument)
    publish_statistic(channel, instrument, statistic, &value, is_resent)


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


cdef inline bint has_session_statistics(const Instrument* instrument) noexcept nogil:
    cdef int statistic
    for statistic in range(SETTLEMENT):
        if instrument.details.statistics[statistic].is_set:
            return True
    return False


cdef inline void restore_settlements(
    Channel* channel, Instrument* instrument, const Settlements* given, bint are_newer
) noexcept nogil:
    """Adds them to those held, and restates all if that changes any, the settlement price last."""
    cdef const Settlements* held = &instrument.details.settlements
    cdef bint has_changed = False
    cdef int index, found
    drop_later_settlements(channel, instrument, given.values[given.count - 1].date)
    for index in range(given.count):
        found = find_settlement(held, given.values + index)
        if found < 0 or are_newer and held.values[found].price != given.values[index].price:
            hold_settlement(instrument.details, given.values + index)
            has_changed = True
    if has_changed:
        publish_settlements(channel, instrument)


cdef inline void restore_statistic(
    Channel* channel, Instrument* instrument, const Figures* figures, int statistic
) noexcept nogil:
    if statistic == SETTLEMENT and figures.settlements.count:
        restore_settlements(channel, instrument, &figures.settlements, True)
    else:
        restate_statistic(channel, instrument, statistic, figures.statistics[statistic])


cdef inline void restore_statistics(
    Channel* channel, Instrument* instrument, const Figures* figures, uint64_t position, bint has_all
) noexcept nogil:
    """Takes each value, unless an entry from `position` on has replaced it. Without `has_all`, a null says nothing."""
    cdef Details* details = instrument.details
    cdef bint is_given
    cdef int statistic
    for statistic in range(STATISTIC_COUNT):
        is_given = figures.statistics[statistic].is_set
        # What only a definition has given of an earlier day still stands where a snapshot leaves it out.
        if not is_given and SETTLEMENT <= statistic <= OPEN_INTEREST and not details.fed_statistics >> statistic & 1:
            continue
        if details.statistic_positions[statistic] < position and (has_all or is_given):
            details.fed_statistics |= has_all << statistic
            restore_statistic(channel, instrument, figures, statistic)
            details.statistic_positions[statistic] = position
        elif statistic == SETTLEMENT and is_given and details.settlements.count:
            restore_settlements(channel, instrument, &figures.settlements, False)
