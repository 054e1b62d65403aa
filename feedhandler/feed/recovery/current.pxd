# What is current, and why. Other files ask here, and tell here what they have learned; none sets these fields.
#
# Each fact about an instrument was last confirmed at some position in the feed. It is current if no packet after
# that position is missing. docs/recovery.md gives the rules in words.

from libc.stdint cimport uint8_t, uint32_t, uint64_t

from feedhandler.book.levels cimport ALL_ROWS, ALL_SIDES, OUTRIGHT_SIDES, clear_book, forget_sides, is_empty_book
from feedhandler.book.levels cimport is_fully_known
from feedhandler.book.orders cimport clear_orders
from feedhandler.book.pushes cimport clear_pushes, deepest_push
from feedhandler.book.rows cimport MAX_DEPTH
from feedhandler.feed.publishing.books cimport publish_bbo, publish_state, publish_withdrawal
from feedhandler.feed.publishing.details cimport restate_status
from feedhandler.feed.publishing.orders cimport publish_order_state, restate_orders
from feedhandler.feed.state.cache cimport Chain, Entry
from feedhandler.feed.state.channel cimport Channel, ChannelProof, touch, wake_at
from feedhandler.feed.state.counters cimport enter_state, leave_state
from feedhandler.feed.state.holes cimport Hole, first_hole_after, newest_missing, rule_out_resets
from feedhandler.feed.state.instrument cimport Anchor, Instrument, OrderBook, OrderProof, Proof, Recovery
from feedhandler.feed.state.instrument_table cimport drop_anchor, stir
from feedhandler.feed.state.order_log cimport OrderChain
from feedhandler.feed.state.positions cimport one_minute
from feedhandler.hints cimport Outlined
from feedhandler.records.layout cimport DEFINITION_DELETE, DEFINITION_UNCONFIRMED, GAP_FILLED, IN_RECOVERY, LATE_JOIN
from feedhandler.records.layout cimport NO_LEVELS, NORMAL, RESET, RESTART, SNAPSHOT, START, UNANNOUNCED, Terms

cdef enum:
    # The most entries with an RptSeq that fit in a packet.
    ENTRIES_PER_PACKET = 92


cdef inline bint is_since_loss(const Channel* channel, uint64_t position) noexcept nogil:
    return position >= max(channel.proof.lost_through, <uint64_t>1)


cdef inline bint is_live(const Channel* channel) noexcept nogil:
    return channel.arbiter.started and not channel.proof.stall_reason


cdef inline bint is_current(const Channel* channel, const Instrument* instrument) noexcept nogil:
    """Whether its known rows are the exchange's."""
    return instrument.position >= channel.proof.lost_through


cdef inline bint may_have_missed_reset(const Channel* channel, const Instrument* instrument) noexcept nogil:
    """A reset follows a failure at the exchange, so it cannot share a packet with what a snapshot holds."""
    cdef const Proof* proof = &instrument.proof
    cdef uint64_t named = proof.basis_position if proof.basis == SNAPSHOT and proof.is_exact else 0
    return max(instrument.position, named) < channel.proof.reset_barrier


cdef inline bint is_confirmed(const Channel* channel, const Instrument* instrument) noexcept nogil:
    return is_since_loss(channel, instrument.proof.definition)


cdef inline bint has_ended(const Channel* channel, const Terms* terms) noexcept nogil:
    return terms.action == DEFINITION_DELETE or 0 < terms.expiration_time < channel.sending_time


cdef inline bint has_identity(const Channel* channel, const Instrument* instrument) noexcept nogil:
    """Whether the id still names what its definition says. It can be reused only once that has ended, a day later."""
    if not instrument.proof.definition or is_confirmed(channel, instrument):
        return True
    if instrument.proof.may_be_reused or instrument.proof.definition < channel.proof.reuse_barrier:
        return False
    return not has_ended(channel, &instrument.details.terms)


