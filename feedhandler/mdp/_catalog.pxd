from libc.stdint cimport uint32_t

from feedhandler.mdp.catalog cimport Entries
from feedhandler.mdp.secdef_line cimport Line


cdef class Catalog:
    cdef Entries held
    cdef uint32_t entry_capacity
    cdef uint32_t leg_capacity

    cdef int add(self, const Line* line) except -1
    cdef int grow(self) except -1
