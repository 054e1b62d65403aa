# Which channel, feed and line each UDP destination belongs to.

from libc.stdint cimport uint8_t, uint16_t, uint32_t, uint64_t

from feedhandler.feed.channel cimport Channel

cdef enum:
    ROUTE_SLOTS = 8192
    MAX_FEEDS = 2048
    # Destinations that have sent no valid packet are remembered too, in case they turn out to be feeds.
    MAX_STRANGERS = 2048

cdef enum FeedKind:
    UNASSIGNED
    INCREMENTAL
    SNAPSHOT_FEED
    ORDER_SNAPSHOT_FEED
    DEFINITION_FEED
    REPLAY_FEED


cdef struct Route:
    uint64_t key
    Channel* channel
    uint64_t packets
    uint64_t malformed
    uint64_t heard_at
    uint8_t kind
    uint8_t line


cdef struct Routes:
    # Indexes into `all`, counted from 1.
    uint16_t slots[ROUTE_SLOTS]
    Route all[MAX_FEEDS + MAX_STRANGERS]
    int count
    int stranger_count


cdef inline uint64_t route_key(uint32_t address, uint16_t port) noexcept nogil:
    return <uint64_t>address << 16 | port


cdef inline uint16_t* route_slot(Routes* routes, uint64_t key) noexcept nogil:
    cdef uint32_t index = (key * 0x9E3779B97F4A7C15ULL) >> 40
    cdef uint16_t* slot = routes.slots + index % ROUTE_SLOTS
    while slot[0] and routes.all[slot[0] - 1].key != key:
        index += 1
        slot = routes.slots + index % ROUTE_SLOTS
    return slot


cdef inline Route* find_route(Routes* routes, uint64_t key) noexcept nogil:
    cdef uint16_t index = route_slot(routes, key)[0]
    return routes.all + index - 1 if index else NULL


cdef inline Route* add_route(Routes* routes, uint64_t key) noexcept nogil:
    """The caller keeps to the two limits."""
    cdef Route* route = routes.all + routes.count
    route[0] = Route(key, NULL, 0, 0, 0, UNASSIGNED, 0)
    routes.count += 1
    route_slot(routes, key)[0] = routes.count
    return route