cdef inline bint is_leftover(const Channel* channel, const Instrument* instrument) noexcept nogil:
    """It is from an earlier week, and this one has neither defined it nor used it."""
    return instrument.proof.week != channel.proof.week and instrument.rpt_seq == 0


cdef inline bint is_exactly_empty(const Instrument* instrument) noexcept nogil:
    return instrument.proof.is_exact and is_empty_book(&instrument.book)


cdef inline bint has_doubtful_rows(const Instrument* instrument) noexcept nogil:
    return not instrument.depth.is_known and deepest_push(&instrument.depth.pushes) > instrument.depth.proven


cdef inline int kept_depth(const Instrument* instrument) noexcept nogil:
    return instrument.depths[0] if instrument.depth.is_known else <int>MAX_DEPTH


cdef inline bint knows_status(const Channel* channel, const Instrument* instrument) noexcept nogil:
    cdef uint64_t position = instrument.proof.status
    return is_since_loss(channel, position) and (
        instrument.details.group or position > channel.proof.group_status_position
    )


cdef inline bint knows_statistics(const Channel* channel, const Instrument* instrument) noexcept nogil:
    cdef uint64_t session = instrument.proof.session_statistics
    return is_since_loss(channel, min(session, instrument.proof.daily_statistics)) and (
        instrument.details.group or session > channel.proof.group_reset_position
    )


cdef inline bint is_checking(const Channel* channel, uint64_t recovered_at) noexcept nogil:
    """Whether a snapshot may soon come to check a recovered book against."""
    return channel.shared.now < max(channel.snapshots.heard_at, recovered_at) + one_minute()


# What the records say.

cdef inline bint review_flags(Channel* channel, Instrument* instrument) noexcept nogil:
    """Returns whether a reader must be told of a change."""
    cdef bint is_sure = is_live(channel) and has_identity(channel, instrument)
    cdef bint status = is_sure and knows_status(channel, instrument)
    cdef bint statistics = is_sure and knows_statistics(channel, instrument)
    cdef bint has_changed = status != instrument.status_is_current or statistics != instrument.statistics_are_current
    instrument.status_is_current, instrument.statistics_are_current = status, statistics
    if status or statistics:
        stir(&channel.instruments, instrument)
        if not instrument.details.group:
            channel.trusts_ungrouped_status |= status
            channel.trusts_ungrouped_statistics |= statistics
    return has_changed and instrument.state != UNANNOUNCED


cdef inline Outlined announce_flags(Channel* channel, Instrument* instrument) noexcept nogil:
    if review_flags(channel, instrument):
        restate_status(channel, instrument)


cdef inline Outlined set_state(Channel* channel, Instrument* instrument, uint8_t state, uint8_t reason) noexcept nogil:
    cdef Recovery* recovery = &instrument.recovery
    cdef uint64_t now = channel.shared.now
    if instrument.state == state:
        return
    stir(&channel.instruments, instrument)
    leave_state(&channel.states, instrument.state, recovery.reason, now - min(now, recovery.state_since))
    enter_state(&channel.states, state, reason)
    instrument.state = state
    instrument.is_plain = instrument.proof.is_lone_snapshot = False
    instrument.is_quoted |= state == NORMAL
    recovery.reason = reason
    recovery.state_since = now
    channel.shared.has_requests |= state == IN_RECOVERY
    publish_state(channel, instrument, reason)


cdef inline void set_quote(Channel* channel, Instrument* instrument, bint stands, bint has_changed) noexcept nogil:
    """A quote that stands is the top of `published`."""
    if stands and (has_changed or not instrument.is_quoted):
        publish_bbo(channel, instrument)
    elif instrument.is_quoted and not stands:
        publish_withdrawal(channel, instrument)
    instrument.is_quoted = stands


cdef inline void set_plain(Instrument* instrument, bint is_plain) noexcept nogil:
    instrument.is_plain = is_plain


cdef inline void review(Channel* channel, Instrument* instrument) noexcept nogil:
    """Has all that is known of it weighed again when the event ends."""
    set_plain(instrument, False)
    touch(channel, instrument)


