# Order entries on their way to a book: those of the event under way, and those cached for books in recovery.

from libc.stdint cimport uint8_t, uint32_t, uint64_t
from libc.stdlib cimport free, malloc, qsort, realloc

from feedhandler.book.orders cimport MAX_ORDERS, Order


cdef struct OrderEntry:
    Order order
    uint64_t position
    uint64_t transact_time
    # While pending, its Instrument; once cached, the link to that instrument's previous entry.
    uint64_t owner
    uint8_t action


cdef struct OrderLog:
    OrderEntry* pending
    uint32_t pending_count
    uint32_t pending_capacity
    # A ring that overwrites its oldest. A link is an entry's serial number, from 1.
    OrderEntry* ring
    const OrderEntry** run
    uint64_t capacity
    uint64_t written
    uint64_t evicted_through


cdef inline OrderEntry* add_pending(OrderLog* log, size_t* allowance) noexcept nogil:
    """NULL past the limit."""
    cdef uint32_t capacity = max(<uint32_t>256, 2 * log.pending_capacity)
    cdef OrderEntry* grown
    cdef size_t added
    if log.pending_count == log.pending_capacity:
        added = (capacity - log.pending_capacity) * sizeof(OrderEntry)
        if capacity > MAX_ORDERS or added > allowance[0]:
            return NULL
        grown = <OrderEntry*>realloc(log.pending, capacity * sizeof(OrderEntry))
        if grown == NULL:
            return NULL
        allowance[0] -= added
        log.pending = grown
        log.pending_capacity = capacity
    log.pending_count += 1
    return log.pending + log.pending_count - 1


cdef inline void cache_order(OrderLog* log, uint64_t* chain, const OrderEntry* entry) noexcept nogil:
    if log.ring == NULL:
        log.ring = <OrderEntry*>malloc(log.capacity * sizeof(OrderEntry))
    log.written += 1
    cdef OrderEntry* slot = log.ring + (log.written & (log.capacity - 1))
    if log.ring == NULL:
        log.evicted_through = max(log.evicted_through, entry.position)
    else:
        if log.written > log.capacity:
            log.evicted_through = max(log.evicted_through, slot.position)
        slot[0] = entry[0]
        slot.owner = chain[0]
    chain[0] = log.written


cdef inline int compare_entries(const void* left, const void* right) noexcept nogil:
    cdef const OrderEntry* one = (<const OrderEntry**>left)[0]
    cdef const OrderEntry* other = (<const OrderEntry**>right)[0]
    if one.position != other.position:
        return -1 if one.position < other.position else 1
    return (one.owner > other.owner) - (one.owner < other.owner)


cdef inline int gather_orders(OrderLog* log, uint64_t link, uint64_t first, uint64_t needed_after) noexcept nogil:
    """Puts a chain's entries from position `first` on in `log.run`, in order, and counts them.

    Returns -1 if one from after `needed_after` may have been overwritten.
    """
    cdef const OrderEntry* entry
    cdef int count = 0
    if link and log.run == NULL:
        log.run = <const OrderEntry**>malloc(log.capacity * sizeof(void*))
    while link:
        if log.ring == NULL or log.run == NULL:
            return -1
        if log.written - link >= log.capacity:
            if log.evicted_through > needed_after:
                return -1
            break
        entry = log.ring + (link & (log.capacity - 1))
        if entry.position >= first:
            log.run[count] = entry
            count += 1
        link = entry.owner
    if count:
        qsort(log.run, count, sizeof(void*), compare_entries)
    return count


cdef inline void free_order_log(OrderLog* log) noexcept nogil:
    free(log.pending)
    free(log.ring)
    free(log.run)
