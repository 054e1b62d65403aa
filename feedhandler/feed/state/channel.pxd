# The state of one channel, and what all channels of an engine share.

from libc.stdint cimport int32_t, int64_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memcpy, strlen

from feedhandler.book.orders cimport OrderTable
from feedhandler.feed.arbitration.arbiter cimport LINE_COUNT, Arbiter
from feedhandler.feed.state.cache cimport Cache
from feedhandler.feed.state.counters cimport Tally
from feedhandler.feed.state.instrument cimport Instrument, InstrumentTable
from feedhandler.feed.state.order_log cimport OrderLog
from feedhandler.records.layout cimport SYMBOL_LENGTH, DefinitionRecord, Status
from feedhandler.records.sink cimport Sink

cdef extern from "<fnmatch.h>":
    int fnmatch(const char* pattern, const char* text, int flags) noexcept nogil

cdef enum:
    MAX_INSTRUMENTS = 500_000

cdef enum Boundary:
    # After a join or a gap, until a message says which.
    MAYBE_IN_EVENT
    IN_EVENT
    BETWEEN_EVENTS


cdef struct Shared:
    Sink sink
    uint64_t now
    # One bit per kind of record.
    uint32_t kinds
    bint partial_books
    uint16_t only_channel
    # Sorted; NULL selects every instrument.
    int32_t* security_ids
    uint32_t security_id_count
    # Each ends in a NUL, and an empty one ends the list.
    const char* symbol_patterns
    bint keeps_orders
    bint audits
    size_t order_allowance
    # Definitions from files, sorted by security id, and the function that applies one to a new instrument.
    const DefinitionRecord* catalog
    uint32_t catalog_count
    void (*define_from_catalog)(Channel*, Instrument*) noexcept nogil
    uint32_t instrument_count
    # How long a channel may go unheard before its books are flagged, or 0.
    uint64_t silence
    # A channel may now need a loop feed or a replay.
    bint has_requests


# One line's progress through a snapshot loop.
cdef struct Loop:
    uint64_t id
    uint64_t last_sending_time
    uint32_t last_seq
    bint intact
    uint32_t size
    uint32_t listed
    # Positions that snapshots claim to cover: this loop's lowest, and the highest before it and so far.
    uint64_t lowest
    uint64_t highest_before
    uint64_t highest
    uint64_t highest_sending_time


# A whole loop, waiting to be applied. An instrument that it did not list had no book at `position`.
cdef struct Absence:
    uint64_t position
    uint64_t previous_loop_position
    uint64_t loop_id
    int line


# One line's progress through the definition loop.
cdef struct DefinitionLoop:
    uint32_t last_seq
    uint32_t listed
    uint32_t size
    bint intact
    # The channel's two counts of doubt when the loop began.
    uint64_t losses
    uint64_t strangers


# The chunks so far of one line's order snapshot.
cdef struct Staging:
    OrderTable table
    Instrument* instrument
    uint64_t position
    uint64_t time
    uint32_t chunk_count
    uint32_t last_chunk


# A group, or an asset within one, and the last status given for it.
cdef struct Scope:
    char codes[12]
    Status status
    uint64_t position
    uint64_t serial
    Instrument* members


cdef struct OpenTrade:
    int64_t price
    int64_t trade_id
    int32_t security_id
    uint32_t rpt_seq
    uint32_t orders
    uint8_t has_aggressor
    uint8_t is_selected


# Trades that await their fills: `filled` have gone to the one at `next`.
cdef struct Summary:
    OpenTrade* trades
    uint32_t count
    uint32_t next
    uint32_t filled
    bint is_broken


cdef struct ChannelCounters:
    uint64_t order_entries
    uint64_t order_faults
    uint64_t unmatched_fills
    uint64_t audits
    uint64_t audit_differences
    uint64_t book_entries
    uint64_t trades
    uint64_t resets
    uint64_t snapshots
    uint64_t book_faults
    uint64_t unknown_messages
    uint64_t refused_instruments


