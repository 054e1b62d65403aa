# Branch hints, from the macros that Cython puts in every module.

cdef extern from *:
    bint likely(bint) noexcept nogil
    bint unlikely(bint) noexcept nogil
