# Memory for a channel with very many instruments. On small pages, finding one's page costs as much as updating it.

from libc.stdint cimport uint8_t
from libc.stdlib cimport free
from libc.string cimport memset
from posix.stdlib cimport posix_memalign

from feedhandler.hints cimport CACHE_LINE, advise_huge_pages

cdef enum:
    HUGE_PAGE = 2 << 20
    SLAB_BYTES = 4 * HUGE_PAGE


# Each slab begins with the address of the one before it.
cdef struct Slabs:
    uint8_t* newest
    size_t used


cdef inline void* carve(Slabs* slabs, size_t size) noexcept nogil:
    """Zeroed, and kept until `free_slabs`. NULL if memory has run out."""
    cdef void* slab = NULL
    if slabs.newest == NULL or slabs.used + size > SLAB_BYTES:
        if posix_memalign(&slab, HUGE_PAGE, SLAB_BYTES):
            return NULL
        advise_huge_pages(slab, SLAB_BYTES)
        (<uint8_t**>slab)[0] = slabs.newest
        slabs[0] = Slabs(<uint8_t*>slab, CACHE_LINE)
    slabs.used += size
    return memset(slabs.newest + slabs.used - size, 0, size)


cdef inline void free_slabs(Slabs* slabs) noexcept nogil:
    cdef uint8_t* slab
    while slabs.newest != NULL:
        slab, slabs.newest = slabs.newest, (<uint8_t**>slabs.newest)[0]
        free(slab)
