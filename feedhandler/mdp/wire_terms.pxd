# Reads a definition message's terms and legs.

from libc.stdint cimport INT64_MAX, UINT8_MAX, UINT32_MAX, int8_t, int64_t, uint8_t, uint32_t
from libc.string cimport memcmp, memset, strncpy

cimport mdp3_values as codes
cimport mdp3_wire as wire
from feedhandler.mdp.terms cimport Daily, derive_terms
from feedhandler.records.layout cimport BOND, DEFINITION_DELETE, DEFINITION_MODIFY, FX, MAX_LEGS, OPTION, REPO, Leg
from feedhandler.records.layout cimport Terms


cdef inline uint8_t code_or_zero(int64_t value) noexcept nogil:
    return value if 0 <= value <= UINT8_MAX else 0


cdef inline void read_groups(
    Terms* terms, const wire.Message* message, const wire.Definition* definition
) noexcept nogil:
    cdef wire.Definition_NoEvents event
    cdef wire.Definition_NoMDFeedTypes feed_type
    cdef wire.Definition_NoInstAttrib attribute
    cdef uint32_t index
    for index in range(definition.NoEvents.count):
        wire.read_Definition_NoEvents(&event, message, &definition.NoEvents, index)
        if event.EventType == codes.EventType_LastEligibleTradeDate:
            terms.expiration_time = event.EventTime
        elif event.EventType == codes.EventType_Activation:
            terms.activation_time = event.EventTime
    for index in range(definition.NoMDFeedTypes.count):
        wire.read_Definition_NoMDFeedTypes(&feed_type, message, &definition.NoMDFeedTypes, index)
        if memcmp(feed_type.MDFeedType, b"GBX", sizeof(feed_type.MDFeedType)) == 0:
            terms.depth = max(feed_type.MarketDepth, <int8_t>0)
        elif memcmp(feed_type.MDFeedType, b"GBI", sizeof(feed_type.MDFeedType)) == 0:
            terms.implied_depth = max(feed_type.MarketDepth, <int8_t>0)
    for index in range(definition.NoInstAttrib.count):
        wire.read_Definition_NoInstAttrib(&attribute, message, &definition.NoInstAttrib, index)
        terms.is_inverted |= attribute.InstAttribValue & codes.InstAttribValue_InvertedBook != 0


cdef inline void read_spread(Terms* terms, Leg* legs, const wire.Message* message, int security_id) noexcept nogil:
    cdef wire.Spread spread
    cdef wire.Spread_NoLegs leg
    cdef uint32_t index
    wire.read_Spread(&spread, message)
    strncpy(terms.sub_type, spread.SecuritySubType, sizeof(terms.sub_type))
    terms.leg_count = min(spread.NoLegs.count, <uint32_t>MAX_LEGS)
    memset(legs, 0, terms.leg_count * sizeof(Leg))
    for index in range(terms.leg_count):
        wire.read_Spread_NoLegs(&leg, message, &spread.NoLegs, index)
        legs[index].price, legs[index].delta = leg.LegPrice, leg.LegOptionDelta
        legs[index].spread_id, legs[index].security_id = security_id, leg.LegSecurityID
        legs[index].ratio, legs[index].side = leg.LegRatioQty, code_or_zero(leg.LegSide)


cdef inline void read_underlying(Terms* terms, const wire.Message* message) noexcept nogil:
    cdef wire.Option option
    cdef wire.Option_NoUnderlyings underlying
    wire.read_Option(&option, message)
    if option.NoUnderlyings.count:
        wire.read_Option_NoUnderlyings(&underlying, message, &option.NoUnderlyings, 0)
        terms.underlying_id = underlying.UnderlyingSecurityID
        strncpy(terms.underlying_symbol, underlying.UnderlyingSymbol, sizeof(terms.underlying_symbol))


