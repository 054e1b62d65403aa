# Hints to the compiler, the processor and the kernel.

cdef enum:
    CACHE_LINE = 64

cdef extern from *:
    # Cython has no function attributes, so these ride on a void return type. A Flat function has all that it calls
    # compiled into it, short of the Outlined ones.
    ctypedef void Flat "__attribute__((flatten, noinline)) void"
    ctypedef void Outlined "__attribute__((noinline)) void"

    # Macros that Cython puts in every module.
    bint likely(bint) noexcept nogil
    bint unlikely(bint) noexcept nogil

    void prefetch "__builtin_prefetch" (const void*) noexcept nogil
    int trailing_zeros "__builtin_ctz" (unsigned int) noexcept nogil

cdef extern from "<sys/mman.h>":
    """
    #ifdef MADV_HUGEPAGE
    #define advise_huge_pages(start, size) madvise(start, size, MADV_HUGEPAGE)
    #else
    #define advise_huge_pages(start, size) ((void)0)
    #endif
    """
    void advise_huge_pages(void*, size_t) noexcept nogil
