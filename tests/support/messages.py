"""Short ways to write MDP messages. Prices are in whole wire units."""

from feedhandler.mdp._packets import encode_message

END = ["EndOfEvent"]
BID, ASK, IMPLIED_BID, IMPLIED_ASK = "Bid", "Offer", "ImpliedBid", "ImpliedOffer"
HEARTBEAT = encode_message(12, {})


def entry(action, security_id, rpt_seq, price, size=1, *, level=1, side=BID, orders=1):
    return {
        "MDUpdateAction": action,
        "SecurityID": security_id,
        "RptSeq": rpt_seq,
        "MDEntryType": side,
        "MDPriceLevel": level,
        "MDEntryPx": price,
        "MDEntrySize": size,
        "NumberOfOrders": orders,
    }


def new(*args, **kwargs):
    return entry("New", *args, **kwargs)


def change(*args, **kwargs):
    return entry("Change", *args, **kwargs)


def delete(*args, **kwargs):
    return entry("Delete", *args, **kwargs)


def event(template, entries, end=True, time=1, version=13):
    fields = {"TransactTime": time, "MatchEventIndicator": END if end else [], "NoMDEntries": list(entries)}
    return encode_message(template, fields, version)


def book(*entries, template=46, **kwargs):
    return event(template, entries, **kwargs)


def trade(security_id, rpt_seq, price, size=1, *, template=48, aggressor="Buy", action="New", **kwargs):
    fields = {"SecurityID": security_id, "RptSeq": rpt_seq, "MDEntryPx": price, "MDEntrySize": size}
    fields |= {"NumberOfOrders": 2, "AggressorSide": aggressor, "MDUpdateAction": action}
    fields |= {36: {"TradeID": 1}, 65: {"MDTradeEntryID": 1}}.get(template, {})
    return event(template, [fields], **kwargs)


def limits(security_id, rpt_seq, **kwargs):
    return event(50, [{"SecurityID": security_id, "RptSeq": rpt_seq}], **kwargs)


def reset(time=1):
    return event(4, [{"ApplID": 900}], time=time)


def definition(security_id, depth=10, implied=0, *, symbol=None, loop_size=None, updated=1, channel=900):
    depths = {"GBX": depth, "GBI": implied}
    fields = {
        "MatchEventIndicator": END,
        "TotNumReports": loop_size,
        "SecurityUpdateAction": "Add",
        "LastUpdateTime": updated,
        "ApplID": channel,
        "Symbol": symbol or f"S{security_id}",
        "SecurityID": security_id,
        "DisplayFactor": "0.01",
        "NoMDFeedTypes": [{"MDFeedType": name, "MarketDepth": rows} for name, rows in depths.items() if rows],
    }
    required = ("MarketSegmentID", "UnderlyingProduct", "MinTradeVol", "MaxTradeVol", "MinPriceIncrement")
    return encode_message(54, fields | dict.fromkeys(required, 1))


def snapshot(security_id, rpt_seq, last_packet, bids=(), *, loop_size=1, time=1, template=52):
    """`bids` lists (price, size) or a bare price."""
    levels = [bid if isinstance(bid, tuple) else (bid, 1) for bid in bids]
    fields = {
        "LastMsgSeqNumProcessed": last_packet,
        "TotNumReports": loop_size,
        "SecurityID": security_id,
        "RptSeq": rpt_seq,
        "TransactTime": time,
        "LastUpdateTime": 1,
        "NoMDEntries": [
            {"MDEntryType": BID, "MDPriceLevel": number, "MDEntryPx": price, "MDEntrySize": size, "NumberOfOrders": 1}
            for number, (price, size) in enumerate(levels, 1)
        ],
    }
    return encode_message(template, fields)
