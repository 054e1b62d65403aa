# What is known of each instrument, and a channel's table of them.

from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.stdlib cimport calloc, free, realloc
from libc.string cimport memchr, memset

from feedhandler.book.orders cimport OrderTable, clear_orders
from feedhandler.book.rows cimport Book
from feedhandler.feed.arbitration.arbiter cimport LINE_COUNT
from feedhandler.feed.state.cache cimport Chain
from feedhandler.feed.state.slabs cimport Slabs, carve, free_slabs
from feedhandler.hints cimport unlikely
from feedhandler.records.layout cimport STATISTIC_COUNT, Status, Terms, Value

cdef enum:
    # Fewer than this stay in the processor's cache.
    MANY_INSTRUMENTS = 2048


# A book known to have been the exchange's at one RptSeq. With every entry since, it gives today's.
cdef struct Anchor:
    uint64_t position
    uint64_t transact_time
    uint32_t rpt_seq
    # The Reason that joining it gives, or 0 where it is the instrument's own earlier book.
    uint8_t source
    uint8_t is_set
    Book book


# Kept only where orders are asked for.
cdef struct OrderBook:
    OrderTable table
    uint8_t state
    uint8_t reason
    uint8_t cure
    # Out of Normal: whether `table` was the exchange's at `position`. Entries since `cached_after` are in `chain`.
    uint8_t exact
    uint32_t last_pending
    uint64_t transact_time
    uint64_t position
    uint64_t cached_after
    uint64_t chain
    uint64_t unaudited_events
    bint has_anchor
    uint64_t anchor_position
    uint64_t anchor_time
    OrderTable anchor


# An instrument is Normal when its book is `exact` (the exchange's at `rpt_seq`) and current (no packet after
# `position` is missing, so `rpt_seq` is still its latest).
cdef struct Instrument:
    int32_t security_id
    uint32_t rpt_seq
    uint64_t position
    uint64_t transact_time
    Instrument* next_touched
    uint8_t state
    uint8_t exact
    uint8_t touched
    uint8_t selected
    uint8_t unchecked_sides
    uint8_t should_join
    # Rows kept per side: outright, then implied.
    uint8_t depths[2]
    # The outright book is known to be at least this deep. Without a definition, deeper rows are unproven.
    uint8_t proven_depth
    uint8_t has_depth
    uint8_t is_too_deep
    # The Reason to give if it proves Normal at the end of this event.
    uint8_t cure
    # A bit for each row that may have changed since the last event.
    uint32_t changed_rows
    uint32_t published_rpt_seq
    OrderBook* orders
    Chain chain
    # The first book entry since the channel's newest hole, filled or not.
    uint64_t first_book_position
    uint32_t first_book_rpt_seq

    Book book
    # The book as of the last finished event.
    Book published

    uint32_t index
    uint8_t reason
    uint64_t state_since
    # What made the book exact, and at which RptSeq.
    uint8_t basis
    # Rests on absence from a loop, and no snapshot has confirmed it since.
    uint8_t is_presumed
    uint32_t basis_rpt_seq
    uint64_t basis_position
    # Whether the next RptSeq is taken on trust: absence from a loop says nothing of it.
    uint8_t rpt_seq_is_open
    # Snapshots from before this position predate a break in RptSeq.
    uint64_t valid_from
    uint8_t waiting
    Instrument* next_waiting
    uint64_t listed_in_loop[LINE_COUNT]

    uint8_t is_defined
    uint8_t is_selected_by_id
    uint64_t defined_at
    Terms terms
    Instrument* next_in_group
    Status status
    uint64_t status_position
    Value statistics[<int>STATISTIC_COUNT]
    int64_t last_trade_id
    uint64_t statistic_positions[<int>STATISTIC_COUNT]
    # The snapshot that last restored its statistics and status.
    uint64_t restored_position

    Anchor anchor


cdef struct Slot:
    int32_t security_id
    Instrument* instrument


cdef struct InstrumentTable:
    # Open addressing, at most a quarter full.
    Slot* slots
    uint32_t mask
    uint32_t count
    Instrument** all
    # For each of `all`, whether it may have changed its standing since all were last flagged.
    uint8_t* stirred
    # Hold all but the first MANY_INSTRUMENTS.
    Slabs slabs


cdef inline uint32_t home_slot(int32_t security_id, uint32_t mask) noexcept nogil:
    return <uint32_t>security_id * 0x9E3779B97F4A7C15ULL >> 40 & mask


cdef inline Slot* probe(Slot* slots, uint32_t mask, int32_t security_id) noexcept nogil:
    cdef uint32_t index = home_slot(security_id, mask)
    while unlikely(slots[index].security_id != security_id) and slots[index].instrument != NULL:
        index = index + 1 & mask
    return slots + index


cdef inline Instrument* find_instrument(const InstrumentTable* table, int32_t security_id) noexcept nogil:
    return probe(table.slots, table.mask, security_id).instrument


cdef inline void stir(InstrumentTable* table, const Instrument* instrument) noexcept nogil:
    table.stirred[instrument.index] = True


cdef inline void stir_all(InstrumentTable* table) noexcept nogil:
    memset(table.stirred, True, table.count)


cdef inline Instrument* next_stirred(const InstrumentTable* table, uint32_t start) noexcept nogil:
    cdef const uint8_t* found = <const uint8_t*>memchr(table.stirred + start, True, table.count - start)
    return table.all[found - table.stirred] if found != NULL else NULL


cdef inline bint grow_table(InstrumentTable* table) noexcept nogil:
    cdef uint32_t size = max(16, 2 * (table.mask + 1)), index
    cdef Instrument** listed = <Instrument**>realloc(table.all, size // 4 * sizeof(void*))
    if listed == NULL:
        return False
    table.all = listed
    cdef uint8_t* stirred = <uint8_t*>realloc(table.stirred, size // 4)
    if stirred == NULL:
        return False
    table.stirred = stirred
    cdef Slot* slots = <Slot*>calloc(size, sizeof(Slot))
    if slots == NULL:
        return False
    for index in range(table.count):
        probe(slots, size - 1, listed[index].security_id)[0] = Slot(listed[index].security_id, listed[index])
    free(table.slots)
    table.slots = slots
    table.mask = size - 1
    return True


cdef inline Instrument* add_instrument(InstrumentTable* table, int32_t security_id, bint with_orders) noexcept nogil:
    """Returns a zeroed instrument, or NULL if memory has run out."""
    if 4 * table.count > table.mask and not grow_table(table):
        return NULL
    cdef size_t size = sizeof(Instrument) + with_orders * sizeof(OrderBook)
    cdef void* memory = calloc(1, size) if table.count < MANY_INSTRUMENTS else carve(&table.slabs, size)
    cdef Instrument* instrument = <Instrument*>memory
    if instrument != NULL:
        instrument.orders = <OrderBook*>(instrument + 1) if with_orders else NULL
        instrument.security_id = security_id
        probe(table.slots, table.mask, security_id)[0] = Slot(security_id, instrument)
        instrument.index = table.count
        table.all[table.count] = instrument
        stir(table, instrument)
        table.count += 1
    return instrument


cdef inline void free_instruments(InstrumentTable* table) noexcept nogil:
    cdef uint32_t index
    for index in range(table.count):
        if table.all[index].orders != NULL:
            clear_orders(&table.all[index].orders.table)
            clear_orders(&table.all[index].orders.anchor)
        if index < MANY_INSTRUMENTS:
            free(table.all[index])
    free_slabs(&table.slabs)
    free(table.all)
    free(table.stirred)
    free(table.slots)
