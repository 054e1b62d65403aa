"""Writes a batch as JSON Lines, in the order that its records happened."""

from cpython.bytearray cimport PyByteArray_AS_STRING, PyByteArray_FromStringAndSize, PyByteArray_Resize
from libc.stdint cimport uint8_t, uint32_t

from feedhandler.book.levels cimport ASKS, BIDS, IMPLIED_ASKS, IMPLIED_BIDS, Book, Level, is_filled, side_capacity
from feedhandler.book.levels cimport set_row, side_start
from feedhandler.outputs.text.json_values cimport put, put_count, put_date, put_flag, put_price, put_signed, put_string
from feedhandler.outputs.text.json_values cimport put_unsigned
from feedhandler.records.book_rows cimport load_rows
from feedhandler.records.cursor cimport Cursor, next_record, open_batch
from feedhandler.records.layout cimport BBO, BOOK, DEFINITION, FILL, ORDER, ORDER_STATE, QUOTE_REQUEST
from feedhandler.records.layout cimport STATE, STATISTIC, STATUS, TRADE, AuditRecord, BboRecord, BookRecord
from feedhandler.records.layout cimport DefinitionRecord, FillRecord, Header, Leg, OrderRecord, QuoteRequestRecord
from feedhandler.records.layout cimport StateRecord, StatisticRecord, StatusRecord, Terms, TradeRecord

from feedhandler.outputs.formats import RECORD_FORMAT
from feedhandler.records import enums
from feedhandler.records.batch import size_of

cdef enum:
    # No line is this many times as long as its record.
    EXPANSION = 10


cdef struct Labels:
    const char* json[256]


cdef list label_owners = []


cdef Labels labels_of(members):
    """The JSON for each value of a coded field. One that has no name stays a number."""
    cdef Labels labels
    cdef bytes text
    names = {member if isinstance(member, int) else at: str(member) for at, member in enumerate(members)}
    for value in range(256):
        text = (f'"{names[value]}"' if value in names else str(value)).encode()
        label_owners.append(text)
        labels.json[value] = text
    return labels


cdef Labels TYPES = labels_of(enums.KINDS)
cdef Labels STATES = labels_of(enums.State)
cdef Labels REASONS = labels_of(enums.Reason)
cdef Labels AGGRESSORS = labels_of(enums.Aggressor)
cdef Labels ACTIONS = labels_of(enums.TradeAction)
cdef Labels DEFINITION_ACTIONS = labels_of(enums.DefinitionAction)
cdef Labels PUTS_OR_CALLS = labels_of(enums.PutOrCall)
cdef Labels CLASSES = labels_of(enums.InstrumentClass)
cdef Labels LEG_SIDES = labels_of(enums.LegSide)
cdef Labels SIDES = labels_of(enums.Side)
cdef Labels ORDER_ACTIONS = labels_of(enums.OrderAction)
cdef Labels STATISTICS = labels_of(enums.Statistic)
cdef Labels TRADING_STATUSES = labels_of(enums.TradingStatus)
cdef Labels HALT_REASONS = labels_of(enums.HaltReason)
cdef Labels EVENTS = labels_of(enums.TradingEvent)
cdef Labels IMPLIED_MATCHINGS = labels_of(enums.ImpliedMatching)
cdef Labels SCOPES = labels_of(enums.Scope)
cdef Labels REQUEST_SIDES = labels_of(enums.RequestSide)
cdef Labels AUDIT_BASES = labels_of(enums.AuditBasis)
cdef int FORMAT = RECORD_FORMAT


cdef char* put_header(char* out, int kind, const Header* header) noexcept nogil:
    out = put(put(out, b'{"type":'), TYPES.json[kind])
    out = put_unsigned(put(out, b',"format":'), FORMAT)
    out = put_count(put(out, b',"channel":'), <int>header.channel or -1)
    out = put_signed(put(out, b',"security_id":'), header.security_id)
    out = put_unsigned(put(out, b',"rpt_seq":'), header.rpt_seq)
    out = put_unsigned(put(out, b',"packet_seq":'), header.packet_seq)
    out = put_unsigned(put(out, b',"transact_time":'), header.transact_time)
    out = put_unsigned(put(out, b',"sending_time":'), header.sending_time)
    return put_unsigned(put(out, b',"receive_time":'), header.receive_time)


