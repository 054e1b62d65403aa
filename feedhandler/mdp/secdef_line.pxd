# Reads one line of a secdef file, in today's tags or in those from before MDP 3.0.

from libc.stdint cimport INT16_MAX, INT32_MAX, INT64_MAX, UINT8_MAX, UINT16_MAX, UINT32_MAX, int64_t, uint32_t, uint64_t
from libc.string cimport memchr, memcmp, memset

cimport mdp3_values as codes
from feedhandler.mdp.catalog cimport Entry
from feedhandler.mdp.fix_values cimport Text, copy_text, digits_of, is_digit, read_bits, read_date, read_number
from feedhandler.mdp.fix_values cimport read_price, read_time
from feedhandler.mdp.terms cimport Daily, derive_terms
from feedhandler.records.layout cimport DEFINITION_DELETE, DEFINITION_MODIFY, FUTURE, FUTURE_SPREAD, MAX_LEGS
from feedhandler.records.layout cimport OPTION_SPREAD, Leg, Terms

cdef extern from "<string.h>":
    void* memmem(const void*, size_t, const void*, size_t) noexcept nogil

cdef enum:
    SOH = 1
    # Of an attribute, in tag 871.
    TICK_TABLE = 23
    ELIGIBILITY = 24
    MAIN_FRACTION = 25
    SUB_FRACTION = 26
    FRACTION_DIGITS = 27


cdef struct Line:
    Entry entry
    Leg legs[<int>MAX_LEGS]
    # When it was last updated or sent, or 0.
    uint64_t time


# What earlier fields of the line have said.
cdef struct Context:
    bint has_id
    Text symbol
    Text old_symbol
    Text group
    Text settlement_type
    Text event_day
    Text feed_type
    int64_t event
    int64_t attribute
    int64_t announced_legs
    char cfi[6]


cdef inline Text trimmed(Text text) noexcept nogil:
    """Without spaces at its ends, or a byte-order mark."""
    while text.start != text.end and not c"!" <= text.start[0] <= c"~":
        text.start += 1
    while text.start != text.end and text.end[-1] in (c" ", c"\t", c"\r"):
        text.end -= 1
    return text


cdef inline char separator_of(Text text) noexcept nogil:
    """Text tools often show it as a bar."""
    return SOH if memchr(text.start, SOH, text.end - text.start) != NULL else c"|"


cdef inline Text find_field(Text text, char separator, const char* tag, size_t length) noexcept nogil:
    """The value after `tag`, which ends in its equals sign; or an empty one."""
    cdef const char* at = text.start
    cdef const char* end
    while True:
        at = <const char*>memmem(at, text.end - at, tag, length)
        if at == NULL:
            return Text(text.end, text.end)
        at += length
        if at - length == text.start or (at - length)[-1] == separator:
            end = <const char*>memchr(at, separator, text.end - at)
            if end == NULL:
                end = text.end
            return Text(at, end)


cdef inline bint is_definition(Text text, char separator) noexcept nogil:
    cdef Text kind = find_field(text, separator, b"35=", 3)
    return kind.end - kind.start == 1 and kind.start[0] == c"d"


cdef inline int channel_of(Text text, char separator) except -1:
    return read_number(1180, find_field(text, separator, b"1180=", 5), UINT16_MAX)


cdef inline int read_leg_field(Line* line, uint32_t tag, Text value) except -1:
    """A leg begins with its id."""
    cdef Terms* terms = &line.entry.terms
    if tag == 602:
        if terms.leg_count == MAX_LEGS:
            raise ValueError(f"a spread has more than {<int>MAX_LEGS} legs")
        terms.leg_count += 1
    if not terms.leg_count:
        return 0
    cdef Leg* leg = line.legs + terms.leg_count - 1
    if tag == 602:
        memset(leg, 0, sizeof(Leg))
        leg.security_id, leg.price, leg.delta = read_number(tag, value, INT32_MAX), INT64_MAX, INT64_MAX
    elif tag == 623:
        leg.ratio = read_number(tag, value, INT16_MAX)
    elif tag == 624:
        leg.side = read_number(tag, value, UINT8_MAX)
    elif tag == 566:
        leg.price = read_price(tag, value)
    else:
        leg.delta = read_price(tag, value)
    return 0


