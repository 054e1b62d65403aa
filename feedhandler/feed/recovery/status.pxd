# An instrument's trading status, and the groups and assets through which it may be told.

from libc.stdint cimport uint8_t, uint16_t, uint32_t, uint64_t
from libc.stdlib cimport realloc
from libc.string cimport memcmp, memset, strncpy

cimport mdp3_values as codes
from feedhandler.feed.publishing.details cimport publish_status, restate_status
from feedhandler.feed.recovery.current.details cimport confirm_statistics, confirm_status, doubt_statistics
from feedhandler.feed.recovery.current.details cimport doubt_status
from feedhandler.feed.recovery.current.holes cimport note_group_message
from feedhandler.feed.recovery.current.questions cimport is_since_loss
from feedhandler.feed.recovery.current.states cimport announce_flags, review_flags
from feedhandler.feed.recovery.statistics cimport clear_statistics, no_value, restate_statistic
from feedhandler.feed.state.channel cimport Channel, Scope
from feedhandler.feed.state.instrument cimport Details, HeldStatus, Instrument, Mark
from feedhandler.records.layout cimport CODE_LENGTH, DEFINITION_DELETE, RESTATED_SCOPE, SETTLEMENT, Status

cdef enum:
    MAX_SCOPES = 8192


cdef inline Scope* scope_for(Channel* channel, const char* group, const char* asset) noexcept nogil:
    """The entry for a group, or with an asset for that part of it. NULL past the limit; good until the next call."""
    cdef Scope wanted
    cdef Scope* grown
    cdef uint32_t index
    memset(&wanted, 0, sizeof(wanted))
    strncpy(wanted.codes, group, CODE_LENGTH)
    strncpy(&wanted.codes[<int>CODE_LENGTH], asset, CODE_LENGTH)
    for index in range(channel.scope_count):
        if memcmp(channel.scopes[index].codes, wanted.codes, sizeof(wanted.codes)) == 0:
            return channel.scopes + index
    if channel.scope_count == MAX_SCOPES:
        return NULL
    grown = <Scope*>realloc(channel.scopes, (channel.scope_count + 1) * sizeof(Scope))
    if grown == NULL:
        return NULL
    channel.scopes = grown
    grown[channel.scope_count] = wanted
    channel.scope_count += 1
    return grown + channel.scope_count - 1


cdef inline bint is_earlier(Mark one, Mark other) noexcept nogil:
    return one.position < other.position or one.position == other.position and one.serial < other.serial


cdef inline bint merge_status(HeldStatus* held, const HeldStatus* news) noexcept nogil:
    """Takes the parts that are no older than those held, and returns whether there were any."""
    cdef Status old = held.status
    cdef bint is_newest = not is_earlier(news.trading, held.trading)
    cdef bint sets_implied = news.status.implied_matching and not is_earlier(news.implied, held.implied)
    if is_newest:
        held.status = news.status
        held.status.trading_date = news.status.trading_date or old.trading_date
        if news.status.trading_status:
            held.trading = news.trading
        elif old.trading_status:
            held.status.trading_status, held.status.halt_reason = old.trading_status, old.halt_reason
    held.status.implied_matching = news.status.implied_matching if sets_implied else old.implied_matching
    if sets_implied:
        held.implied = news.implied
    return is_newest or sets_implied


cdef inline bint would_reopen(const Instrument* instrument, uint8_t trading_status) noexcept nogil:
    """A deleted instrument follows its group only in closing."""
    return instrument.details.terms.action == DEFINITION_DELETE and trading_status not in (
        0, codes.SecurityTradingStatus_TradingHalt, codes.SecurityTradingStatus_Close,
        codes.SecurityTradingStatus_NotAvailableForTrading, codes.SecurityTradingStatus_PostClose,
    )


cdef inline bint take_status(Instrument* instrument, const HeldStatus* news) noexcept nogil:
    if news.status.trading_status and not is_earlier(news.trading, instrument.details.status.trading):
        confirm_status(instrument, news.trading.position)
    return merge_status(&instrument.details.status, news)


cdef inline void apply_status(
    Channel* channel, Instrument* instrument, const HeldStatus* news, uint64_t time
) noexcept nogil:
    """For a message that covers the instrument."""
    cdef uint64_t position = news.trading.position
    cdef bint resets = news.status.event == codes.SecurityTradingEvent_ResetStatistics
    cdef bint is_taken = take_status(instrument, news)
    confirm_statistics(instrument, position if resets else 0, 0)
    cdef bint flags_changed = review_flags(channel, instrument)
    if resets:
        clear_statistics(channel, instrument, SETTLEMENT, instrument.rpt_seq, position)
    if is_taken or flags_changed:
        publish_status(channel, instrument, news.status.scope if is_taken else <uint8_t>RESTATED_SCOPE, time)


cdef inline void doubt_ungrouped(Channel* channel, const HeldStatus* news) noexcept nogil:
    """An instrument whose group is not known may be one that this message covers."""
    cdef bint sets_status = news.status.trading_status
    cdef bint resets = news.status.event == codes.SecurityTradingEvent_ResetStatistics
    cdef uint32_t index
    note_group_message(channel, news.trading.position * sets_status, news.trading.position * resets)
    if sets_status and channel.trusts_ungrouped_status or resets and channel.trusts_ungrouped_statistics:
        channel.trusts_ungrouped_status = channel.trusts_ungrouped_statistics = False
        for index in range(channel.instruments.count):
            if not channel.instruments.all[index].details.group:
                announce_flags(channel, channel.instruments.all[index])