cdef char* put_level(char* out, const Level* level, bint has_orders) noexcept nogil:
    if not is_filled(level):
        return put(out, b"null")
    out = put_price(put(out, b"["), level.price)
    out = put_count(put(out, b","), level.size)
    if has_orders:
        out = put_count(put(out, b","), level.orders)
    return put(out, b"]")


cdef char* put_side(char* out, const Book* book, int side) noexcept nogil:
    cdef const Level* rows = book.rows + side_start(side)
    cdef int index
    out = put(out, b"[")
    for index in range(side_capacity(side)):
        if rows[index].known and not is_filled(rows + index):
            break
        out = put_level(put(out, b",") if index else out, rows + index, side < IMPLIED_BIDS)
    return put(out, b"]")


cdef char* put_current(char* out, bint status, bint statistics) noexcept nogil:
    out = put_flag(put(out, b',"status_is_current":'), status)
    return put_flag(put(out, b',"statistics_are_current":'), statistics)


cdef char* put_book(char* out, const BookRecord* record) noexcept nogil:
    cdef Book book
    load_rows(&book, record)
    out = put(put(out, b',"state":'), STATES.json[record.state])
    out = put_side(put(out, b',"bids":'), &book, BIDS)
    out = put_side(put(out, b',"asks":'), &book, ASKS)
    out = put_side(put(out, b',"implied_bids":'), &book, IMPLIED_BIDS)
    out = put_side(put(out, b',"implied_asks":'), &book, IMPLIED_ASKS)
    return put_current(out, record.status_is_current, record.statistics_are_current)


cdef char* put_bbo(char* out, const BboRecord* record) noexcept nogil:
    cdef Level level
    set_row(&level, record.bid_price, record.bid_size, record.bid_orders, True)
    out = put_level(put(out, b',"bid":'), &level, True)
    set_row(&level, record.ask_price, record.ask_size, record.ask_orders, True)
    out = put_level(put(out, b',"ask":'), &level, True)
    out = put(put(out, b',"state":'), STATES.json[record.state])
    return put_current(out, record.status_is_current, record.statistics_are_current)


cdef char* put_trade(char* out, const TradeRecord* record) noexcept nogil:
    out = put_price(put(out, b',"price":'), record.price)
    out = put_count(put(out, b',"size":'), record.size)
    out = put_count(put(out, b',"orders":'), record.orders)
    out = put(put(out, b',"aggressor":'), AGGRESSORS.json[record.aggressor])
    out = put(put(out, b',"action":'), ACTIONS.json[record.action])
    out = put_count(put(out, b',"trade_id":'), record.trade_id)
    out = put_flag(put(out, b',"late":'), record.late)
    return put_flag(put(out, b',"restated":'), record.restated)


cdef char* put_state(char* out, const StateRecord* record, bint is_for_orders) noexcept nogil:
    out = put(put(out, b',"state":'), STATES.json[record.state])
    out = put(put(out, b',"reason":'), REASONS.json[record.reason])
    return out if is_for_orders else put_current(out, record.status_is_current, record.statistics_are_current)


