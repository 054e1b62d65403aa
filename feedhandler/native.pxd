# The public API for Cython: a batch's records, in order and without the GIL. docs/outputs.md has an example.

from libc.stdint cimport INT64_MAX

from feedhandler.book.rows cimport MAX_DEPTH, Level
from feedhandler.records.cursor cimport Cursor, next_record, open_batch
from feedhandler.records.layout cimport AUDIT, BBO, BOOK, DEFINITION, FILL, IN_RECOVERY, MAX_IMPLIED_DEPTH, Leg
from feedhandler.records.layout cimport NORMAL, ORDER, ORDER_STATE, QUOTE_REQUEST, STATE, STATISTIC, STATUS, TRADE
from feedhandler.records.layout cimport AuditRecord, BboRecord, BookRecord, DefinitionRecord, FillRecord, Header
from feedhandler.records.layout cimport OrderRecord, QuoteRequestRecord, StateRecord, StatisticRecord, StatusRecord
from feedhandler.records.layout cimport TradeRecord


cdef inline const Level* bids(const BookRecord* record) noexcept nogil:
    return record.book.rows


cdef inline const Level* asks(const BookRecord* record) noexcept nogil:
    return record.book.rows + <int>MAX_DEPTH


cdef inline const Level* implied_bids(const BookRecord* record) noexcept nogil:
    return record.book.rows + 2 * <int>MAX_DEPTH


cdef inline const Level* implied_asks(const BookRecord* record) noexcept nogil:
    return implied_bids(record) + <int>MAX_IMPLIED_DEPTH


cdef inline bint has_price(const Level* level) noexcept nogil:
    return level.price != INT64_MAX
