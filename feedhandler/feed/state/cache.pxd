# The entries that a channel's instruments received while in recovery: one ring that overwrites its oldest, with
# each instrument's entries chained from newest to oldest.

from libc.stdint cimport uint32_t, uint64_t
from libc.stdlib cimport free, malloc
from libc.string cimport memset

from feedhandler.book.levels cimport Update
from feedhandler.hints cimport unlikely


cdef struct Entry:
    Update update
    uint64_t position
    uint32_t rpt_seq


cdef struct CachedEntry:
    Entry entry
    uint64_t previous


# A link is an entry's serial number, counted from 1. Link 0 ends a chain.
cdef struct Chain:
    uint64_t newest
    uint64_t length


cdef struct Cache:
    CachedEntry* ring
    const Entry** run
    uint64_t written
    # A power of two.
    uint64_t capacity
    uint64_t overflows


cdef inline void cache_entry(Cache* cache, Chain* chain, const Entry* entry) noexcept nogil:
    if unlikely(cache.ring == NULL):
        cache.ring = <CachedEntry*>malloc(cache.capacity * sizeof(CachedEntry))
        if cache.ring == NULL:
            return
    cache.written += 1
    cdef CachedEntry* slot = cache.ring + (cache.written & (cache.capacity - 1))
    slot.entry = entry[0]
    slot.previous = chain.newest
    chain.newest = cache.written
    chain.length += 1


cdef inline bint gather_run(Cache* cache, const Chain* chain, uint32_t after, uint32_t count) noexcept nogil:
    """Puts the `count` entries that follow RptSeq `after` in `cache.run`, in order; False if any is missing."""
    cdef uint64_t link = chain.newest
    cdef uint32_t found = 0, index
    cdef const CachedEntry* slot
    if count == 0 or count > chain.length:
        return count == 0
    if count > cache.capacity:
        cache.overflows += 1
        return False
    if cache.run == NULL:
        cache.run = <const Entry**>malloc(cache.capacity * sizeof(void*))
        if cache.run == NULL:
            return False
    memset(cache.run, 0, count * sizeof(void*))
    while link and found < count:
        if cache.written - link >= cache.capacity:
            cache.overflows += 1
            return False
        slot = cache.ring + (link & (cache.capacity - 1))
        index = slot.entry.rpt_seq - after - 1
        if index < count and cache.run[index] == NULL:
            cache.run[index] = &slot.entry
            found += 1
        link = slot.previous
    return found == count


cdef inline void free_cache(Cache* cache) noexcept nogil:
    free(cache.ring)
    free(cache.run)
