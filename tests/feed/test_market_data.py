"""Fills, corrections, statistics, status and quote requests."""

from datetime import date

import pytest

from feedhandler import PRICE_SCALE, ImpliedMatching, Statistic, TradingStatus
from feedhandler.mdp._packets import encode_message
from feedhandler.mdp.feeds import FeedKind
from tests.support.messages import END, HEARTBEAT, book, definition, event, new, reset, snapshot, status, summary, trade
from tests.support.script import B, Script


def statistic(template, rpt_seq, entry_type, price=None, size=None, action="New", **more):
    fields = {"SecurityID": 1, "RptSeq": rpt_seq, "MDEntryType": entry_type, "MDUpdateAction": action, **more}
    return event(template, [fields | {"MDEntrySize": size} | ({} if template in (37, 66) else {"MDEntryPx": price})])


def statistics(script):
    found = script.handler.book(1).statistics
    return {
        str(name): value.size if value.price is None else value.price // PRICE_SCALE for name, value in found.items()
    }


def grouped(*places, **options):
    script = Script(**options)
    script.send(*(definition(n, SecurityGroup=group, Asset=asset) for n, (group, asset) in enumerate(places, 1)))
    return script


def statuses(script, count):
    return [str(script.handler.book(n).trading_status) for n in range(1, count + 1)]


def test_fills_follow_their_trades_across_packets():
    script = Script.opened(1)
    script.send(summary([(1, 100, 2)], [], indicator=[]))
    script.send(summary([(2, 101, 3)], [(7, 5), (8, 5), (7, 4)], indicator=[]))
    script.send(summary([], [(9, 1), (10, 3)], indicator=["LastTradeMsg"]))
    script.send(summary([(3, 102, 1)], [(11, 2)]))
    assert script.emitted("fill", "trade_id", "price", "order_id", "size", "is_aggressor") == [
        *[(101, "100", 7, 5, True), (101, "100", 8, 5, False)],
        *[(102, "101", 7, 4, True), (102, "101", 9, 1, False), (102, "101", 10, 3, False), (103, "102", 11, 2, True)],
    ]


def test_fills_are_not_guessed_across_a_gap():
    script = Script.opened(1)
    script.send(summary([(1, 100, 2)], [], indicator=[]))
    script.make(summary([(2, 101, 1)], [(7, 5)], indicator=[]))
    script.send_and_wait(summary([], [(8, 5), (9, 1)]))
    script.send(summary([(3, 102, 1)], [(11, 2)]))
    assert (script.emitted("fill", "order_id"), script.count("unmatched_fills")) == ([11], 2)


def test_corrections_and_cancellations_name_their_trade():
    script = Script.opened(1)
    script.send(trade(1, 1, 100, template=65))
    script.send(trade(1, 2, 99, template=65, action="Change"))
    assert statistics(script) == {"last_trade": 99}
    script.send(trade(1, 3, 99, template=65, action="Delete"))
    assert script.emitted("trade", "action", "trade_id") == [("new", 1), ("adjust", 1), ("cancel", 1)]
    assert statistics(script) == {}


@pytest.mark.parametrize("template", [51, 35, 67])
def test_session_statistics(template):
    script = Script.opened(1)
    types = ("OpenPrice", "HighTrade", "LowTrade", "HighestBid", "LowestOffer", "VWAP")
    script.send(*(statistic(template, n, entry_type, n) for n, entry_type in enumerate(types, 1)))
    script.send(statistic(template, 7, "OpenPrice", 7, OpenCloseSettlFlag="IndicativeOpeningPrice"))
    script.send(statistic(template, 8, "VWAP", 6, action="Delete"))
    assert statistics(script) == {
        "open": 1,
        "indicative_open": 7,
        "high": 2,
        "low": 3,
        "highest_bid": 4,
        "lowest_offer": 5,
    }
    assert script.emitted("statistic", "statistic", "price", "rpt_seq")[-1] == ("vwap", None, 8)


@pytest.mark.parametrize("template", [49, 33])
def test_daily_statistics_carry_their_date_and_flags(template):
    script = Script.opened(1)
    dated = {"TradingReferenceDate": 20000, "SettlPriceType": ["FinalDaily", "Actual"]}
    script.send(statistic(template, 1, "SettlementPrice", 100, **dated), statistic(template, 2, "OpenInterest", size=7))
    script.send(statistic(template, 3, "ClearedVolume", size=8), statistic(template, 4, "FixingPrice", 9))
    assert statistics(script) == {"settlement": 100, "open_interest": 7, "cleared_volume": 8, "fixing": 9}
    assert script.emitted("statistic", "trading_date", "flags")[0] == ("2024-10-04", 3)
    assert script.handler.book(1).statistics[Statistic.SETTLEMENT].trading_date == date(2024, 10, 4)


@pytest.mark.parametrize(("template", "size"), [(37, 70), (66, 2**40)])
def test_volume_is_assigned_and_not_added(template, size):
    script = Script.opened(1)
    script.send(statistic(template, 1, "e", size=5), statistic(template, 2, "e", size=size))
    assert statistics(script) == {"volume": size}


