# Blocks of one size, which are reused and never returned to the system.

from libc.stdint cimport uint8_t
from libc.stdlib cimport free
from libc.string cimport memset
from posix.stdlib cimport posix_memalign

from feedhandler.hints cimport CACHE_LINE, advise_huge_pages

cdef enum:
    FIRST_SLAB = 32 << 10
    HUGE_PAGE = 2 << 20
    LARGEST_SLAB = 4 * HUGE_PAGE


# Each slab begins with the address of the one before it, and each spare block with that of the next.
cdef struct Pool:
    size_t block_size
    uint8_t* slab
    size_t slab_size
    size_t used
    void* spare


cdef inline bint add_slab(Pool* pool) noexcept nogil:
    cdef size_t size = min(max(2 * pool.slab_size, <size_t>FIRST_SLAB), <size_t>LARGEST_SLAB)
    cdef void* slab = NULL
    if posix_memalign(&slab, HUGE_PAGE if size == LARGEST_SLAB else <int>CACHE_LINE, size):
        return False
    if size == LARGEST_SLAB:
        # Among very many instruments on small pages, finding one's page costs as much as updating it.
        advise_huge_pages(slab, size)
    (<uint8_t**>slab)[0] = pool.slab
    pool.slab, pool.slab_size, pool.used = <uint8_t*>slab, size, CACHE_LINE
    return True


cdef inline void* take_block(Pool* pool) noexcept nogil:
    """Zeroed. NULL if memory has run out."""
    cdef void* block = pool.spare
    if block != NULL:
        pool.spare = (<void**>block)[0]
    elif pool.used + pool.block_size <= pool.slab_size or add_slab(pool):
        block = pool.slab + pool.used
        pool.used += pool.block_size
    else:
        return NULL
    return memset(block, 0, pool.block_size)


cdef inline void return_block(Pool* pool, void* block) noexcept nogil:
    if block != NULL:
        (<void**>block)[0] = pool.spare
        pool.spare = block


cdef inline void free_pool(Pool* pool) noexcept nogil:
    cdef uint8_t* slab
    while pool.slab != NULL:
        slab, pool.slab = pool.slab, (<uint8_t**>pool.slab)[0]
        free(slab)