cdef inline void await_definition(Channel* channel, Instrument* instrument, bint awaits) noexcept nogil:
    channel.awaiting_definition_count += awaits - instrument.proof.awaits_definition
    instrument.proof.awaits_definition = awaits


# The rows.

cdef inline void advance_book(Instrument* instrument, const Entry* entry, uint64_t transact_time) noexcept nogil:
    instrument.rpt_seq = entry.rpt_seq
    instrument.position = entry.position
    instrument.transact_time = transact_time


cdef inline void set_whole(Instrument* instrument, uint8_t basis, uint32_t rpt_seq, uint64_t position) noexcept nogil:
    """Every row has just been given a known value, which was the exchange's at this RptSeq and position."""
    cdef Proof* proof = &instrument.proof
    proof.is_exact = True
    proof.basis, proof.basis_rpt_seq, proof.basis_position = basis, rpt_seq, position
    proof.is_unchecked = basis not in (START, RESET, RESTART, GAP_FILLED)
    proof.rpt_seq_is_open = proof.is_lone_snapshot = False
    instrument.recovery.cure = basis
    instrument.changed_rows = ALL_ROWS
    instrument.unchecked_sides = 0


cdef inline void set_joined(
    Channel* channel, Instrument* instrument, const Anchor* anchor, uint64_t covered, bint stands_alone
) noexcept nogil:
    """Its rows have been rebuilt from an anchor, and from any entries since."""
    if anchor.source:
        set_whole(instrument, anchor.source, anchor.rpt_seq, anchor.position)
    else:
        instrument.proof.is_exact = is_fully_known(&instrument.book)
        instrument.changed_rows = ALL_ROWS
    instrument.proof.rows_since = covered if anchor.source else 0
    if stands_alone:
        instrument.rpt_seq = anchor.rpt_seq
    instrument.position = max(instrument.position, covered)
    instrument.transact_time = max(instrument.transact_time, anchor.transact_time)
    instrument.proof.is_lone_snapshot = stands_alone and anchor.source == SNAPSHOT
    stir(&channel.instruments, instrument)


cdef inline void forget_history(Channel* channel, Instrument* instrument, uint64_t valid_from) noexcept nogil:
    """Nothing from before `valid_from` will be joined to its book."""
    instrument.recovery.chain = Chain(0, 0)
    instrument.proof.valid_from = valid_from
    cdef const Anchor* anchor = instrument.recovery.anchor
    if anchor != NULL and not (anchor.source == SNAPSHOT and anchor.position > channel.position):
        drop_anchor(&channel.instruments, instrument)


cdef inline void set_valid_from(Instrument* instrument, uint64_t position) noexcept nogil:
    instrument.proof.valid_from = position


cdef inline Outlined start_empty(
    Channel* channel, Instrument* instrument, uint8_t reason, uint32_t rpt_seq, uint64_t position, bint rpt_seq_is_open
) noexcept nogil:
    cdef Recovery* recovery = &instrument.recovery
    clear_book(&instrument.book)
    clear_pushes(&instrument.depth.pushes)
    set_whole(instrument, reason, rpt_seq, position)
    forget_history(channel, instrument, instrument.proof.valid_from)
    instrument.proof.rpt_seq_is_open = rpt_seq_is_open
    instrument.rpt_seq = rpt_seq
    instrument.position = instrument.proof.rows_since = position
    recovery.first_book_position = recovery.earlier_book_position = recovery.last_book_position = 0
    review(channel, instrument)


cdef inline Outlined lose_rows(Channel* channel, Instrument* instrument, int sides, uint8_t reason) noexcept nogil:
    forget_sides(&instrument.book, sides, kept_depth(instrument), instrument.depths[1])
    instrument.proof.is_exact = instrument.proof.is_lone_snapshot = False
    instrument.changed_rows = ALL_ROWS
    instrument.unchecked_sides &= ~sides
    set_state(channel, instrument, IN_RECOVERY, reason)
    if sides & OUTRIGHT_SIDES:
        clear_pushes(&instrument.depth.pushes)
        set_quote(channel, instrument, False, False)
    review(channel, instrument)


