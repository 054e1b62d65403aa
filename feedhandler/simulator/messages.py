"""The simulated exchange's messages, as (template id, fields)."""

from feedhandler.records.prices import format_price
from feedhandler.simulator.market import Fields, Instrument, Listing, Trade, level_fields

Message = tuple[int, Fields]

HEARTBEAT: Message = (12, {})
LOGON: Message = (15, {"HeartBtInt": 30})


def logout(reason: str) -> Message:
    return 16, {"Text": reason}


def definition(listing: Listing, channel_id: int, updated_at: int, loop_size: int | None = None) -> Message:
    depths = {"GBX": listing.depth, "GBI": listing.implied_depth}
    return 54, {
        "TotNumReports": loop_size,
        "SecurityUpdateAction": "Add",
        "LastUpdateTime": updated_at,
        "ApplID": channel_id,
        "MarketSegmentID": 1,
        "UnderlyingProduct": 5,
        "SecurityExchange": "XSIM",
        "SecurityGroup": "SIM",
        "Asset": "SIM",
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
        "NoMDFeedTypes": [{"MDFeedType": book, "MarketDepth": depth} for book, depth in depths.items() if depth],
    }


def channel_reset(channel_id: int, time: int) -> Message:
    return 4, {"TransactTime": time, "NoMDEntries": [{"ApplID": channel_id}]}


def trade_summary(instrument: Instrument, trades: list[Trade], time: int) -> Message:
    entries = [
        {
            **instrument.next_rpt_seq(),
            "MDEntryPx": format_price(trade.price),
            "MDEntrySize": sum(trade.fills),
            "NumberOfOrders": len(trade.fills) + 1,
            "AggressorSide": "Buy" if trade.is_buy else "Sell",
            "MDUpdateAction": "New",
        }
        for trade in trades
    ]
    return 48, {"TransactTime": time, "NoMDEntries": entries}


def volume(instrument: Instrument, time: int) -> Message:
    entry = {**instrument.next_rpt_seq(), "MDEntrySize": instrument.volume, "MDUpdateAction": "New"}
    return 37, {"TransactTime": time, "NoMDEntries": [entry]}


def limits(instrument: Instrument, time: int) -> Message:
    listing = instrument.listing
    entry = {
        **instrument.next_rpt_seq(),
        "HighLimitPrice": format_price(listing.price + 1000 * listing.tick),
        "LowLimitPrice": format_price(listing.price - 1000 * listing.tick),
    }
    return 50, {"TransactTime": time, "NoMDEntries": [entry]}


def book_updates(entries: list[Fields], time: int, per_message: int) -> list[Message]:
    return [
        (46, {"TransactTime": time, "NoMDEntries": entries[start : start + per_message]})
        for start in range(0, len(entries), per_message)
    ]


def snapshot(instrument: Instrument, last_packet: int, loop_size: int, definitions_updated_at: int) -> Message:
    return 52, {
        "LastMsgSeqNumProcessed": last_packet,
        "TotNumReports": loop_size,
        "SecurityID": instrument.listing.security_id,
        "RptSeq": instrument.rpt_seq,
        "TransactTime": instrument.transact_time,
        "LastUpdateTime": definitions_updated_at,
        "NoMDEntries": [
            level_fields(side, number, level)
            for side, levels in enumerate(instrument.sides)
            for number, level in enumerate(levels, 1)
        ],
    }
