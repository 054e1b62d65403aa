# A book can heal by its RptSeq, but a lost status or statistic comes back only from a loop.

from libc.stdint cimport INT64_MAX, int64_t, uint32_t, uint64_t

from feedhandler.feed.publishing.details cimport restate_status
from feedhandler.feed.recovery.current.details cimport confirm_statistics
from feedhandler.feed.recovery.current.questions cimport knows_statistics, knows_status
from feedhandler.feed.recovery.current.states cimport review, review_flags
from feedhandler.feed.recovery.snapshot_place cimport is_misplaced
from feedhandler.feed.recovery.statistics cimport make_value, no_value, restore_statistics
from feedhandler.feed.recovery.status cimport restore_status, restore_trading_date
from feedhandler.feed.state.channel cimport Channel, has_reached, wait_for
from feedhandler.feed.state.instrument cimport Figures, Instrument, Recovery
from feedhandler.feed.state.instrument_table cimport drop_figures
from feedhandler.feed.state.pool cimport take_block
from feedhandler.hints cimport Outlined
from feedhandler.records.layout cimport HIGH_LIMIT, LOW_LIMIT, PRICE_BAND, SETTLEMENT, STATISTIC_COUNT, Status, Value
from feedhandler.records.settlements cimport keep_settlement


cdef inline Value limit_value(int64_t price, uint32_t rpt_seq) noexcept nogil:
    return make_value(price, INT64_MAX, rpt_seq, INT64_MAX, INT64_MAX)


cdef inline void begin_figures(
    Figures* figures, uint32_t rpt_seq, int64_t high, int64_t low, int64_t band
) noexcept nogil:
    cdef int statistic
    for statistic in range(STATISTIC_COUNT):
        figures.statistics[statistic] = no_value(rpt_seq)
    figures.statistics[<int>HIGH_LIMIT] = limit_value(high, rpt_seq)
    figures.statistics[<int>LOW_LIMIT] = limit_value(low, rpt_seq)
    figures.statistics[<int>PRICE_BAND] = limit_value(band, rpt_seq)
    figures.settlements.count = 0


cdef inline void add_figure(Figures* figures, int statistic, Value value) noexcept nogil:
    if value.is_set:
        figures.statistics[statistic] = value
        if statistic == SETTLEMENT:
            keep_settlement(&figures.settlements, &value)


cdef inline bint needs_figures(const Channel* channel, const Instrument* instrument, int trading_date) noexcept nogil:
    cdef const Status* status = &instrument.details.status.status
    return not (knows_status(channel, instrument) and knows_statistics(channel, instrument)
                and status.trading_status and status.trading_date >= trading_date and channel.arbiter.started)


cdef inline void restore_figures(Channel* channel, Instrument* instrument, const Figures* figures) noexcept nogil:
    cdef bint has_changed = False, lacks_statistics = not knows_statistics(channel, instrument)
    if figures.position <= max(channel.proof.lost_through, instrument.details.reused_by):
        return
    if figures.position < channel.proof.cleared_position:
        return
    if not (knows_status(channel, instrument) and instrument.details.status.status.trading_status):
        has_changed = restore_status(instrument, figures.trading_status, figures.position)
    has_changed |= restore_trading_date(instrument, figures.trading_date)
    if lacks_statistics:
        confirm_statistics(instrument, figures.position, figures.position)
    has_changed |= review_flags(channel, instrument)
    if lacks_statistics:
        restore_statistics(channel, instrument, figures, figures.position, True)
    if has_changed:
        restate_status(channel, instrument)


cdef inline void offer_figures(Channel* channel, Instrument* instrument, const Figures* figures) noexcept nogil:
    """Those of a snapshot. Any that wait for the incremental feed give way only to nearer ones."""
    cdef Recovery* recovery = &instrument.recovery
    if channel.arbiter.started and has_reached(channel, figures.position):
        restore_figures(channel, instrument, figures)
        return
    if recovery.figures == NULL:
        recovery.figures = <Figures*>take_block(&channel.instruments.figures)
    elif channel.arbiter.started and channel.position < recovery.figures.position <= figures.position:
        return
    if recovery.figures != NULL:
        recovery.figures[0] = figures[0]
        recovery.figures.is_waiting = False
        review(channel, instrument)


cdef inline Outlined take_waiting_figures(Channel* channel, Instrument* instrument) noexcept nogil:
    cdef Figures* figures = instrument.recovery.figures
    if not has_reached(channel, figures.position):
        if not figures.is_waiting:
            wait_for(channel, instrument, figures.position)
        figures.is_waiting = True
        return
    if not is_misplaced(channel, instrument, figures.position, figures.sending_time, figures.transact_time):
        restore_figures(channel, instrument, figures)
    drop_figures(&channel.instruments, instrument)
