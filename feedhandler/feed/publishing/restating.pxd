# Everything that a reader who missed an instrument's records needs, as of its last whole event.

from libc.stdint cimport uint32_t

from feedhandler.feed.messages.statistics cimport publish_statistic
from feedhandler.feed.messages.status cimport publish_status
from feedhandler.feed.publishing.books cimport begin_record, fill_book, publish_bbo, publish_state, wants
from feedhandler.feed.recovery.order_books cimport publish_order_state, restate_orders
from feedhandler.feed.state.channel cimport Channel
from feedhandler.feed.state.instrument cimport Instrument
from feedhandler.records.layout cimport BBO, BOOK, NORMAL, RESTATED_SCOPE, RESYNC, STATISTIC_COUNT, STATUS, UNANNOUNCED
from feedhandler.records.layout cimport BookRecord, Status


cdef inline void restate_market(Channel* channel, Instrument* instrument, bint is_resync) noexcept nogil:
    cdef uint32_t rpt_seq = instrument.rpt_seq
    cdef Status status = instrument.status
    cdef int statistic
    instrument.rpt_seq = instrument.published_rpt_seq
    if instrument.state != UNANNOUNCED:
        publish_state(channel, instrument, RESYNC if is_resync else instrument.reason)
    if wants(channel, instrument, BOOK) and (instrument.state == NORMAL or channel.shared.partial_books):
        fill_book(<BookRecord*>begin_record(channel, instrument, BOOK), instrument, &instrument.published)
    if wants(channel, instrument, BBO) and instrument.state == NORMAL:
        publish_bbo(channel, instrument)
    if instrument.orders != NULL and instrument.orders.state != UNANNOUNCED:
        publish_order_state(channel, instrument, RESYNC if is_resync else instrument.orders.reason)
        if instrument.orders.state == NORMAL:
            restate_orders(channel, instrument)
    if status.trading_status and wants(channel, instrument, STATUS):
        status.scope = RESTATED_SCOPE
        publish_status(channel, instrument.security_id, instrument.rpt_seq, &status, instrument.terms.group,
                       instrument.terms.asset, instrument.transact_time)
    for statistic in range(STATISTIC_COUNT):
        if instrument.statistics[statistic].is_set:
            publish_statistic(channel, instrument, statistic, &instrument.statistics[statistic], True)
    instrument.rpt_seq = rpt_seq
