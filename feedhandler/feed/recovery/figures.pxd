# A book can heal by its RptSeq, but a lost status or statistic comes back only from a loop.

from libc.stdint cimport uint64_t

from feedhandler.feed.publishing.details cimport restate_status
from feedhandler.feed.recovery.current.details cimport confirm_statistics
from feedhandler.feed.recovery.current.questions cimport is_since_loss, knows_statistics, knows_status
from feedhandler.feed.recovery.current.states cimport review, review_flags
from feedhandler.feed.recovery.snapshot_place cimport is_misplaced
from feedhandler.feed.recovery.statistics cimport restore_statistics
from feedhandler.feed.recovery.status cimport restore_status
from feedhandler.feed.state.channel cimport Channel, has_reached, wait_for
from feedhandler.feed.state.instrument cimport Details, Figures, Instrument, Recovery
from feedhandler.feed.state.instrument_table cimport drop_figures
from feedhandler.feed.state.pool cimport take_block
from feedhandler.hints cimport Outlined
from feedhandler.records.layout cimport SETTLEMENT, STATISTIC_COUNT


cdef inline bint needs_figures(const Channel* channel, const Instrument* instrument) noexcept nogil:
    return not (knows_status(channel, instrument) and knows_statistics(channel, instrument)
                and instrument.details.status.status.trading_status and channel.arbiter.started)


cdef inline void restore_figures(Channel* channel, Instrument* instrument, const Figures* figures) noexcept nogil:
    cdef bint has_changed = False, lacks_statistics = not knows_statistics(channel, instrument)
    if figures.position <= max(channel.proof.lost_through, instrument.details.reused_by):
        return
    if figures.position < channel.proof.cleared_position:
        return
    if not (knows_status(channel, instrument) and instrument.details.status.status.trading_status):
        has_changed = restore_status(instrument, figures.trading_status, figures.position)
    if lacks_statistics:
        confirm_statistics(instrument, figures.position, figures.position)
    has_changed |= review_flags(channel, instrument)
    if lacks_statistics:
        restore_statistics(channel, instrument, figures.statistics, figures.position, True)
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


cdef inline void restore_from_definition(
    Channel* channel, Instrument* instrument, const Figures* figures, bint is_since_holes
) noexcept nogil:
    """A definition has no packet number. One from before the last hole can only fill a blank status."""
    cdef const Details* details = instrument.details
    cdef uint64_t position = max(channel.proof.lost_through, instrument.proof.disowned_through) + 1
    cdef bint has_changed = False, accounts_for_all = True
    cdef bint lacks_daily = is_since_holes and not is_since_loss(channel, instrument.proof.daily_statistics)
    cdef int statistic
    if is_since_holes and not knows_status(channel, instrument):
        has_changed = restore_status(instrument, figures.trading_status, position)
    elif not details.status.status.trading_status:
        has_changed = restore_status(instrument, figures.trading_status, 0)
    if lacks_daily:
        for statistic in range(SETTLEMENT, STATISTIC_COUNT):
            if details.statistics[statistic].is_set and details.statistic_positions[statistic] < position:
                accounts_for_all &= figures.statistics[statistic].is_set
        confirm_statistics(instrument, 0, position * accounts_for_all)
    has_changed |= review_flags(channel, instrument)
    if lacks_daily:
        restore_statistics(channel, instrument, figures.statistics, position, False)
    if has_changed:
        restate_status(channel, instrument)