cdef struct Channel:
    Shared* shared
    InstrumentTable instruments
    # Instruments to look at when the current event ends, in the order first touched.
    Instrument* touched
    Instrument** touched_end
    # The last packet used in order.
    uint64_t position
    uint64_t sending_time
    # The newest packet still missing, and the newest that ever was.
    uint64_t lost_through
    uint64_t ever_lost_through
    # The newest hole known to have hidden a reset.
    uint64_t hidden_reset_through
    # `settle` has more to do once `position` reaches this.
    uint64_t wake_position
    Boundary boundary
    bint is_mid_packet
    uint32_t kinds
    uint16_t id
    ChannelCounters counters
    Cache cache
    uint64_t heard_at
    # Why no book may be Normal for now, although nothing is known to be lost; or 0.
    uint8_t stall_reason

    # Instruments whose snapshot is ahead of the incremental feed.
    Instrument* waiting
    # An instrument never seen had an empty book at this position, for this Reason.
    uint64_t blank_position
    uint8_t blank_reason
    bint blank_rpt_seq_is_open
    uint8_t loss_reason
    # The last whole loop may have been listed before the last loss, so another should confirm it.
    bint absence_is_unconfirmed
    # It has a definition feed, or has sent a definition.
    bint expects_definitions
    uint32_t undefined_count
    uint32_t too_deep_count
    uint64_t newest_definition_time
    # Reasons to reread the definitions, counted: one may have been missed, or an instrument came without one.
    uint64_t definition_losses
    uint64_t definition_strangers
    # Those counts as of the start of the last whole definition loop.
    uint64_t settled_losses
    uint64_t settled_strangers
    DefinitionLoop definition_loops[LINE_COUNT]
    # The last reset or restart. Nothing from before it applies.
    uint64_t cleared_position
    uint64_t cleared_sending_time
    uint64_t cleared_transact_time
    Loop loops[LINE_COUNT]
    Absence absence
    OrderLog order_log
    bint is_flushing_orders
    Staging stagings[LINE_COUNT]
    uint32_t recovering_order_books
    Summary summary
    Scope* scopes
    uint32_t scope_count
    uint64_t status_serial
    Arbiter arbiter
    Tally tally


cdef inline bint is_current(const Channel* channel, const Instrument* instrument) noexcept nogil:
    return instrument.position >= channel.lost_through


cdef inline bint has_reached(const Channel* channel, uint64_t position) noexcept nogil:
    """Whether all of that packet is applied. A snapshot may cover events further on in the current one."""
    return position <= channel.position - channel.is_mid_packet


cdef inline void touch(Channel* channel, Instrument* instrument) noexcept nogil:
    if not instrument.touched:
        instrument.touched = True
        instrument.next_touched = NULL
        channel.touched_end[0] = instrument
        channel.touched_end = &instrument.next_touched


cdef inline void wait_for(Channel* channel, Instrument* instrument, uint64_t position) noexcept nogil:
    """Has the instrument looked at again once the feed reaches `position`."""
    channel.wake_position = min(channel.wake_position, position)
    if not instrument.waiting:
        instrument.waiting = True
        instrument.next_waiting = channel.waiting
        channel.waiting = instrument


cdef inline void end_summary(Summary* summary) noexcept nogil:
    summary.count = summary.next = summary.filled = summary.is_broken = 0


cdef inline void name_channel(Channel* channel, uint16_t channel_id) noexcept nogil:
    """Sets the id, which without a config is 0 until the traffic gives it."""
    channel.id = channel_id
    channel.kinds = channel.shared.kinds if channel.shared.only_channel in (0, channel_id) else 0


cdef inline bint is_selected(const Shared* shared, int32_t security_id) noexcept nogil:
    cdef uint32_t low = 0, high = shared.security_id_count, middle
    while low < high:
        middle = (low + high) // 2
        if shared.security_ids[middle] == security_id:
            return True
        if shared.security_ids[middle] < security_id:
            low = middle + 1
        else:
            high = middle
    return shared.security_ids == NULL


cdef inline bint selects_unknown(const Channel* channel, int kind) noexcept nogil:
    """Whether a record that belongs to no instrument is wanted."""
    return channel.kinds >> kind & 1 and channel.shared.security_ids == NULL


cdef inline bint matches_symbol(const Shared* shared, const char* symbol) noexcept nogil:
    cdef const char* pattern = shared.symbol_patterns
    cdef char text[SYMBOL_LENGTH + 1]
    memcpy(text, symbol, SYMBOL_LENGTH)
    text[<int>SYMBOL_LENGTH] = 0
    while pattern[0]:
        if fnmatch(pattern, text, 0) == 0:
            return True
        pattern += strlen(pattern) + 1
    return False