cdef inline void lose_book(
    Channel* channel, Instrument* instrument, uint8_t reason, uint32_t rpt_seq, uint64_t position
) noexcept nogil:
    """From here, rows are revealed afresh by the entries after `rpt_seq`."""
    lose_rows(channel, instrument, ALL_SIDES, reason)
    instrument.rpt_seq = rpt_seq
    instrument.proof.rows_since = position


cdef inline void note_entry(Instrument* instrument, bint crosses_hole) noexcept nogil:
    instrument.proof.is_lone_snapshot = False
    instrument.proof.is_unchecked |= crosses_hole


cdef inline void set_checked(Instrument* instrument) noexcept nogil:
    instrument.proof.is_unchecked = False


# Definition, status and statistics.

cdef inline void confirm_definition(Channel* channel, Instrument* instrument, uint64_t position) noexcept nogil:
    instrument.proof.definition = max(instrument.proof.definition, position)
    if position >= channel.proof.week_position:
        note_active(channel, instrument)
    if is_confirmed(channel, instrument):
        instrument.proof.may_be_reused = False


cdef inline void note_active(const Channel* channel, Instrument* instrument) noexcept nogil:
    instrument.proof.week = channel.proof.week


cdef inline void unconfirm_definition(Instrument* instrument) noexcept nogil:
    instrument.proof.definition = 0


cdef inline void doubt_identity(Channel* channel, Instrument* instrument) noexcept nogil:
    instrument.proof.may_be_reused = not is_confirmed(channel, instrument)


cdef inline void confirm_status(Instrument* instrument, uint64_t position) noexcept nogil:
    if position > instrument.proof.disowned_through:
        instrument.proof.status = max(instrument.proof.status, position)


cdef inline void confirm_statistics(Instrument* instrument, uint64_t session, uint64_t daily) noexcept nogil:
    cdef Proof* proof = &instrument.proof
    proof.session_statistics = max(proof.session_statistics, session * (session > proof.disowned_through))
    proof.daily_statistics = max(proof.daily_statistics, daily * (daily > proof.disowned_through))


cdef inline void set_disowned(Instrument* instrument, uint64_t position, uint64_t time) noexcept nogil:
    instrument.proof.disowned_through, instrument.proof.disowned_time = position, time


cdef inline void doubt_status(Instrument* instrument) noexcept nogil:
    instrument.proof.status = 0


cdef inline void doubt_statistics(Channel* channel, Instrument* instrument, bint daily_too) noexcept nogil:
    instrument.proof.session_statistics = 0
    if daily_too:
        instrument.proof.daily_statistics = 0
    channel.snapshots.wanted_position = channel.position
    channel.shared.has_requests = True


cdef inline void withdraw_flags(Channel* channel, Instrument* instrument) noexcept nogil:
    instrument.proof.status = instrument.proof.session_statistics = 0
    announce_flags(channel, instrument)


cdef inline void begin_instrument(Channel* channel, Instrument* instrument) noexcept nogil:
    """An instrument never seen has had no book, status or statistics, as far as the channel has been heard."""
    cdef const ChannelProof* proof = &channel.proof
    instrument.state = UNANNOUNCED
    instrument.proof.week = proof.week
    start_empty(channel, instrument, proof.blank_reason, 0, proof.blank_position, proof.blank_rpt_seq_is_open)
    confirm_status(instrument, 0 if channel.expects_definitions else proof.opening_position)
    confirm_statistics(instrument, proof.blank_position, max(proof.week_position, proof.cleared_position))
    if instrument.orders != NULL:
        instrument.orders.state = UNANNOUNCED
        set_orders_empty(instrument.orders, proof.blank_reason, proof.blank_position)


# Orders. With no RptSeq, any hole spoils them.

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


# The channel.

