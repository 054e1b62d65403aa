"""Three implied levels, inverted books, sides that are too deep, and a feed with both kinds of snapshot."""

import pytest

from feedhandler import replay
from feedhandler.capture.writer import save_pcap
from feedhandler.mdp._packets import encode_packet
from feedhandler.mdp.feeds import FeedKind
from tests.support.messages import (
    ASK,
    HEARTBEAT,
    IMPLIED_BID,
    book,
    definition,
    delete,
    new,
    order,
    order_snapshot,
    orders,
    snapshot,
)
from tests.support.script import CHANNEL, ENDPOINTS, A, Script

INVERTED = {"NoInstAttrib": [{"InstAttribValue": ["InvertedBook"]}]}


def implied_levels(*prices):
    rows = enumerate(prices, 1)
    return [
        {"MDEntryType": IMPLIED_BID, "MDPriceLevel": at, "MDEntryPx": price, "MDEntrySize": 1} for at, price in rows
    ]


def push_three_and_delete_one(script):
    script.send(book(*(new(1, at, 96 + at, side=IMPLIED_BID) for at in (1, 2, 3))))
    script.send(book(delete(1, 4, 99, side=IMPLIED_BID)))


def test_a_third_implied_level_is_in_the_book_the_record_and_the_consolidation():
    script = Script.opened(1, implied=3)
    script.send(book(new(1, 1, 100), *(new(1, 1 + at, 96 + at, side=IMPLIED_BID) for at in (1, 2, 3))))
    assert (script.prices(1, "implied_bids"), script.prices(1, "consolidated_bids")) == (
        [99, 98, 97],
        [100, 99, 98, 97],
    )
    assert script.emitted("book", "implied_bids") == [[["99", 1], ["98", 1], ["97", 1]]]


@pytest.mark.parametrize("is_defined_first", [True, False])
@pytest.mark.parametrize("prices", [[99, 98], [99, 98, 97]])
def test_a_snapshot_gives_three_implied_levels_whenever_the_definition_comes(is_defined_first, prices):
    script = Script.joined(*[1] * is_defined_first, implied=3)
    script.send_and_wait(HEARTBEAT)
    script.loop(1, snapshot(1, 5, 101, [100], statistics=implied_levels(*prices)))
    script.define_by_loop(definition(1, implied=3, loop_size=1))
    assert (script.standing(1), script.prices(1, "implied_bids")) == ("Normal snapshot", prices)


def test_a_row_lost_by_assuming_two_implied_levels_is_flagged_by_the_definition():
    push_three_and_delete_one(script := Script())
    script.define_by_loop(definition(1, implied=3, loop_size=1))
    assert (script.standing(1), script.prices(1, "implied_bids")) == ("InRecovery depth_changed", [None] * 3)


def test_fx_spot_plus_has_three_without_a_definition():
    push_three_and_delete_one(script := Script(config=CHANNEL._replace(id=330)))
    assert (script.standing(1), script.prices(1, "implied_bids")) == ("Normal start", [98, 97])


def test_implied_sides_that_are_too_deep_cost_only_themselves():
    script = Script.opened(1, implied=5)
    script.send(book(new(1, 1, 100), *(new(1, 1 + at, 100 - at, level=at, side=IMPLIED_BID) for at in range(1, 6))))
    assert script.emitted("book", "state", "bids", "implied_bids") == [("Normal", [["100", 1, 1]], [None] * 3)]
    script.lose(book(new(1, 7, 101)))
    script.send(book(new(1, 8, 90, level=5, side=IMPLIED_BID)))
    script.loop(1, snapshot(1, 7, 4, [101, 100], statistics=implied_levels(99, 98, 97, 96, 95)))
    assert (script.standing(1), script.prices(1), script.count("book_faults")) == ("Normal snapshot", [101, 100], 0)
    assert script.prices(1, "consolidated_bids")[0] is None


def test_outright_sides_that_are_too_deep_cost_only_themselves():
    script = Script.opened(1, depth=11, implied=2, partial_books=True)
    script.send(book(*(new(1, at, 100 - at, level=at) for at in range(1, 12)), new(1, 12, 5, side=IMPLIED_BID)))
    script.loop(1, snapshot(1, 12, 2, range(99, 88, -1), statistics=implied_levels(5)))
    assert (script.standing(1), script.emitted("bbo", "bid")) == ("InRecovery depth_unsupported", [])
    assert (script.prices(1), script.prices(1, "implied_bids"), script.count("book_faults")) == ([None] * 10, [5], 0)


