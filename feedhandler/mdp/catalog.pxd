# Definitions from files, by security id.

from libc.stdint cimport int32_t, uint32_t, uint64_t

from feedhandler.mdp.terms cimport Daily
from feedhandler.records.layout cimport Leg, Terms


cdef struct Entry:
    int32_t security_id
    uint32_t first_leg
    Terms terms
    Daily daily


# An entry's number plus one, or 0 for a free slot.
cdef struct Slot:
    int32_t security_id
    uint32_t entry


cdef struct Entries:
    Entry* entries
    uint32_t count
    Leg* legs
    uint32_t leg_count
    # Open addressing, at most half full.
    Slot* slots
    uint32_t mask


cdef inline Slot* slot_for(const Entries* catalog, int32_t security_id) noexcept nogil:
    cdef uint32_t at = <uint32_t>(<uint64_t>security_id * 0x9E3779B97F4A7C15ULL >> 36) & catalog.mask
    while catalog.slots[at].entry and catalog.slots[at].security_id != security_id:
        at = (at + 1) & catalog.mask
    return catalog.slots + at


cdef inline const Entry* find_entry(const Entries* catalog, int32_t security_id) noexcept nogil:
    cdef uint32_t number = slot_for(catalog, security_id).entry if catalog.count else 0
    return catalog.entries + number - 1 if number else NULL


cdef inline const Leg* legs_of(const Entries* catalog, const Entry* entry) noexcept nogil:
    return catalog.legs + entry.first_leg if entry.terms.leg_count else NULL