@pytest.mark.parametrize("template", [50, 34])
def test_a_null_removes_a_limit(template):
    script = Script.opened(1)
    script.send(event(template, [{"SecurityID": 1, "RptSeq": 1, "HighLimitPrice": 110, "LowLimitPrice": -5}]))
    script.send(event(template, [{"SecurityID": 1, "RptSeq": 2, "LowLimitPrice": 0, "MaxPriceVariation": 3}]))
    assert statistics(script) == {"low_limit": 0, "price_band": 3}


def test_resetting_statistics_keeps_the_daily_ones_and_a_channel_reset_does_not():
    script = Script.opened(1)
    script.send(statistic(51, 1, "HighTrade", 5), statistic(49, 2, "SettlementPrice", 4), trade(1, 3, 5))
    script.send(status("NoChange", security_id=1, event="ResetStatistics"))
    assert statistics(script) == {"settlement": 4}
    script.send(reset())
    assert (statistics(script), script.emitted("statistic", "statistic", "price")[-1]) == ({}, ("settlement", None))


def test_a_snapshot_restores_what_a_gap_lost_even_after_the_book_has_healed():
    script = Script.opened(1)
    script.send(statistic(51, 1, "LowTrade", 1))
    script.make(status("TradingHalt", security_id=1, event="ResetStatistics"))
    script.send_and_wait(book(new(1, 2, 100)))
    script.send(statistic(37, 3, "e", size=9))
    entries = [
        {"MDEntryType": "ElectronicVolume", "MDEntrySize": 5},
        {"MDEntryType": "SettlementPrice", "MDEntryPx": 7},
    ]
    script.loop(
        1, snapshot(1, 2, 4, [100], statistics=entries, HighLimitPrice=120, MDSecurityTradingStatus="TradingHalt")
    )
    assert (statistics(script), statuses(script, 1)) == ({"volume": 9, "settlement": 7, "high_limit": 120}, ["halt"])


def test_a_snapshot_from_ahead_of_the_feed_is_not_the_last_word_on_statistics():
    script = Script.joined(1)
    script.send_and_wait(HEARTBEAT)
    nine = snapshot(1, 7, 103, statistics=[{"MDEntryType": "ElectronicVolume", "MDEntrySize": 9}])
    script.loop(1, nine)
    script.send(statistic(37, 6, "e", size=5))
    script.make(statistic(37, 7, "e", size=9))
    script.send_and_wait(HEARTBEAT)
    script.loop(1, snapshot(1, 7, 104, statistics=[{"MDEntryType": "ElectronicVolume", "MDEntrySize": 9}]))
    assert statistics(script) == {"volume": 9}


def test_a_late_packet_does_not_undo_newer_values():
    script = Script.opened(1)
    late = script.make(
        statistic(37, 1, "e", size=5), statistic(51, 2, "HighTrade", 7), status("PreOpen", security_id=1)
    )
    script.send_and_wait(statistic(37, 3, "e", size=9), status("ReadyToTrade", security_id=1))
    script.deliver(late, B)
    assert (statistics(script), statuses(script, 1)) == ({"volume": 9, "high": 7}, ["open"])


def test_the_most_recent_status_wins_whatever_its_scope():
    script = grouped(("ES", "ES"), ("ES", "MES"), ("ES", "MES"), ("NQ", "MES"))
    script.send(status("TradingHalt", security_id=3), status("PreOpen", group="ES"))
    assert statuses(script, 4) == ["pre_open"] * 3 + ["not_given"]
    script.send(status("ReadyToTrade", group="ES", asset="MES"), status(77, security_id=3))
    assert statuses(script, 4) == ["pre_open", "open", "77", "not_given"]
    assert script.emitted("status", "scope", security_id=3) == ["instrument", "group", "asset", "instrument"]


def test_no_change_keeps_the_status_and_may_switch_implied_matching():
    script = grouped(("ES", "ES"))
    script.send(
        status("ReadyToTrade", group="ES"), status("NoChange", group="ES", asset="ES", event="ImpliedMatchingOFF")
    )
    found = script.handler.book(1)
    assert (found.trading_status, found.implied_matching) == (TradingStatus.OPEN, ImpliedMatching.OFF)


@pytest.mark.parametrize("order", [1, -1])
def test_an_instrument_defined_later_takes_on_its_groups_status(order):
    script = Script()
    script.send(*[status("PreOpen", group="ES"), status("TradingHalt", group="ES", asset="MES")][::order])
    assert script.emitted("status", "security_id", "group")[0] == (0, "ES")
    script.loop(1, definition(1, SecurityGroup="ES", Asset="MES", loop_size=1), kind=FeedKind.DEFINITION)
    script.send(HEARTBEAT)
    assert statuses(script, 1) == ["halt" if order == 1 else "pre_open"]


def test_quote_requests():
    script = Script.opened(1)
    wanted = [{"SecurityID": 1, "OrderQty": 25, "QuoteType": 1, "Side": 8}, {"SecurityID": 2, "QuoteType": 1}]
    script.send(
        encode_message(39, {"TransactTime": 1, "QuoteReqID": "R7", "MatchEventIndicator": END, "NoRelatedSym": wanted})
    )
    assert script.emitted("quote_request", "security_id", "request_id", "size", "side") == [
        (1, "R7", 25, "cross"),
        (2, "R7", None, "none"),
    ]
