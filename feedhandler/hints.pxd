# Hints to the compiler and the processor.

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