cdef inline void read_repo(Terms* terms, const wire.Message* message) noexcept nogil:
    cdef wire.Repo repo
    wire.read_Repo(&repo, message)
    if repo.SecuritySubType == codes.RepoSubType_Special:
        strncpy(terms.sub_type, b"SPEC", sizeof(terms.sub_type))
    elif repo.SecuritySubType == codes.RepoSubType_GC:
        strncpy(terms.sub_type, b"GC", sizeof(terms.sub_type))
    elif repo.SecuritySubType == codes.RepoSubType_GCForDBV:
        strncpy(terms.sub_type, b"GCDBV", sizeof(terms.sub_type))


cdef inline void read_by_template(Terms* terms, Leg* legs, const wire.Message* message, int security_id) noexcept nogil:
    if wire.is_Spread(message.template_id):
        read_spread(terms, legs, message, security_id)
    elif wire.is_Option(message.template_id):
        terms.instrument_class = OPTION
        read_underlying(terms, message)
    elif wire.is_Repo(message.template_id):
        terms.instrument_class = REPO
        read_repo(terms, message)
    elif message.template_id == wire.MDInstrumentDefinitionFixedIncome57_ID:
        terms.instrument_class = BOND
    elif message.template_id == wire.MDInstrumentDefinitionFX63_ID:
        terms.instrument_class = FX


cdef inline void read_terms(
    Terms* terms, Leg* legs, const wire.Message* message, const wire.Definition* definition
) noexcept nogil:
    """`legs` has room for MAX_LEGS."""
    memset(terms, 0, sizeof(Terms))
    terms.display_factor = definition.DisplayFactor
    terms.tick = definition.MinPriceIncrement
    terms.strike_price = definition.StrikePrice
    terms.contract_size = definition.UnitOfMeasureQty
    strncpy(terms.symbol, definition.Symbol, sizeof(terms.symbol))
    strncpy(terms.group, definition.SecurityGroup, sizeof(terms.group))
    strncpy(terms.asset, definition.Asset, sizeof(terms.asset))
    strncpy(terms.security_type, definition.SecurityType, sizeof(terms.security_type))
    strncpy(terms.currency, definition.Currency, sizeof(terms.currency))
    strncpy(terms.exchange, definition.SecurityExchange, sizeof(terms.exchange))
    strncpy(terms.unit, definition.UnitOfMeasure, sizeof(terms.unit))
    if definition.SecurityUpdateAction == codes.SecurityUpdateAction_Modify:
        terms.action = DEFINITION_MODIFY
    elif definition.SecurityUpdateAction == codes.SecurityUpdateAction_Delete:
        terms.action = DEFINITION_DELETE
    terms.put_or_call = definition.PutOrCall + 1 if definition.PutOrCall != INT64_MAX else 0
    terms.tick_rule = code_or_zero(definition.TickRule)
    terms.main_fraction = code_or_zero(definition.MainFraction)
    terms.sub_fraction = code_or_zero(definition.SubFraction)
    terms.fraction_digits = code_or_zero(definition.PriceDisplayFormat)
    terms.match_algorithm[0] = code_or_zero(definition.MatchAlgorithm)
    terms.is_user_defined = definition.UserDefinedInstrument == c"Y"
    terms.min_order_size = definition.MinTradeVol * (definition.MinTradeVol < UINT32_MAX)
    terms.max_order_size = definition.MaxTradeVol * (definition.MaxTradeVol < UINT32_MAX)
    if definition.MaturityMonthYear_year != INT64_MAX:
        terms.maturity_month = definition.MaturityMonthYear_year * 100
        terms.maturity_month += code_or_zero(definition.MaturityMonthYear_month)
    terms.maturity_day = code_or_zero(definition.MaturityMonthYear_day)
    terms.maturity_week = code_or_zero(definition.MaturityMonthYear_week)
    read_groups(terms, message, definition)
    read_by_template(terms, legs, message, definition.SecurityID)
    derive_terms(terms, definition.CFICode)


cdef inline Daily daily_of(const wire.Definition* definition) noexcept nogil:
    return Daily(
        definition.TradingReferencePrice, definition.SettlPriceType, definition.TradingReferenceDate,
        definition.HighLimitPrice, definition.LowLimitPrice, definition.MaxPriceVariation, definition.ClearedVolume,
        definition.OpenInterestQty,
    )
