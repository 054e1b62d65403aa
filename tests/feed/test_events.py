"""What is published, and when."""

import struct

import pytest

from feedhandler.mdp._packets import encode_message
from tests.support.messages import ASK, END, HEARTBEAT, IMPLIED_BID, book, change, delete, entry, event, new, trade
from tests.support.script import Script


def test_books_are_published_once_at_the_end_of_an_event_that_spans_packets():
    script = Script.opened(1, 2)
    script.send(book(new(1, 1, 100), new(2, 1, 200), end=False))
    script.send(book(new(1, 2, 101), end=False))
    assert (script.records, script.prices(1), script.handler.book(1).rpt_seq) == ([], [], 0)
    script.send(book())
    assert script.emitted("book", "security_id", "rpt_seq") == [(1, 2), (2, 1)]


def test_each_event_of_one_packet_is_published():
    script = Script.opened(1)
    script.send(book(new(1, 1, 100), time=7), book(new(1, 2, 101), time=7))
    assert script.emitted("book", "rpt_seq", "transact_time", "packet_seq") == [(1, 7, 2), (2, 7, 2)]


STATUS = {"TransactTime": 1, "MatchEventIndicator": END, "HaltReason": 0, "SecurityTradingEvent": 0}


@pytest.mark.parametrize("ending", [event(47, []), event(43, []), event(37, []), encode_message(30, STATUS)])
def test_other_messages_can_end_an_event(ending):
    script = Script.opened(1)
    script.send(book(new(1, 1, 100), end=False), ending)
    assert script.emitted("book", "rpt_seq") == [1]


def test_an_event_that_changes_nothing_publishes_nothing():
    script = Script.opened(1)
    script.send(book(new(1, 1, 100)))
    script.send(trade(1, 2, 100), book(change(1, 3, 100), new(1, 4, 101), delete(1, 5, 101)))
    assert (script.emitted("book", "rpt_seq"), script.handler.book(1).rpt_seq) == ([1], 5)


def test_bbo_follows_only_the_outright_top():
    script = Script.opened(1, implied=2)
    for update in (
        new(1, 1, 100, 5),
        new(1, 2, 99, level=2),
        new(1, 3, 101, side=IMPLIED_BID),
        new(1, 4, 102, side=ASK),
    ):
        script.send(book(update))
    assert script.emitted("bbo", "bid", "ask") == [(["100", 5, 1], None), (["100", 5, 1], ["102", 1, 1])]


def test_a_crossed_book_is_no_fault():
    script = Script.opened(1)
    script.send(book(new(1, 1, 105), new(1, 2, 95, side=ASK)))
    assert script.emitted("book", "bids", "asks") == [([["105", 1, 1]], [["95", 1, 1]])]


@pytest.mark.parametrize(
    ("update", "reason"),
    [
        (change(1, 3, 98), "price_mismatch"),
        (delete(1, 3, 99), "price_mismatch"),
        (change(1, 3, 98, level=3), "price_mismatch"),
        (delete(1, 3, None, level=3), "price_mismatch"),
        (new(1, 3, 101, level=0), "level_out_of_range"),
        (new(1, 3, 90, level=6), "level_out_of_range"),
        (new(1, 3, 90, level=3, side=IMPLIED_BID), "level_out_of_range"),
        (entry("DeleteFrom", 1, 3, None, level=255), "level_out_of_range"),
        (new(1, 3, 98), "levels_out_of_order"),
        (new(1, 3, 100, level=2), "levels_out_of_order"),
        (new(1, 3, 90, level=4), "levels_out_of_order"),
        (entry("Overlay", 1, 3, None), "levels_out_of_order"),
        (new(1, 3, None), "invalid_entry"),
        (new(1, 3, 101, None), "invalid_entry"),
        (new(1, 3, 101, -1), "invalid_entry"),
        (entry(6, 1, 3, 100), "invalid_entry"),
    ],
)
def test_an_entry_that_contradicts_the_book_flags_that_instrument(update, reason):
    script = Script.opened(1, 2, depth=5, implied=2)
    script.send(book(new(1, 1, 99), new(1, 2, 100)))
    script.records.clear()
    script.send(book(update, new(2, 1, 200)))
    assert script.emitted("state", "security_id", "reason") == [(1, reason)]
    assert (script.emitted("book", "security_id"), script.count("book_faults")) == ([2], 1)


