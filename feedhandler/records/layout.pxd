# The records. dtypes.py and enums.py state the same layouts and values for Python, and a test holds them together.

from libc.stdint cimport int32_t, int64_t, uint8_t, uint16_t, uint32_t, uint64_t

from feedhandler.book.levels cimport Book

cdef enum:
    SYMBOL_LENGTH = 20

# Kinds of record.
cdef enum:
    BOOK
    BBO
    TRADE
    STATE
    DEFINITION
    KIND_COUNT

cdef enum State:
    NORMAL
    IN_RECOVERY
    # First seen, and not yet announced as either. It never appears in a record.
    UNANNOUNCED

cdef enum Reason:
    # Ways to become Normal.
    START = 1
    RESET = 2
    RESTART = 3
    GAP_FILLED = 4
    RPT_SEQ_CONTINUES = 5
    SNAPSHOT = 6
    ABSENT_FROM_LOOP = 7
    DEPTH_KNOWN = 8
    FEED_RESUMED = 9
    # Restates either state, for a reader that missed records.
    RESYNC = 31
    # Ways into recovery.
    LATE_JOIN = 32
    GAP = 33
    RPT_SEQ_BREAK = 34
    PRICE_MISMATCH = 35
    LEVEL_OUT_OF_RANGE = 36
    LEVELS_OUT_OF_ORDER = 37
    INVALID_ENTRY = 38
    DEPTH_UNKNOWN = 39
    DEPTH_CHANGED = 40
    DEPTH_UNSUPPORTED = 41
    SILENCE = 42


cdef struct Header:
    uint64_t ordinal
    uint64_t receive_time
    uint64_t sending_time
    uint64_t transact_time
    int32_t security_id
    uint32_t rpt_seq
    uint32_t packet_seq
    uint16_t channel
    uint16_t padding


cdef struct BookRecord:
    Header header
    uint8_t state
    uint8_t depth
    uint8_t implied_depth
    uint8_t padding[5]
    Book book


cdef struct BboRecord:
    Header header
    int64_t bid_price
    int64_t bid_size
    int64_t ask_price
    int64_t ask_size
    int32_t bid_orders
    int32_t ask_orders


cdef struct TradeRecord:
    Header header
    int64_t price
    int64_t size
    int32_t orders
    uint8_t aggressor
    uint8_t action
    uint8_t late
    uint8_t padding


cdef struct StateRecord:
    Header header
    uint8_t state
    uint8_t reason
    uint8_t padding[6]


cdef struct DefinitionRecord:
    Header header
    int64_t display_factor
    char symbol[SYMBOL_LENGTH]
    uint8_t depth
    uint8_t implied_depth
    uint8_t padding[2]


cdef inline size_t record_size(int kind) noexcept nogil:
    if kind == BOOK:
        return sizeof(BookRecord)
    elif kind == BBO:
        return sizeof(BboRecord)
    elif kind == TRADE:
        return sizeof(TradeRecord)
    elif kind == STATE:
        return sizeof(StateRecord)
    return sizeof(DefinitionRecord)