cdef inline int read_attribute(Terms* terms, int64_t attribute, Text value) except -1:
    if attribute == ELIGIBILITY:
        terms.is_inverted |= read_bits(872, value, 32) & codes.InstAttribValue_InvertedBook != 0
    elif attribute == TICK_TABLE:
        terms.tick_rule = read_number(872, value, UINT8_MAX)
    elif attribute == MAIN_FRACTION:
        terms.main_fraction = read_number(872, value, UINT8_MAX)
    elif attribute == SUB_FRACTION:
        terms.sub_fraction = read_number(872, value, UINT8_MAX)
    elif attribute == FRACTION_DIGITS:
        terms.fraction_digits = read_number(872, value, UINT8_MAX)
    return 0


cdef inline void read_maturity(Terms* terms, Text value) noexcept nogil:
    """YYYYMM, and perhaps then DD, or w and the week."""
    cdef Py_ssize_t length = value.end - value.start
    if length >= 6:
        terms.maturity_month = max(digits_of(value.start, value.start + 6), 0)
    if length == 8 and value.start[6] in (c"w", c"W"):
        terms.maturity_week = max(digits_of(value.start + 7, value.end), 0)
    elif length == 8:
        terms.maturity_day = max(digits_of(value.start + 6, value.end), 0)


cdef inline int64_t read_contract_size(Text value) except? -1:
    """A size too large to hold is no reason to refuse the file."""
    cdef const char* point = <const char*>memchr(value.start, c".", value.end - value.start)
    if digits_of(value.start, point if point != NULL else value.end) >= INT64_MAX // 1_000_000_000:
        return INT64_MAX
    return read_price(1147, value)


cdef inline int read_group_field(Terms* terms, Context* context, uint32_t tag, Text value) except -1:
    if tag == 865:
        context.event, context.event_day = digits_of(value.start, value.end), Text(NULL, NULL)
    elif tag == 866:
        context.event_day = value
    elif tag == 1145 and context.event == codes.EventType_LastEligibleTradeDate:
        terms.expiration_time = read_time(context.event_day, value)
    elif tag == 1145 and context.event == codes.EventType_Activation:
        terms.activation_time = read_time(context.event_day, value)
    elif tag == 871:
        context.attribute = digits_of(value.start, value.end)
    elif tag == 872:
        read_attribute(terms, context.attribute, value)
    elif tag == 1022:
        context.feed_type = value
    elif tag == 264 and context.feed_type.end - context.feed_type.start == 3:
        if memcmp(context.feed_type.start, b"GBX", 3) == 0:
            terms.depth = read_number(tag, value, UINT8_MAX)
        elif memcmp(context.feed_type.start, b"GBI", 3) == 0:
            terms.implied_depth = read_number(tag, value, UINT8_MAX)
    elif tag == 309 and not terms.underlying_id:
        terms.underlying_id = read_number(tag, value, INT32_MAX)
    elif tag == 311 and not terms.underlying_symbol[0] and value.start[0] != c"[":
        copy_text(terms.underlying_symbol, sizeof(terms.underlying_symbol), value)
    return 0