def test_levels_may_be_out_of_order_within_an_event():
    script = Script.opened(1)
    script.send(book(new(1, 1, 99), new(1, 2, 100)))
    script.send(book(entry("Overlay", 1, 3, 98), entry("Overlay", 1, 4, 97, level=2)))
    assert (script.standing(1), script.prices(1)) == ("Normal start", [98, 97])


@pytest.mark.parametrize(("template", "version"), [(32, 5), (32, 9), (46, 9), (46, 13), (64, 12)])
def test_every_book_template_gives_the_same_price(template, version):
    script = Script.opened(1)
    script.send(book(new(1, 1, "-12.3456789", 7), template=template, version=version))
    assert script.emitted("book", "bids") == [[["-12.3456789", 7, 1]]]


@pytest.mark.parametrize(("template", "version"), [(36, 5), (42, 6), (42, 9), (48, 13), (65, 13)])
def test_every_trade_template_gives_the_same_trade(template, version):
    script = Script.opened(1)
    script.send(trade(1, 1, "0.0000001", 7, template=template, version=version, aggressor="Sell"))
    assert script.emitted("trade", "price", "size", "aggressor", "action") == [("0.0000001", 7, "sell", "new")]


def test_sizes_hold_64_bits_and_a_null_count_is_no_number():
    script = Script.opened(1)
    script.send(book(new(1, 1, "9007199.254740993", 2**62 + 1, orders=None), template=64))
    assert script.emitted("book", "bids") == [[["9007199.254740993", 2**62 + 1, None]]]
    assert script.handler.book(1).bids[0].orders is None


def test_an_old_price_too_large_for_the_scale_is_refused():
    script = Script.opened(1)
    script.send(book(new(1, 1, 10**10), template=32))
    assert script.standing(1) == "InRecovery invalid_entry"


def test_unknown_codes_on_a_trade_pass_through():
    script = Script.opened(1)
    script.send(trade(1, 1, 100, aggressor=7, action=9), trade(1, 2, 100, aggressor=None))
    assert script.emitted("trade", "aggressor", "action") == [(7, 9), ("none", "new")]


@pytest.mark.parametrize("entry_type", ["MarketBestBid", "MarketBestOffer", "?"])
def test_other_entry_types_use_an_rpt_seq_but_stay_out_of_the_book(entry_type):
    script = Script.opened(1)
    script.send(book(new(1, 1, 100, side=entry_type), new(1, 2, 99)))
    assert (script.standing(1), script.prices(1), script.prices(1, "asks")) == ("Normal start", [99], [])


def test_a_book_reset_entry_empties_its_instrument():
    script = Script.opened(1, 2)
    script.send(book(new(1, 1, 100), new(2, 1, 200)))
    script.send(book(new(1, 2, None, None, side="BookReset")))
    assert (script.prices(1), script.prices(2)) == ([], [200])


@pytest.mark.parametrize(("offset", "value"), [(4, 999), (6, 2)], ids=["template", "schema"])
def test_an_unknown_message_is_skipped_and_counted(offset, value):
    script = Script.opened(1)
    unknown = bytearray(book(new(1, 1, 50)))
    struct.pack_into("<H", unknown, offset, value)
    script.send(bytes(unknown), book(new(1, 1, 100)))
    assert (script.prices(1), script.count("unknown_messages"), script.count("malformed")) == ([100], 1, 0)


def test_filters_choose_records_but_every_book_is_kept():
    script = Script.opened(1, 2, kinds=frozenset({"trade"}), security_ids=frozenset({2}))
    script.send(trade(1, 1, 100), trade(2, 1, 200), book(new(1, 2, 100), new(2, 2, 200)))
    assert [(record["type"], record["security_id"]) for record in script.records] == [("trade", 2)]
    assert (script.prices(1), [each.security_id for each in script.handler.books()]) == ([100], [2])


def test_many_instruments_keep_their_own_books():
    script = Script()
    ids = [*range(-4000, 4000), *range(2**31 - 1, 2**20, -(2**21))]
    for start in range(0, len(ids), 200):
        script.send(book(*(new(each, 1, each % 997) for each in ids[start : start + 200])))
    assert [script.prices(each) for each in ids] == [[each % 997] for each in ids]


def test_a_heartbeat_closes_an_open_event():
    script = Script.opened(1)
    script.send(book(new(1, 1, 100), end=False))
    script.send(HEARTBEAT)
    assert script.emitted("book", "bids") == [[["100", 1, 1]]]
