"""The simulated exchange's messages, as (template id, fields)."""

from collections.abc import Sequence

from feedhandler.records.prices import format_price
from feedhandler.simulator.market import ENTRY_TYPES, Fields, Instrument, Shown, Trade, level_fields

Message = tuple[int, Fields]

ORDERS_PER_CHUNK = 16
HEARTBEAT: Message = (12, {})


def definition(instrument: Instrument, channel_id: int, loop_size: int | None = None) -> Message:
    listing = instrument.listing
    depths = {"GBX": listing.depth, "GBI": listing.implied_depth}
    return 54, {
        "TotNumReports": loop_size,
        "SecurityUpdateAction": instrument.action,
        "MDSecurityTradingStatus": instrument.status if loop_size else None,
        "LastUpdateTime": instrument.defined_at,
        "ApplID": channel_id,
        "MarketSegmentID": 1,
        "UnderlyingProduct": 5,
        "SecurityExchange": "XSIM",
        "SecurityGroup": listing.group,
        "Asset": listing.group,
        "Symbol": listing.symbol,
        "SecurityID": listing.security_id,
        "SecurityType": "FUT",
        "Currency": "USD",
        "MatchAlgorithm": "F",
        "MinTradeVol": 1,
        "MaxTradeVol": 1000,
        "MinPriceIncrement": format_price(listing.tick),
        "DisplayFactor": format_price(listing.display_factor),
        "UserDefinedInstrument": "N",
        **_limit_fields(instrument),
        "NoMDFeedTypes": [{"MDFeedType": book, "MarketDepth": depth} for book, depth in depths.items() if depth],
    }


def channel_reset(channel_id: int, time: int) -> Message:
    return 4, {"TransactTime": time, "NoMDEntries": [{"ApplID": channel_id}]}


def status(scope: str | Instrument, trading_status: str, time: int, resets_statistics: bool) -> Message:
    return 30, {
        **({"SecurityGroup": scope} if isinstance(scope, str) else {"SecurityID": scope.listing.security_id}),
        "HaltReason": "GroupSchedule",
        "SecurityTradingEvent": "ResetStatistics" if resets_statistics else "NoEvent",
        "TransactTime": time,
        "SecurityTradingStatus": trading_status,
    }


def trade_summaries(instrument: Instrument, trades: list[Trade], time: int, fills_per_message: int) -> list[Message]:
    """The trades come first, and their fills run on into further messages."""
    entries = [
        {
            **instrument.next_rpt_seq(),
            "MDTradeEntryID": instrument.rpt_seq,
            "MDEntryPx": format_price(trade.price),
            "MDEntrySize": trade.size,
            "NumberOfOrders": len(trade.fills) + 1,
            "AggressorSide": "Buy" if trade.is_buy else "Sell",
            "MDUpdateAction": "New",
        }
        for trade in trades
    ]
    fills = [
        {"OrderID": order_id, "LastQty": size}
        for trade in trades
        for order_id, size in ((trade.aggressor_id, trade.size), *trade.fills)
    ]
    summaries: list[Message] = [
        (48, {"TransactTime": time, "NoMDEntries": [] if number else entries, "NoOrderIDEntries": part})
        for number, part in enumerate(_parts(fills, fills_per_message))
    ]
    summaries[-1][1]["MatchEventIndicator"] = ["LastTradeMsg"]
    return summaries


def session_high(instrument: Instrument, price: int, time: int) -> Message:
    entry = {"MDEntryPx": format_price(price), "MDEntryType": "HighTrade", "MDUpdateAction": "New"}
    return 51, {"TransactTime": time, "NoMDEntries": [{**instrument.next_rpt_seq(), **entry}]}


def volume(instrument: Instrument, time: int) -> Message:
    entry = {**instrument.next_rpt_seq(), "MDEntrySize": instrument.volume, "MDUpdateAction": "New"}
    return 37, {"TransactTime": time, "NoMDEntries": [entry]}


def limits(instrument: Instrument, time: int) -> Message:
    instrument.widen_limits()
    return 50, {"TransactTime": time, "NoMDEntries": [{**instrument.next_rpt_seq(), **_limit_fields(instrument)}]}


