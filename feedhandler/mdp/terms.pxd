# What a definition means, whether it came from the wire or from a file.

from libc.stdint cimport INT64_MAX, int64_t, uint8_t
from libc.stdlib cimport malloc
from libc.string cimport memcpy, strncmp

from feedhandler.records.layout cimport BOND, CODE_LENGTH, FUTURE, FUTURE_SPREAD, FX, NO_CLASS, OPTION, OPTION_SPREAD
from feedhandler.records.layout cimport OTHER_SPREAD, REPO, Leg, Terms

cdef extern from *:
    ctypedef long long Wide "__int128"

cdef enum:
    SCALE = 1_000_000_000
    # No product in cents has a tick this fine, and no pound or bushel in dollars a coarser one.
    DOLLAR_TICK = SCALE // 1000
    # From here on, a size in index points or in the contract's own currency is a face value.
    FACE_VALUE = 100_000


# The statistics in a definition. Any that it does not give is INT64_MAX.
cdef struct Daily:
    int64_t settlement
    int64_t settlement_flags
    int64_t date
    int64_t high_limit
    int64_t low_limit
    int64_t price_band
    int64_t cleared_volume
    int64_t open_interest


cdef inline Leg* copy_legs(const Leg* legs, size_t count) noexcept nogil:
    """For the caller to free. NULL for none, or if memory has run out."""
    cdef Leg* copy = <Leg*>malloc(count * sizeof(Leg)) if count else NULL
    return <Leg*>memcpy(copy, legs, count * sizeof(Leg)) if copy != NULL else NULL


cdef inline bint has_type(const Terms* terms, const char* name) noexcept nogil:
    return strncmp(terms.security_type, name, CODE_LENGTH) == 0


cdef inline uint8_t class_of(const Terms* terms, const char* cfi) noexcept nogil:
    """Older files have no security type, so the CFI code serves too."""
    cdef char letter = 0 if terms.security_type[0] else cfi[0]
    cdef bint is_option = has_type(terms, b"OOF") or has_type(terms, b"OPT") or letter == c"O"
    cdef bint is_future = has_type(terms, b"FUT") or letter == c"F"
    if terms.leg_count or cfi[0] in (c"F", c"O") and cfi[1] == c"M":
        return OPTION_SPREAD if is_option else FUTURE_SPREAD if is_future else OTHER_SPREAD
    if is_option or terms.put_or_call:
        return OPTION
    if is_future:
        return FUTURE
    if has_type(terms, b"REPO"):
        return REPO
    if strncmp(terms.security_type, b"FX", 2) == 0:
        return FX
    return BOND if cfi[0] == c"D" else NO_CLASS


cdef inline int64_t product(int64_t one, int64_t other) noexcept nogil:
    """Of two numbers at the prices' scale. None if either is, or if it is too large."""
    cdef Wide result = <Wide>one * other // SCALE
    return <int64_t>result if one != INT64_MAX and other != INT64_MAX and -INT64_MAX < result < INT64_MAX else INT64_MAX


cdef inline int64_t shown(const Terms* terms, int64_t amount) noexcept nogil:
    """A fractional price takes no display factor."""
    if terms.main_fraction or terms.display_factor in (0, INT64_MAX):
        return amount
    return product(amount, terms.display_factor)


cdef inline bint has_unit(const Terms* terms, const char* name) noexcept nogil:
    return strncmp(terms.unit, name, sizeof(terms.unit)) == 0


cdef inline bint is_in_cents(const Terms* terms) noexcept nogil:
    """Chicago quotes bushels and pounds in cents, except for cheese. New York quotes them in dollars."""
    if not (has_unit(terms, b"BU") or has_unit(terms, b"LBS")):
        return False
    if strncmp(terms.exchange, b"XCEC", 4) == 0 or strncmp(terms.exchange, b"XNYM", 4) == 0:
        return False
    return not 0 < shown(terms, terms.tick) <= DOLLAR_TICK


cdef inline int64_t point_value_of(const Terms* terms) noexcept nogil:
    cdef int64_t size = terms.contract_size
    if size == INT64_MAX or not FUTURE <= terms.instrument_class <= OPTION_SPREAD:
        return INT64_MAX
    if has_unit(terms, b"Ctrct") or has_unit(terms, b"CTRCT"):
        return INT64_MAX
    if terms.currency[0] and strncmp(terms.unit, terms.currency, 3) == 0 and not terms.unit[3]:
        # A fractional price is a percentage of par. A rate's point depends on its term, which is not given.
        if terms.main_fraction:
            return size // 100
        return size if size // SCALE < FACE_VALUE else INT64_MAX
    # Swap futures give their face value as index points, and are priced as a percentage of it.
    if has_unit(terms, b"IPNT") and size // SCALE >= FACE_VALUE:
        return size // 100
    return size // 100 if is_in_cents(terms) else size


cdef inline void derive_terms(Terms* terms, const char* cfi) noexcept nogil:
    """Sets the class, unless the template gave it, and the money values. Call once all else is read."""
    terms.instrument_class = terms.instrument_class or class_of(terms, cfi)
    if terms.contract_size <= 0:
        terms.contract_size = INT64_MAX
    terms.point_value = point_value_of(terms)
    terms.tick_value = INT64_MAX if terms.tick_rule else shown(terms, product(terms.tick, terms.point_value))