cdef inline bint apply_group_status(
    Channel* channel, const char* group, const char* asset, const HeldStatus* news, uint64_t time
) noexcept nogil:
    """Returns whether it covered any instrument."""
    cdef Scope* scope = scope_for(channel, group, asset)
    cdef char code[CODE_LENGTH]
    cdef bint has_covered = False
    doubt_ungrouped(channel, news)
    if scope != NULL:
        merge_status(&scope.status, news)
        if news.status.event == codes.SecurityTradingEvent_ResetStatistics:
            scope.reset_position = max(scope.reset_position, news.trading.position)
    strncpy(code, asset, CODE_LENGTH)
    scope = scope_for(channel, group, b"")
    cdef Instrument* instrument = scope.members if scope != NULL else NULL
    while instrument != NULL:
        if not asset[0] or memcmp(instrument.details.terms.asset, code, CODE_LENGTH) == 0:
            has_covered = True
            if not would_reopen(instrument, news.status.trading_status):
                apply_status(channel, instrument, news, time)
        instrument = instrument.details.next_in_group
    return has_covered


cdef inline bint restore_status(Instrument* instrument, uint8_t trading_status, uint64_t position) noexcept nogil:
    """Takes a loop's word as of `position`, unless a message has come since. Returns whether the status changed."""
    cdef HeldStatus* held = &instrument.details.status
    cdef bint has_changed = trading_status != held.status.trading_status
    if not trading_status or is_earlier(Mark(position, 0), held.trading):
        return False
    held.trading = Mark(position, 0)
    confirm_status(instrument, position)
    if has_changed:
        held.status = Status(0, trading_status, 0, 0, held.status.implied_matching, RESTATED_SCOPE, 0)
    return has_changed


cdef inline bint restore_trading_date(Instrument* instrument, uint16_t date) noexcept nogil:
    cdef Status* status = &instrument.details.status.status
    cdef bint is_later = status.trading_status and date > status.trading_date
    if is_later:
        status.trading_date = date
    return is_later


cdef inline void clear_status(Channel* channel, Instrument* instrument) noexcept nogil:
    cdef HeldStatus* held = &instrument.details.status
    cdef bint had_status = held.status.trading_status
    memset(held, 0, sizeof(HeldStatus))
    doubt_status(instrument)
    if review_flags(channel, instrument) or had_status:
        restate_status(channel, instrument)


cdef inline void inherit_status(Channel* channel, Instrument* instrument) noexcept nogil:
    """Takes on what has been said of its group and its asset since the last hole."""
    cdef Details* details = instrument.details
    cdef bint has_changed = False
    cdef const Scope* scope
    cdef HeldStatus news
    cdef int index
    details.awaits_group_status = False
    for index in range(2):
        scope = scope_for(channel, details.terms.group, <char*>details.terms.asset if index else <char*>b"")
        if scope == NULL:
            continue
        news = scope.status
        if not is_since_loss(channel, news.trading.position):
            details.awaits_group_status |= news.status.trading_status != 0
            news.status.trading_status = news.trading.position = 0
        if would_reopen(instrument, news.status.trading_status):
            continue
        if news.status.trading_status or news.status.implied_matching:
            has_changed |= take_status(instrument, &news)
    if review_flags(channel, instrument) or has_changed:
        restate_status(channel, instrument)


cdef inline void leave_group(Channel* channel, Instrument* instrument) noexcept nogil:
    cdef Details* details = instrument.details
    if not details.group:
        return
    if details.previous_in_group != NULL:
        details.previous_in_group.details.next_in_group = details.next_in_group
    else:
        channel.scopes[details.group - 1].members = details.next_in_group
    if details.next_in_group != NULL:
        details.next_in_group.details.previous_in_group = details.previous_in_group
    details.group = details.awaits_group_status = 0


cdef inline void inherit_reset(Channel* channel, Instrument* instrument, uint64_t position) noexcept nogil:
    """Its group's statistics were reset at `position`, before it was known to belong."""
    cdef Details* details = instrument.details
    cdef bint is_unsure = False
    cdef int statistic
    if not position:
        return
    for statistic in range(SETTLEMENT):
        if details.statistic_positions[statistic] < position:
            restate_statistic(channel, instrument, statistic, no_value(instrument.rpt_seq))
            details.statistic_positions[statistic] = position
        elif details.statistic_positions[statistic] == position:
            is_unsure |= details.statistics[statistic].is_set
    if is_unsure:
        doubt_statistics(channel, instrument, False)
    else:
        confirm_statistics(instrument, position, 0)


cdef inline void join_group(Channel* channel, Instrument* instrument) noexcept nogil:
    cdef Details* details = instrument.details
    cdef Scope* group = scope_for(channel, details.terms.group, b"")
    if group == NULL:
        return
    details.group = group - channel.scopes + 1
    details.previous_in_group, details.next_in_group = NULL, group.members
    if group.members != NULL:
        group.members.details.previous_in_group = instrument
    group.members = instrument
    cdef uint64_t reset_position = group.reset_position
    cdef const Scope* asset = scope_for(channel, details.terms.group, details.terms.asset)
    inherit_reset(channel, instrument, max(reset_position, asset.reset_position if asset != NULL else 0))
    inherit_status(channel, instrument)


cdef inline void forget_groups(Channel* channel) noexcept nogil:
    cdef uint32_t index
    for index in range(channel.instruments.count):
        leave_group(channel, channel.instruments.all[index])
    channel.scope_count = 0
