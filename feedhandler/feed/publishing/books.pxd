# Writes an instrument's records.

from libc.stdint cimport int32_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memset

from feedhandler.book.levels cimport ALL_ROWS, ASKS, BIDS, TOP_ROWS, copy_book, copy_rows, forget_book, side_start
from feedhandler.book.rows cimport Book, Level
from feedhandler.feed.state.channel cimport Channel, is_current
from feedhandler.feed.state.counters cimport enter_state, leave_state
from feedhandler.feed.state.instrument cimport Instrument, stir
from feedhandler.feed.state.positions cimport seq_of
from feedhandler.hints cimport Outlined
from feedhandler.records.layout cimport BBO, BOOK, DEFINITION, IN_RECOVERY, NORMAL, STATE, BboRecord, BookRecord
from feedhandler.records.layout cimport DefinitionRecord, Header, StateRecord
from feedhandler.records.sink cimport append_record


cdef inline bint wants(const Channel* channel, const Instrument* instrument, int kind) noexcept nogil:
    return channel.kinds >> kind & instrument.selected


cdef inline void fill_header(
    Header* header, const Channel* channel, int32_t security_id, uint32_t rpt_seq, uint64_t transact_time
) noexcept nogil:
    header.receive_time = channel.shared.now
    header.sending_time = channel.sending_time
    header.transact_time = transact_time
    header.security_id = security_id
    header.rpt_seq = rpt_seq
    header.packet_seq = seq_of(channel.position)
    header.channel = channel.id
    header.padding = 0


cdef inline void* begin_record(Channel* channel, const Instrument* instrument, int kind) noexcept nogil:
    cdef Header* header = append_record(&channel.shared.sink, kind)
    fill_header(header, channel, instrument.security_id, instrument.rpt_seq, instrument.transact_time)
    return header


cdef inline void fill_book(BookRecord* record, const Instrument* instrument, const Book* book) noexcept nogil:
    memset(&record.state, 0, <char*>&record.book - <char*>&record.state)
    record.state = NORMAL if instrument.state == NORMAL else IN_RECOVERY
    record.depth = instrument.depths[0]
    record.implied_depth = instrument.depths[1]
    copy_book(&record.book, book)


cdef inline bint can_reveal(const Channel* channel, const Instrument* instrument) noexcept nogil:
    return is_current(channel, instrument) and channel.arbiter.started and not channel.stall_reason


cdef inline void reveal_book(Book* out, const Channel* channel, const Instrument* instrument) noexcept nogil:
    """The rows of a recovering book that can be trusted: none, if a lost packet may have changed them."""
    if can_reveal(channel, instrument):
        copy_book(out, &instrument.book)
    else:
        forget_book(out, instrument.depths[0], instrument.depths[1])


cdef inline void publish_definition(Channel* channel, const Instrument* instrument) noexcept nogil:
    cdef DefinitionRecord* record
    if wants(channel, instrument, DEFINITION):
        record = <DefinitionRecord*>begin_record(channel, instrument, DEFINITION)
        record.header.transact_time = instrument.defined_at
        record.terms = instrument.terms


cdef inline void publish_state(Channel* channel, const Instrument* instrument, uint8_t reason) noexcept nogil:
    cdef StateRecord* record
    if wants(channel, instrument, STATE):
        record = <StateRecord*>begin_record(channel, instrument, STATE)
        record.state = instrument.state
        record.reason = reason
        memset(record.padding, 0, sizeof(record.padding))


cdef inline Outlined set_state(Channel* channel, Instrument* instrument, uint8_t state, uint8_t reason) noexcept nogil:
    cdef uint64_t now = channel.shared.now
    if instrument.state == state:
        return
    stir(&channel.instruments, instrument)
    leave_state(&channel.tally, instrument.state, instrument.reason, now - min(now, instrument.state_since))
    enter_state(&channel.tally, state, reason)
    instrument.state = state
    instrument.reason = reason
    instrument.state_since = now
    channel.shared.has_requests |= state == IN_RECOVERY
    publish_state(channel, instrument, reason)


cdef inline void publish_bbo(Channel* channel, const Instrument* instrument) noexcept nogil:
    cdef const Level* bid = instrument.published.rows + side_start(BIDS)
    cdef const Level* ask = instrument.published.rows + side_start(ASKS)
    cdef BboRecord* record = <BboRecord*>begin_record(channel, instrument, BBO)
    record.bid_price = bid.price
    record.bid_size = bid.size
    record.bid_orders = bid.orders
    record.ask_price = ask.price
    record.ask_size = ask.size
    record.ask_orders = ask.orders


cdef inline void publish_changes(
    Channel* channel, Instrument* instrument, const Book* book, bint always
) noexcept nogil:
    """Brings `published` up to `book`. Entries that cancel out within an event give no record."""
    cdef uint32_t rows = <uint32_t>ALL_ROWS if always else instrument.changed_rows
    cdef uint32_t differed = copy_rows(&instrument.published, book, rows)
    instrument.changed_rows = 0
    if wants(channel, instrument, BOOK) and (always or differed):
        fill_book(<BookRecord*>begin_record(channel, instrument, BOOK), instrument, book)
    if wants(channel, instrument, BBO) and (always or differed & TOP_ROWS) and instrument.state == NORMAL:
        publish_bbo(channel, instrument)


cdef inline void publish_partial(Channel* channel, Instrument* instrument) noexcept nogil:
    cdef Book unknown
    if can_reveal(channel, instrument):
        publish_changes(channel, instrument, &instrument.book, False)
    else:
        reveal_book(&unknown, channel, instrument)
        instrument.changed_rows = ALL_ROWS
        publish_changes(channel, instrument, &unknown, False)
        # The rows come back if the instrument proves to have lost nothing.
        instrument.changed_rows = ALL_ROWS
