# Hints to the compiler and the processor. The first two are macros that Cython puts in every module.

cdef extern from *:
    bint likely(bint) noexcept nogil
    bint unlikely(bint) noexcept nogil
    void prefetch "__builtin_prefetch" (const void*) noexcept nogil
    int trailing_zeros "__builtin_ctz" (unsigned int) noexcept nogil
