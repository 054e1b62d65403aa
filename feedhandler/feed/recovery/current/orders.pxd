# Since when an order book is known. With no RptSeq, any hole spoils it.

from libc.stdint cimport uint8_t, uint64_t

from feedhandler.book.orders cimport clear_orders
from feedhandler.feed.publishing.orders cimport publish_order_state, restate_orders
from feedhandler.feed.recovery.current.questions cimport has_identity
from feedhandler.feed.state.channel cimport Channel
from feedhandler.feed.state.instrument cimport Instrument, OrderBook, OrderProof
from feedhandler.feed.state.instrument_table cimport stir
from feedhandler.feed.state.order_log cimport OrderChain
from feedhandler.hints cimport Outlined
from feedhandler.records.layout cimport IN_RECOVERY, NO_LEVELS, NORMAL, SNAPSHOT


cdef inline bint are_orders_provable(const Channel* channel, const Instrument* instrument) noexcept nogil:
    """Whether the table, with its cached entries, is the exchange's."""
    cdef const OrderProof* proof = &instrument.orders.proof
    return (proof.is_exact and proof.position >= channel.proof.lost_through and not channel.proof.stall_reason
            and has_identity(channel, instrument))


cdef inline void skip_orders_through(OrderBook* book, uint64_t position) noexcept nogil:
    """Its entries up to here are not all in the cache."""
    book.proof.cached_after = max(book.proof.cached_after, position)
    book.proof.uncached_time = book.transact_time


cdef inline void set_orders_empty(OrderBook* book, uint8_t reason, uint64_t position) noexcept nogil:
    clear_orders(&book.table)
    book.proof = OrderProof(True, False, position, position, 0)
    book.has_anchor = False
    book.chain = OrderChain(0, 0)
    book.cure = reason


cdef inline Outlined set_order_state(
    Channel* channel, Instrument* instrument, uint8_t state, uint8_t reason
) noexcept nogil:
    cdef OrderBook* book = instrument.orders
    if book.state == state:
        return
    stir(&channel.instruments, instrument)
    if NORMAL in (book.state, state):
        book.proof.is_exact = True
        book.proof.is_unchecked |= state == NORMAL and reason in (SNAPSHOT, NO_LEVELS)
        book.proof.position = channel.position
        book.chain = OrderChain(0, 0)
        skip_orders_through(book, channel.position)
    channel.recovering_order_books += (state == IN_RECOVERY) - (book.state == IN_RECOVERY)
    channel.shared.has_requests = True
    book.state = state
    book.reason = reason
    publish_order_state(channel, instrument, reason)
    if state == NORMAL:
        book.has_anchor = False
        clear_orders(&book.anchor)
        restate_orders(channel, instrument)


cdef inline void lose_orders(Channel* channel, Instrument* instrument, uint8_t reason) noexcept nogil:
    set_order_state(channel, instrument, IN_RECOVERY, reason)
    instrument.orders.proof.is_exact = False
    clear_orders(&instrument.orders.table)


cdef inline void set_orders_checked(OrderBook* book) noexcept nogil:
    book.proof.is_unchecked = False
