"""Writes a batch as JSON Lines, in the order that its records happened."""

from cpython.buffer cimport PyBUF_SIMPLE, PyBuffer_Release, PyObject_GetBuffer
from cpython.bytearray cimport PyByteArray_AS_STRING, PyByteArray_FromStringAndSize, PyByteArray_Resize
from libc.stdint cimport uint8_t

from feedhandler.book.levels cimport ASKS, BIDS, IMPLIED_ASKS, IMPLIED_BIDS, Book, Level, is_filled, side_capacity
from feedhandler.book.levels cimport set_row, side_start
from feedhandler.outputs.text cimport put, put_count, put_price, put_signed, put_string, put_unsigned
from feedhandler.records.layout cimport BBO, BOOK, KIND_COUNT, STATE, SYMBOL_LENGTH, TRADE, BboRecord, BookRecord
from feedhandler.records.layout cimport DefinitionRecord, Header, StateRecord, TradeRecord, record_size

from feedhandler.outputs.formats import RECORD_FORMAT
from feedhandler.records.batch import arrays_of
from feedhandler.records.enums import KINDS, Aggressor, Reason, State, TradeAction

cdef enum:
    # No line is this many times as long as its record.
    EXPANSION = 8


cdef struct Labels:
    const char* json[256]


cdef list label_owners = []


cdef Labels labels_of(names):
    """The JSON for each value of a coded field. One that has no name stays a number."""
    cdef Labels labels
    cdef bytes text
    for value in range(256):
        text = (f'"{names[value]}"' if value in names else str(value)).encode()
        label_owners.append(text)
        labels.json[value] = text
    return labels


cdef Labels TYPES = labels_of(dict(enumerate(KINDS)))
cdef Labels STATES = labels_of({member: str(member) for member in State})
cdef Labels REASONS = labels_of({member: str(member) for member in Reason})
cdef Labels AGGRESSORS = labels_of({member: str(member) for member in Aggressor})
cdef Labels ACTIONS = labels_of({member: str(member) for member in TradeAction})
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


cdef char* put_book(char* out, const BookRecord* record) noexcept nogil:
    out = put(put(out, b',"state":'), STATES.json[record.state])
    out = put_side(put(out, b',"bids":'), &record.book, BIDS)
    out = put_side(put(out, b',"asks":'), &record.book, ASKS)
    out = put_side(put(out, b',"implied_bids":'), &record.book, IMPLIED_BIDS)
    return put_side(put(out, b',"implied_asks":'), &record.book, IMPLIED_ASKS)


cdef char* put_bbo(char* out, const BboRecord* record) noexcept nogil:
    cdef Level level
    set_row(&level, record.bid_price, record.bid_size, record.bid_orders, True)
    out = put_level(put(out, b',"bid":'), &level, True)
    set_row(&level, record.ask_price, record.ask_size, record.ask_orders, True)
    return put_level(put(out, b',"ask":'), &level, True)


cdef char* put_trade(char* out, const TradeRecord* record) noexcept nogil:
    out = put_price(put(out, b',"price":'), record.price)
    out = put_count(put(out, b',"size":'), record.size)
    out = put_count(put(out, b',"orders":'), record.orders)
    out = put(put(out, b',"aggressor":'), AGGRESSORS.json[record.aggressor])
    out = put(put(out, b',"action":'), ACTIONS.json[record.action])
    return put(out, b',"late":true') if record.late else put(out, b',"late":false')


cdef char* put_state(char* out, const StateRecord* record) noexcept nogil:
    out = put(put(out, b',"state":'), STATES.json[record.state])
    return put(put(out, b',"reason":'), REASONS.json[record.reason])


cdef char* put_definition(char* out, const DefinitionRecord* record) noexcept nogil:
    out = put_string(put(out, b',"symbol":'), record.symbol, SYMBOL_LENGTH)
    out = put_price(put(out, b',"display_factor":'), record.display_factor)
    out = put_unsigned(put(out, b',"depth":'), record.depth)
    return put_unsigned(put(out, b',"implied_depth":'), record.implied_depth)


cdef char* put_record(char* out, int kind, const uint8_t* record) noexcept nogil:
    out = put_header(out, kind, <const Header*>record)
    if kind == BOOK:
        out = put_book(out, <const BookRecord*>record)
    elif kind == BBO:
        out = put_bbo(out, <const BboRecord*>record)
    elif kind == TRADE:
        out = put_trade(out, <const TradeRecord*>record)
    elif kind == STATE:
        out = put_state(out, <const StateRecord*>record)
    else:
        out = put_definition(out, <const DefinitionRecord*>record)
    return put(out, b"}\n")


cdef char* put_in_order(char* out, const uint8_t** cursors, const uint8_t** ends) noexcept nogil:
    cdef int kind, first
    while True:
        first = -1
        for kind in range(<int>KIND_COUNT):
            if <size_t>(ends[kind] - cursors[kind]) >= record_size(kind):
                if first < 0 or (<const Header*>cursors[kind]).ordinal < (<const Header*>cursors[first]).ordinal:
                    first = kind
        if first < 0:
            return out
        out = put_record(out, first, cursors[first])
        cursors[first] += record_size(first)


def to_json_lines(batch):
    cdef Py_buffer views[<int>KIND_COUNT]
    cdef const uint8_t* cursors[<int>KIND_COUNT]
    cdef const uint8_t* ends[<int>KIND_COUNT]
    cdef int viewed = 0, kind
    cdef Py_ssize_t size = 0
    cdef char* start
    try:
        for array in arrays_of(batch):
            PyObject_GetBuffer(array, &views[viewed], PyBUF_SIMPLE)
            cursors[viewed] = <const uint8_t*>views[viewed].buf
            ends[viewed] = cursors[viewed] + views[viewed].len
            size += views[viewed].len
            viewed += 1
        text = PyByteArray_FromStringAndSize(NULL, EXPANSION * size)
        start = PyByteArray_AS_STRING(text)
        with nogil:
            size = put_in_order(start, cursors, ends) - start
        PyByteArray_Resize(text, size)
        return text
    finally:
        for kind in range(viewed):
            PyBuffer_Release(&views[kind])