cdef inline int read_field(Line* line, Context* context, uint32_t tag, Text value) except -1:
    cdef Terms* terms = &line.entry.terms
    cdef Daily* daily = &line.entry.daily
    if tag == 48:
        line.entry.security_id, context.has_id = read_number(tag, value, INT32_MAX), True
    elif tag == 980:
        terms.action = DEFINITION_MODIFY * (value.start[0] == c"M") + DEFINITION_DELETE * (value.start[0] == c"D")
    elif tag in (779, 52):
        line.time = max(line.time, read_time(Text(NULL, NULL), value))
    elif tag == 55:
        context.symbol = value
    elif tag == 107:
        context.old_symbol = value
    elif tag == 1151:
        context.group = value
    elif tag == 6937:
        copy_text(terms.asset, sizeof(terms.asset), value)
    elif tag == 167:
        copy_text(terms.security_type, sizeof(terms.security_type), value)
    elif tag == 15:
        copy_text(terms.currency, sizeof(terms.currency), value)
    elif tag == 207:
        copy_text(terms.exchange, sizeof(terms.exchange), value)
    elif tag == 996:
        copy_text(terms.unit, sizeof(terms.unit), value)
    elif tag == 762:
        copy_text(terms.sub_type, sizeof(terms.sub_type), value)
    elif tag == 1142:
        copy_text(terms.match_algorithm, sizeof(terms.match_algorithm), value)
    elif tag == 461:
        copy_text(context.cfi, sizeof(context.cfi), value)
    elif tag == 9787:
        terms.display_factor = read_price(tag, value)
    elif tag == 969:
        terms.tick = read_price(tag, value)
    elif tag == 202:
        terms.strike_price = read_price(tag, value)
    elif tag == 1150:
        daily.settlement = read_price(tag, value)
    elif tag == 1149:
        daily.high_limit = read_price(tag, value)
    elif tag == 1148:
        daily.low_limit = read_price(tag, value)
    elif tag == 1143:
        daily.price_band = read_price(tag, value)
    elif tag == 6350:
        terms.tick_rule = read_number(tag, value, UINT8_MAX)
    elif tag == 37702:
        terms.main_fraction = read_number(tag, value, UINT8_MAX)
    elif tag == 37703:
        terms.sub_fraction = read_number(tag, value, UINT8_MAX)
    elif tag == 9800:
        terms.fraction_digits = read_number(tag, value, UINT8_MAX)
    elif tag == 562:
        terms.min_order_size = read_number(tag, value, UINT32_MAX)
    elif tag == 1140:
        terms.max_order_size = read_number(tag, value, UINT32_MAX)
    elif tag == 5791:
        daily.cleared_volume = read_number(tag, value, INT32_MAX)
    elif tag == 5792:
        daily.open_interest = read_number(tag, value, INT32_MAX)
    elif tag == 555:
        context.announced_legs = read_number(tag, value, MAX_LEGS)
    elif tag == 201:
        terms.put_or_call = 1 + read_number(tag, value, 1)
    elif tag == 1147:
        terms.contract_size = read_contract_size(value)
    elif tag == 200:
        read_maturity(terms, value)
    elif tag == 9779:
        terms.is_user_defined = value.start[0] == c"Y"
    elif tag == 731:
        context.settlement_type = value
    elif tag == 5796:
        daily.date = read_date(value)
    elif tag in (602, 623, 624, 566, 1017):
        read_leg_field(line, tag, value)
    else:
        read_group_field(terms, context, tag, value)
    return 0


cdef inline int finish_line(Line* line, const Context* context) except -1:
    cdef Terms* terms = &line.entry.terms
    cdef bint is_old = context.old_symbol.start != NULL
    cdef int index
    if not context.has_id:
        raise ValueError("the definition has no security id (tag 48)")
    if terms.leg_count < context.announced_legs:
        raise ValueError(f"the spread has {terms.leg_count} of its {context.announced_legs} legs")
    for index in range(terms.leg_count):
        line.legs[index].spread_id = line.entry.security_id
    # The older layout has the symbol in 107, the group in 55 and the asset in 1151.
    copy_text(terms.symbol, sizeof(terms.symbol), context.old_symbol if is_old else context.symbol)
    copy_text(terms.group, sizeof(terms.group), context.symbol if is_old else context.group)
    if is_old:
        copy_text(terms.asset, sizeof(terms.asset), context.group)
    line.entry.daily.settlement_flags = read_bits(731, context.settlement_type, 8)
    if is_old:
        line.entry.daily.settlement_flags = line.entry.daily.settlement_flags == 1
    derive_terms(terms, context.cfi)
    # It also gives 0 for a strike or a fixed tick that there is none of.
    if terms.strike_price == 0 and terms.instrument_class in (FUTURE, FUTURE_SPREAD, OPTION_SPREAD):
        terms.strike_price = INT64_MAX
    if terms.tick == 0 and terms.tick_rule:
        terms.tick = INT64_MAX
    return 0


cdef inline int read_line(Line* line, Text text, char separator) except -1:
    cdef Terms* terms = &line.entry.terms
    cdef Context context
    cdef const char* at = text.start
    cdef const char* end
    cdef uint32_t tag
    memset(&context, 0, sizeof(context))
    memset(&line.entry, 0, sizeof(line.entry))
    context.symbol = context.group = Text(text.start, text.start)
    terms.display_factor = terms.tick = terms.strike_price = terms.contract_size = INT64_MAX
    line.entry.daily = Daily(INT64_MAX, INT64_MAX, INT64_MAX, INT64_MAX, INT64_MAX, INT64_MAX, INT64_MAX, INT64_MAX)
    line.time = 0
    while at < text.end:
        tag = 0
        while at != text.end and is_digit(at[0]) and tag < 1_000_000:
            tag = 10 * tag + (at[0] - c"0")
            at += 1
        end = at
        while end != text.end and end[0] != separator:
            end += 1
        if end - at > 1 and at[0] == c"=":
            read_field(line, &context, tag, Text(at + 1, end))
        at = end + (end != text.end)
    return finish_line(line, &context)
