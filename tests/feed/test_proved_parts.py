"""What is given of a book in recovery: its quote, and on request its known rows and its order events."""

import random

import pytest

from tests.support.messages import ASK, HEARTBEAT, IMPLIED_BID, book, change, delete, new, order, orders, snapshot
from tests.support.script import B, Script

QUOTE = ("Normal", ["99", 5, 1], ["101", 5, 1])
WITHDRAWN = ("InRecovery", None, None)


def quotes(script):
    return script.emitted("bbo", "state", "bid", "ask")


def quoted():
    """Joined in mid-week, with no definition."""
    script = Script.joined()
    script.send_and_wait(book(change(1, 500, 99, 5)))
    assert quotes(script) == []
    script.send(book(change(1, 501, 101, 5, side=ASK)))
    return script


def test_a_quote_is_given_once_both_top_rows_are_known_and_only_when_it_changes():
    script = quoted()
    script.send(book(change(1, 502, 98, level=2)))
    assert (quotes(script), script.standing(1)) == ([QUOTE], "InRecovery late_join")


def test_it_is_withdrawn_once_at_a_gap_and_returns_when_rpt_seq_proves_it():
    script = quoted()
    script.lose(HEARTBEAT)
    script.lose(HEARTBEAT)
    assert quotes(script) == [QUOTE, WITHDRAWN]
    script.send(book(change(1, 502, 98, level=2)))
    assert quotes(script) == [QUOTE, WITHDRAWN, QUOTE]


def test_it_returns_when_the_gap_is_filled():
    script = quoted()
    script.deliver(script.lose(HEARTBEAT), B)
    assert quotes(script) == [QUOTE, WITHDRAWN, QUOTE]


def test_it_is_withdrawn_when_an_unknown_row_comes_to_the_top():
    script = quoted()
    script.send(book(delete(1, 502, 99)))
    assert quotes(script) == [QUOTE, WITHDRAWN]


@pytest.mark.parametrize(("names_level_two", "last"), [(True, QUOTE), (False, WITHDRAWN)])
def test_a_row_that_comes_back_up_is_no_quote_if_the_book_may_be_one_deep(names_level_two, last):
    script = quoted()
    script.send(book(change(1, 502, 102 if names_level_two else 101, 5, side=ASK, level=1 + names_level_two)))
    script.send(book(new(1, 503, 100)))
    script.send(book(delete(1, 504, 100)))
    assert quotes(script)[-1] == last


def test_a_fault_in_the_implied_rows_leaves_the_outright_ones():
    script = Script.opened(1, implied=2)
    script.send(book(new(1, 1, 99, 5), new(1, 2, 101, 5, side=ASK)))
    script.send(book(change(1, 3, 50, side=IMPLIED_BID)))
    assert (script.standing(1), quotes(script)) == ("InRecovery price_mismatch", [QUOTE])
    assert (script.prices(1), script.prices(1, "implied_bids")) == ([99], [None, None])


@pytest.mark.parametrize("seed", range(60))
def test_at_an_unknown_depth_every_quote_and_normal_book_agrees_with_a_plain_list(seed):
    rng, script, depth = random.Random(seed), Script.joined(), (1, 2, 3, 10)[seed % 4]
    script.send_and_wait(HEARTBEAT)
    script.loop(1, snapshot(1, 5, script.seq))
    resting, shown, rpt_seq = set(), [], 5
    for _ in range(60):
        resting ^= {rng.randrange(90, 92 + depth)}
        # Orders below the last row come and go unseen.
        wanted, entries = sorted(resting, reverse=True)[:depth], []
        for price in [price for price in shown if price not in resting]:
            entries.append(delete(1, rpt_seq := rpt_seq + 1, price, level=shown.index(price) + 1))
            shown.remove(price)
        for at, price in enumerate(wanted):
            if price not in shown:
                entries.append(new(1, rpt_seq := rpt_seq + 1, price, level=at + 1))
                shown = [*shown[:at], price, *shown[at:]][:depth]
        script.send(book(*entries))
        state, bid, _ = quotes(script)[-1]
        assert state == "InRecovery" or ([int(bid[0])] if bid else []) == shown[:1]
        assert not script.standing(1).startswith("Normal") or script.prices(1) == shown
    assert script.count("book_faults") == 0
    assert len(quotes(script)) > 2


@pytest.mark.parametrize("partial_books", [False, True])
def test_order_events_in_recovery_are_given_on_request_and_marked(partial_books):
    script = Script.joined(1, orders=True, partial_books=partial_books)
    script.send_and_wait(orders(order("Change", 7, 100, 3), order("Delete", 8, 100)))
    events = [("InRecovery", "update", 7), ("InRecovery", "delete", 8)]
    assert script.emitted("order", "state", "action", "order_id") == events * partial_books


@pytest.mark.parametrize("partial_books", [False, True])
def test_a_lone_snapshot_is_shown_on_request_as_of_its_rpt_seq(partial_books):
    script = Script(partial_books=partial_books)
    script.loop(1, snapshot(1, 77, 500, [100]))
    shown = [("InRecovery", 77, [["100", 1, 1]])]
    assert (script.emitted("book", "state", "rpt_seq", "bids"), quotes(script)) == (shown * partial_books, [])
