# Makes a channel, and frees it.

from libc.stdint cimport UINT64_MAX, uint16_t, uint64_t
from libc.stdlib cimport calloc, free

from feedhandler.book.orders cimport clear_orders
from feedhandler.feed.arbitration.arbiter cimport LINE_COUNT, init_arbiter
from feedhandler.feed.arbitration.held cimport free_held
from feedhandler.feed.state.cache cimport free_cache
from feedhandler.feed.state.channel cimport Channel, Shared, name_channel
from feedhandler.feed.state.instrument cimport free_instruments, grow_table
from feedhandler.feed.state.order_log cimport free_order_log
from feedhandler.records.layout cimport START


cdef inline void free_channel(Channel* channel) noexcept nogil:
    cdef int line
    free_held(&channel.arbiter.held)
    free_cache(&channel.cache)
    free_instruments(&channel.instruments)
    free_order_log(&channel.order_log)
    for line in range(LINE_COUNT):
        clear_orders(&channel.stagings[line].table)
    free(channel.summary.trades)
    free(channel.scopes)
    free(channel)


cdef inline Channel* new_channel(Shared* shared, uint16_t channel_id, uint64_t cache_entries) noexcept nogil:
    """NULL if memory has run out. The caller sets the arbiter's bounds."""
    cdef Channel* channel = <Channel*>calloc(1, sizeof(Channel))
    cdef int line
    if channel == NULL:
        return NULL
    channel.shared = shared
    for line in range(LINE_COUNT):
        channel.stagings[line].table.allowance = &shared.order_allowance
    channel.touched_end = &channel.touched
    channel.wake_position = UINT64_MAX
    channel.cache.capacity = channel.order_log.capacity = cache_entries
    init_arbiter(&channel.arbiter)
    channel.position = channel.blank_position = channel.arbiter.next
    channel.blank_reason = START
    name_channel(channel, channel_id)
    if not grow_table(&channel.instruments):
        free_channel(channel)
        return NULL
    return channel