def book_updates(instruments: Sequence[Instrument], time: int, per_message: int) -> list[Message]:
    """An order change rides with a level entry at its price where there is one, and goes ahead alone otherwise."""
    entries = [entry for instrument in instruments for entry in instrument.book_entries()]
    places = {
        (e["SecurityID"], e["MDEntryType"], e["MDEntryPx"]): divmod(at, per_message) for at, e in enumerate(entries)
    }
    attached: list[list[Fields]] = [[] for _ in range(0, len(entries), per_message)]
    alone = []
    for instrument in instruments:
        security_id = instrument.listing.security_id
        for action, order_id, order in instrument.order_changes():
            fields = _order_fields(order_id, order)
            number, index = places.get((security_id, fields["MDEntryType"], fields["MDEntryPx"]), (-1, -1))
            if number >= 0 and len(attached[number]) < per_message:
                del fields["MDEntryType"], fields["MDEntryPx"]
                attached[number].append({**fields, "ReferenceID": index + 1, "OrderUpdateAction": action})
            else:
                alone.append(
                    {**fields, "SecurityID": security_id, "MDUpdateAction": action.replace("Update", "Change")}
                )
    return [
        *((47, {"TransactTime": time, "NoMDEntries": part}) for part in _parts(alone, per_message)),
        *(
            (46, {"TransactTime": time, "NoMDEntries": part, "NoOrderIDEntries": orders})
            for part, orders in zip(_parts(entries, per_message), attached, strict=True)
        ),
    ]


def snapshot(
    instrument: Instrument, last_packet: int, loop_size: int, definitions_updated_at: int, trade_date: int
) -> Message:
    entries = [
        level_fields(side, number, level)
        for side, levels in enumerate(instrument.sides)
        for number, level in enumerate(levels, 1)
    ]
    if (trade := instrument.last_trade) and instrument.high is not None:
        entries += [
            {"MDEntryType": "Trade", "MDEntryPx": format_price(trade.price), "MDEntrySize": trade.size},
            {"MDEntryType": "TradingSessionHighPrice", "MDEntryPx": format_price(instrument.high)},
            {"MDEntryType": "ElectronicVolume", "MDEntrySize": instrument.volume},
        ]
    return 52, {
        **_snapshot_fields(instrument, last_packet, loop_size),
        **_limit_fields(instrument),
        "RptSeq": instrument.rpt_seq,
        "LastUpdateTime": definitions_updated_at,
        "TradeDate": trade_date,
        "MDSecurityTradingStatus": instrument.status,
        "NoMDEntries": entries,
    }


def order_snapshot(instrument: Instrument, last_packet: int, loop_size: int) -> list[Message]:
    chunks = _parts([_order_fields(*each) for each in instrument.orders.items()], ORDERS_PER_CHUNK) or [[]]
    fields = {**_snapshot_fields(instrument, last_packet, loop_size), "NoChunks": len(chunks)}
    return [(53, {**fields, "CurrentChunk": number, "NoMDEntries": chunk}) for number, chunk in enumerate(chunks, 1)]


def _parts(entries: list[Fields], size: int) -> list[list[Fields]]:
    return [entries[start : start + size] for start in range(0, len(entries), size)]


def _order_fields(order_id: int, order: Shown) -> Fields:
    return {
        "OrderID": order_id,
        "MDOrderPriority": order.priority,
        "MDEntryPx": format_price(order.price),
        "MDDisplayQty": order.size,
        "MDEntryType": ENTRY_TYPES[order.side],
    }


def _limit_fields(instrument: Instrument) -> Fields:
    return dict(zip(("LowLimitPrice", "HighLimitPrice"), map(format_price, instrument.limits or ()), strict=False))


def _snapshot_fields(instrument: Instrument, last_packet: int, loop_size: int) -> Fields:
    return {
        "LastMsgSeqNumProcessed": last_packet,
        "TotNumReports": loop_size,
        "SecurityID": instrument.listing.security_id,
        "TransactTime": instrument.transact_time,
    }