cdef char* put_terms(char* out, const Terms* terms) noexcept nogil:
    out = put(put(out, b',"action":'), DEFINITION_ACTIONS.json[terms.action])
    out = put_string(put(out, b',"symbol":'), terms.symbol, sizeof(terms.symbol))
    out = put_string(put(out, b',"group":'), terms.group, sizeof(terms.group))
    out = put_string(put(out, b',"asset":'), terms.asset, sizeof(terms.asset))
    out = put_string(put(out, b',"security_type":'), terms.security_type, sizeof(terms.security_type))
    out = put_string(put(out, b',"currency":'), terms.currency, sizeof(terms.currency))
    out = put_price(put(out, b',"display_factor":'), terms.display_factor)
    out = put_price(put(out, b',"tick":'), terms.tick)
    out = put_unsigned(put(out, b',"tick_rule":'), terms.tick_rule)
    out = put_unsigned(put(out, b',"main_fraction":'), terms.main_fraction)
    out = put_unsigned(put(out, b',"sub_fraction":'), terms.sub_fraction)
    out = put_unsigned(put(out, b',"fraction_digits":'), terms.fraction_digits)
    out = put_price(put(out, b',"strike_price":'), terms.strike_price)
    out = put(put(out, b',"put_or_call":'), PUTS_OR_CALLS.json[terms.put_or_call])
    out = put_unsigned(put(out, b',"expiration_time":'), terms.expiration_time)
    out = put_unsigned(put(out, b',"depth":'), terms.depth)
    out = put_unsigned(put(out, b',"implied_depth":'), terms.implied_depth)
    out = put(put(out, b',"instrument_class":'), CLASSES.json[terms.instrument_class])
    out = put_string(put(out, b',"sub_type":'), terms.sub_type, sizeof(terms.sub_type))
    out = put_string(put(out, b',"exchange":'), terms.exchange, sizeof(terms.exchange))
    out = put_string(put(out, b',"match_algorithm":'), terms.match_algorithm, sizeof(terms.match_algorithm))
    out = put_flag(put(out, b',"is_user_defined":'), terms.is_user_defined)
    out = put_flag(put(out, b',"is_inverted":'), terms.is_inverted)
    out = put_unsigned(put(out, b',"maturity_month":'), terms.maturity_month)
    out = put_unsigned(put(out, b',"maturity_day":'), terms.maturity_day)
    out = put_unsigned(put(out, b',"maturity_week":'), terms.maturity_week)
    out = put_unsigned(put(out, b',"activation_time":'), terms.activation_time)
    out = put_price(put(out, b',"contract_size":'), terms.contract_size)
    out = put_string(put(out, b',"unit":'), terms.unit, sizeof(terms.unit))
    out = put_price(put(out, b',"point_value":'), terms.point_value)
    out = put_price(put(out, b',"tick_value":'), terms.tick_value)
    out = put_unsigned(put(out, b',"min_order_size":'), terms.min_order_size)
    out = put_unsigned(put(out, b',"max_order_size":'), terms.max_order_size)
    out = put_string(put(out, b',"underlying_symbol":'), terms.underlying_symbol, sizeof(terms.underlying_symbol))
    out = put(out, b',"underlying_id":')
    return put_signed(out, terms.underlying_id) if terms.underlying_id else put(out, b"null")


cdef char* put_legs(char* out, const Leg* legs, uint32_t count) noexcept nogil:
    cdef uint32_t index
    out = put(out, b',"legs":[')
    for index in range(count):
        out = put_signed(put(put(out, b",") if index else out, b'{"security_id":'), legs[index].security_id)
        out = put(put(out, b',"side":'), LEG_SIDES.json[legs[index].side])
        out = put_signed(put(out, b',"ratio":'), legs[index].ratio)
        out = put_price(put(out, b',"price":'), legs[index].price)
        out = put(put_price(put(out, b',"delta":'), legs[index].delta), b"}")
    return put(out, b"]")


cdef char* put_order(char* out, const OrderRecord* record) noexcept nogil:
    out = put(put(out, b',"action":'), ORDER_ACTIONS.json[record.action])
    out = put_unsigned(put(out, b',"order_id":'), record.order_id)
    out = put(put(out, b',"side":'), SIDES.json[record.side])
    out = put_price(put(out, b',"price":'), record.price)
    out = put_count(put(out, b',"size":'), record.size)
    out = put_count(put(out, b',"priority":'), record.priority)
    out = put_flag(put(out, b',"restated":'), record.restated)
    out = put_flag(put(out, b',"last":'), record.last)
    return put(put(out, b',"state":'), STATES.json[record.state])


cdef char* put_fill(char* out, const FillRecord* record) noexcept nogil:
    out = put_price(put(out, b',"price":'), record.price)
    out = put_count(put(out, b',"size":'), record.size)
    out = put_unsigned(put(out, b',"order_id":'), record.order_id)
    out = put_count(put(out, b',"trade_id":'), record.trade_id)
    out = put_flag(put(out, b',"is_aggressor":'), record.is_aggressor)
    return put_flag(put(out, b',"restated":'), record.restated)


