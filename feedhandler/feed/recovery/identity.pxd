# Gives an instrument the terms of its definition, wherever that came from.

from libc.stdint cimport uint8_t, uint32_t, uint64_t
from libc.string cimport memcmp, memset

from feedhandler.feed.messages.statistics cimport clear_statistics
from feedhandler.feed.messages.status cimport join_group, leave_group
from feedhandler.feed.publishing.books cimport publish_definition
from feedhandler.feed.publishing.restating cimport restate_market
from feedhandler.feed.recovery.current cimport start_empty
from feedhandler.feed.recovery.depth cimport define_depths
from feedhandler.feed.recovery.order_books cimport start_orders_empty
from feedhandler.feed.state.channel cimport Channel, matches_symbol
from feedhandler.feed.state.instrument cimport Instrument
from feedhandler.records.layout cimport CODE_LENGTH, DEFINITION_ADD, DEFINITION_DELETE, START, STATISTIC_COUNT
from feedhandler.records.layout cimport SYMBOL_LENGTH, DefinitionRecord, Terms


cdef inline void reuse_id(Channel* channel, Instrument* instrument, uint64_t time) noexcept nogil:
    """The id now names a new instrument, which has no past. Its RptSeq may begin again or go on."""
    start_empty(instrument, START, 0, channel.position)
    instrument.rpt_seq_is_open = True
    instrument.valid_from = channel.position
    instrument.has_depth = False
    clear_statistics(channel, instrument, STATISTIC_COUNT, 0, channel.position)
    memset(&instrument.status, 0, sizeof(instrument.status))
    instrument.status_position = 0
    if instrument.orders != NULL:
        start_orders_empty(channel, instrument, START, time)


cdef inline void define(
    Channel* channel, Instrument* instrument, const Terms* terms, uint64_t time, bint is_news
) noexcept nogil:
    """`is_news` says that it came on the incremental feed, in order."""
    cdef Terms old = instrument.terms
    cdef bint was_defined = instrument.is_defined
    instrument.defined_at = time
    if was_defined and memcmp(&old, terms, sizeof(Terms)) == 0:
        return
    cdef bint is_reused = was_defined and is_news and terms.action == DEFINITION_ADD and (
        old.action == DEFINITION_DELETE or memcmp(old.symbol, terms.symbol, SYMBOL_LENGTH) != 0
    )
    cdef bint is_regrouped = is_reused or memcmp(old.group, terms.group, 2 * CODE_LENGTH) != 0
    if was_defined and is_regrouped:
        leave_group(channel, instrument)
    if is_reused:
        reuse_id(channel, instrument, time)
    channel.undefined_count -= not was_defined
    instrument.is_defined = True
    instrument.terms = terms[0]

    cdef uint8_t was_selected = instrument.selected
    instrument.selected = instrument.is_selected_by_id or matches_symbol(channel.shared, terms.symbol)
    publish_definition(channel, instrument)
    if instrument.selected > was_selected:
        restate_market(channel, instrument, False)
    if not was_defined or is_regrouped:
        join_group(channel, instrument)
    if not was_defined or is_reused or terms.depth != old.depth or terms.implied_depth != old.implied_depth:
        define_depths(channel, instrument, terms.depth, terms.implied_depth)


cdef inline void define_from_catalog(Channel* channel, Instrument* instrument) noexcept nogil:
    cdef const DefinitionRecord* catalog = channel.shared.catalog
    cdef uint32_t low = 0, high = channel.shared.catalog_count, middle
    while low < high:
        middle = (low + high) // 2
        if catalog[middle].header.security_id == instrument.security_id:
            channel.expects_definitions = True
            define(channel, instrument, &catalog[middle].terms, 0, False)
            return
        if catalog[middle].header.security_id < instrument.security_id:
            low = middle + 1
        else:
            high = middle