def test_a_side_that_comes_to_fit_waits_for_a_snapshot():
    script = Script.opened(1, implied=5)
    script.send(book(new(1, 1, 99, side=IMPLIED_BID)))
    script.send(definition(1, implied=2, SecurityUpdateAction="Modify", updated=2))
    assert script.standing(1) == "InRecovery depth_changed"
    script.loop(1, snapshot(1, 1, 3, statistics=implied_levels(99)))
    assert (script.standing(1), script.prices(1, "implied_bids")) == ("Normal snapshot", [99])


def test_an_inverted_book_has_its_lowest_bid_first_in_levels_and_in_orders():
    (script := Script(orders=True, audit=True)).send(definition(1, implied=2, **INVERTED))
    levels = new(1, 1, 191), new(1, 2, 189), new(1, 3, 180, side=ASK), new(1, 4, 190, side=IMPLIED_BID)
    script.send(
        orders(order("New", 7, 191), order("New", 8, 189), order("New", 9, 180, side=ASK), end=False), book(*levels)
    )
    assert (script.standing(1), script.prices(1, "consolidated_bids")) == ("Normal start", [189, 190, 191])
    assert (script.queue(), script.count("audit_differences")) == ([(8, 189, 1), (7, 191, 1)], 0)
    script.send(book(new(1, 5, 200)))
    assert script.standing(1) == "InRecovery levels_out_of_order"


@pytest.mark.parametrize("is_defined_first", [True, False])
def test_an_inverted_book_recovers_from_a_snapshot(is_defined_first):
    script = Script.joined()
    script.send_and_wait(HEARTBEAT)
    if not is_defined_first:
        script.loop(1, snapshot(1, 5, 101, [190, 191]))
        assert script.standing(1) == "InRecovery late_join"
    script.define_by_loop(definition(1, loop_size=1, **INVERTED))
    script.loop(1, snapshot(1, 5, 101, [190, 191]))
    assert (script.standing(1), script.prices(1), script.count("book_faults")) == ("Normal snapshot", [190, 191], 0)


def without(kind):
    return CHANNEL._replace(feeds=tuple(feed for feed in CHANNEL.feeds if feed.kind != kind))


def mixed_loop(sequence, order_books=2):
    prices = [snapshot(at, 5, 102, [100], loop_size=2) for at in (1, 2)]
    queues = [order_snapshot(102, [(at, 100, 1)], security_id=at, loop_size=order_books) for at in (1, 2)]
    in_turn = [prices[0], queues[0], prices[1], queues[1]]
    return {"orders first": queues + prices, "prices first": prices + queues, "in turn": in_turn}[sequence]


def standing_after(messages, config, kind):
    script = Script.joined(1, 2, 3, config=config, orders=True)
    script.send_and_wait(HEARTBEAT)
    script.send(HEARTBEAT)
    for seq, message in enumerate(messages, 1):
        script.loop(seq, message, kind=kind)
    assert (script.standing(2), script.queue(2)) == ("Normal snapshot", [(2, 100, 1)])
    return script.standing(3)


@pytest.mark.parametrize("sequence", ["orders first", "in turn", "prices first"])
@pytest.mark.parametrize(
    ("kind", "lacking"), [(FeedKind.SNAPSHOT, FeedKind.ORDER_SNAPSHOT), (FeedKind.ORDER_SNAPSHOT, FeedKind.SNAPSHOT)]
)
def test_one_feed_with_both_kinds_of_snapshot_makes_a_whole_loop(sequence, kind, lacking):
    assert standing_after(mixed_loop(sequence), without(lacking), kind) == "Normal absent_from_loop"


def test_but_not_if_it_has_more_order_books_than_price_books_or_another_feed_has_the_prices():
    feed = FeedKind.ORDER_SNAPSHOT
    assert standing_after(mixed_loop("prices first", 3), without(FeedKind.SNAPSHOT), feed) == "InRecovery late_join"
    assert standing_after(mixed_loop("in turn"), CHANNEL, feed) == "InRecovery late_join"


def test_such_a_feed_is_found_without_a_config(tmp_path):
    sent = [(FeedKind.DEFINITION, at, definition(at, loop_size=3)) for at in (1, 2, 3)]
    sent += [(FeedKind.INCREMENTAL, 101, book(new(1, 5, 100))), (FeedKind.INCREMENTAL, 102, HEARTBEAT)]
    sent += [(FeedKind.SNAPSHOT, seq, message) for seq, message in enumerate(mixed_loop("in turn"), 1)]
    times = range(10**18, 2 * 10**18, 20 * 10**6)
    save_pcap(
        tmp_path / "x",
        [
            (time, *ENDPOINTS[kind, A], encode_packet(seq, time, [message]))
            for time, (kind, seq, message) in zip(times, sent, strict=False)
        ],
    )
    list(session := replay(tmp_path / "x"))
    assert [str(each.reason) for each in session.books()] == ["snapshot", "snapshot", "absent_from_loop"]