cdef char* put_statistic(char* out, const StatisticRecord* record) noexcept nogil:
    out = put(put(out, b',"statistic":'), STATISTICS.json[record.statistic])
    out = put_price(put(out, b',"price":'), record.price)
    out = put_count(put(out, b',"size":'), record.size)
    out = put_date(put(out, b',"trading_date":'), record.trading_date)
    out = put_unsigned(put(out, b',"flags":'), record.flags)
    out = put_flag(put(out, b',"restated":'), record.restated)
    return put_flag(put(out, b',"statistics_are_current":'), record.statistics_are_current)


cdef char* put_status(char* out, const StatusRecord* record) noexcept nogil:
    out = put(put(out, b',"trading_status":'), TRADING_STATUSES.json[record.status.trading_status])
    out = put(put(out, b',"halt_reason":'), HALT_REASONS.json[record.status.halt_reason])
    out = put(put(out, b',"event":'), EVENTS.json[record.status.event])
    out = put(put(out, b',"implied_matching":'), IMPLIED_MATCHINGS.json[record.status.implied_matching])
    out = put(put(out, b',"scope":'), SCOPES.json[record.status.scope])
    out = put_date(put(out, b',"trading_date":'), record.status.trading_date)
    out = put_string(put(out, b',"group":'), record.group, sizeof(record.group))
    out = put_string(put(out, b',"asset":'), record.asset, sizeof(record.asset))
    out = put_current(out, record.status_is_current, record.statistics_are_current)
    return put_flag(put(out, b',"restated":'), record.restated)


cdef char* put_quote_request(char* out, const QuoteRequestRecord* record) noexcept nogil:
    out = put_string(put(out, b',"request_id":'), record.request_id, sizeof(record.request_id))
    out = put_count(put(out, b',"size":'), record.size)
    out = put(put(out, b',"side":'), REQUEST_SIDES.json[record.side])
    return put_unsigned(put(out, b',"quote_type":'), record.quote_type)


cdef char* put_audit(char* out, const AuditRecord* record) noexcept nogil:
    out = put(put(out, b',"against":'), AUDIT_BASES.json[record.against])
    out = put(put(out, b',"side":'), SIDES.json[record.side])
    out = put_unsigned(put(out, b',"level":'), record.level)
    out = put_level(put(out, b',"ours":'), &record.ours, True)
    return put_level(put(out, b',"theirs":'), &record.theirs, True)


cdef char* put_record(char* out, const Cursor* cursor) noexcept nogil:
    cdef const uint8_t* record = <const uint8_t*>cursor.record
    cdef int kind = cursor.kind
    out = put_header(out, kind, <const Header*>record)
    if kind == BOOK:
        out = put_book(out, <const BookRecord*>record)
    elif kind == BBO:
        out = put_bbo(out, <const BboRecord*>record)
    elif kind == TRADE:
        out = put_trade(out, <const TradeRecord*>record)
    elif kind == STATE or kind == ORDER_STATE:
        out = put_state(out, <const StateRecord*>record, kind == ORDER_STATE)
    elif kind == DEFINITION:
        out = put_legs(put_terms(out, &(<const DefinitionRecord*>record).terms), cursor.legs, cursor.leg_count)
    elif kind == ORDER:
        out = put_order(out, <const OrderRecord*>record)
    elif kind == FILL:
        out = put_fill(out, <const FillRecord*>record)
    elif kind == STATISTIC:
        out = put_statistic(out, <const StatisticRecord*>record)
    elif kind == STATUS:
        out = put_status(out, <const StatusRecord*>record)
    elif kind == QUOTE_REQUEST:
        out = put_quote_request(out, <const QuoteRequestRecord*>record)
    else:
        out = put_audit(out, <const AuditRecord*>record)
    return put(out, b"}\n")


def to_json_lines(batch):
    cdef Cursor cursor
    _alive = open_batch(&cursor, batch)
    text = PyByteArray_FromStringAndSize(NULL, EXPANSION * size_of(batch))
    cdef char* start = PyByteArray_AS_STRING(text)
    cdef char* out = start
    with nogil:
        while next_record(&cursor):
            out = put_record(out, &cursor)
    PyByteArray_Resize(text, out - start)
    return text
