# Counts of instruments by state, and of recoveries by cause and duration.

from libc.stdint cimport uint8_t, uint64_t

from feedhandler.records.layout cimport IN_RECOVERY, UNANNOUNCED

cdef enum:
    REASON_LIMIT = 64
    # Up to 1 ms, then ten times as long each; the last is open-ended.
    DURATION_BUCKETS = 8
    FIRST_BUCKET_NS = 1_000_000


cdef struct StateCounters:
    uint64_t instruments[2]
    # By the Reason for the change.
    uint64_t entered[2][REASON_LIMIT]
    # Finished recoveries, by their cause.
    uint64_t durations[REASON_LIMIT][DURATION_BUCKETS]
    double total_seconds[REASON_LIMIT]


cdef inline void enter_state(StateCounters* counters, uint8_t state, uint8_t reason) noexcept nogil:
    counters.instruments[state] += 1
    counters.entered[state][reason] += 1


cdef inline void leave_state(StateCounters* counters, uint8_t state, uint8_t reason, uint64_t duration) noexcept nogil:
    cdef uint64_t bound = FIRST_BUCKET_NS
    cdef int bucket = 0
    if state == UNANNOUNCED:
        return
    counters.instruments[state] -= 1
    if state == IN_RECOVERY:
        while duration > bound and bucket + 1 < DURATION_BUCKETS:
            bound *= 10
            bucket += 1
        counters.durations[reason][bucket] += 1
        counters.total_seconds[reason] += duration / 1e9