cdef inline void begin_channel(Channel* channel) noexcept nogil:
    cdef ChannelProof* proof = &channel.proof
    proof.blank_position = proof.week_position = proof.join_position = proof.definitions_position = channel.position
    proof.opening_position = channel.position
    proof.blank_reason = START


cdef inline void set_first_time(Channel* channel, uint64_t sending_time) noexcept nogil:
    channel.proof.first_time = sending_time


cdef inline void doubt_opening(Channel* channel) noexcept nogil:
    """An instrument trades that was never defined, so packet 1 may have followed a reset in mid-week."""
    channel.proof.opening_position = 0


cdef inline void set_stall(Channel* channel, uint8_t reason) noexcept nogil:
    channel.proof.stall_reason = reason


cdef inline void note_hole(Channel* channel, const Hole* hole, uint8_t reason) noexcept nogil:
    cdef ChannelProof* proof = &channel.proof
    cdef uint64_t unconfirmed_since = first_hole_after(&channel.arbiter.holes, proof.definitions_position).start_time
    proof.lost_through = proof.reset_barrier = proof.used_through = hole.last
    proof.used_entries = proof.stall_reason = 0
    proof.loss_reason = reason
    if reason == LATE_JOIN:
        proof.join_position = proof.definitions_position = hole.last
    elif reason == DEFINITION_UNCONFIRMED:
        proof.reuse_barrier = hole.last
        proof.week_position, proof.week_time = channel.position, hole.resumed_time
        # With no pause, the numbers may have started again after a reset that was lost.
        proof.opening_position = channel.position * (hole.resumed_time >= hole.start_time + one_minute())
        proof.week += 1
    elif channel.definitions.is_heard and hole.resumed_time > unconfirmed_since + one_minute():
        # With no definition loop to end the doubt, an id is taken to keep its meaning.
        proof.reuse_barrier = hole.last


cdef inline void lower_reset_barrier(Channel* channel, uint64_t clean_after) noexcept nogil:
    channel.proof.reset_barrier = rule_out_resets(&channel.arbiter.holes, clean_after)
    if channel.behind.count:
        wake_at(channel, 0)


cdef inline void count_used_entries(Channel* channel, const Entry* first) noexcept nogil:
    """Takes an instrument's first entry since a hole. Packets too few for all those before it held no reset."""
    cdef ChannelProof* proof = &channel.proof
    if first.position > proof.used_through and first.rpt_seq > 1:
        proof.used_entries += first.rpt_seq - 1
        if proof.used_through - (proof.used_entries - 1) // ENTRIES_PER_PACKET < proof.reset_barrier:
            lower_reset_barrier(channel, proof.used_through - (proof.used_entries - 1) // ENTRIES_PER_PACKET)


cdef inline void note_filled_holes(Channel* channel) noexcept nogil:
    channel.proof.lost_through = newest_missing(&channel.arbiter.holes)
    channel.proof.reuse_barrier = min(channel.proof.reuse_barrier, channel.proof.lost_through)


cdef inline void confirm_all_definitions(Channel* channel) noexcept nogil:
    channel.proof.definitions_position = channel.position


cdef inline void note_group_message(Channel* channel, uint64_t status, uint64_t statistics_reset) noexcept nogil:
    channel.proof.group_status_position = max(channel.proof.group_status_position, status)
    channel.proof.group_reset_position = max(channel.proof.group_reset_position, statistics_reset)


cdef inline void set_blank(Channel* channel, uint8_t reason, uint64_t position, bint rpt_seq_is_open) noexcept nogil:
    if position >= channel.proof.blank_position:
        channel.proof.blank_position, channel.proof.blank_reason = position, reason
        channel.proof.blank_rpt_seq_is_open = rpt_seq_is_open


cdef inline void set_cleared(Channel* channel, uint64_t position, uint64_t sent_at, uint64_t event_time) noexcept nogil:
    channel.proof.cleared_position = position
    channel.proof.cleared_sending_time, channel.proof.cleared_transact_time = sent_at, event_time
