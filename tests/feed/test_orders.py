import random

import pytest

from feedhandler.feed.handler import BookReader
from feedhandler.mdp.feeds import FeedKind
from tests.support.messages import (
    ASK,
    HEARTBEAT,
    book,
    book_with_orders,
    change,
    new,
    order,
    order_snapshot,
    orders,
    reset,
    snapshot,
    summary,
)
from tests.support.script import A, B, Script


def resting(**options):
    """Instrument 1 has orders 1 and 2 at 100, after packet 2."""
    script = Script.opened(1, 2, orders=True, **options)
    script.send(book_with_orders([new(1, 1, 100, 8, orders=2)], [("New", 1, 5, 1), ("New", 2, 3, 1)]))
    script.records.clear()
    return script


def after_gap(**options):
    """Packet 3, with order 3, is lost."""
    script = resting(**options)
    script.lost = script.make(orders(order("New", 3, 90), time=3))
    script.send_and_wait(HEARTBEAT)
    return script


def chunk(script, message, line=A):
    script.loop(1, message, line=line, kind=FeedKind.ORDER_SNAPSHOT)


WHOLE = [(1, 100, 5), (2, 100, 3), (3, 90, 1)]


@pytest.mark.parametrize(("lone", "attached"), [(47, 46), (43, 32), (47, 64)])
def test_both_forms_make_one_queue_at_the_end_of_the_event(lone, attached):
    script = resting()
    script.send(orders(order("New", 3, 101), order("Change", 1, 100, 9, priority=7), template=lone, end=False))
    assert (script.queue(), script.records) == ([(1, 100, 5), (2, 100, 3)], [])
    script.send(book_with_orders([new(1, 2, 101), change(1, 3, 100, level=2)], [("New", 4, 2, 2)], attached))
    assert script.queue() == [(3, 101, 1), (2, 100, 3), (4, 100, 2), (1, 100, 9)]
    assert script.emitted("order", "action", "order_id", "last") == [
        ("new", 3, False),
        ("update", 1, False),
        ("new", 4, True),
    ]


def test_the_size_ahead_of_an_order():
    script = resting()
    script.send(orders(order("New", 3, 100, 4), order("New", 4, 99, 50)))
    reader = BookReader(script.handler)
    assert [reader.size_ahead("S1", order_id) for order_id in (1, 2, 3, 4)] == [0, 5, 8, 0]
    with pytest.raises(KeyError):
        reader.size_ahead(1, 9)
    assert BookReader(after_gap().handler).size_ahead(1, 1) is None


def test_a_reference_counts_entries_that_the_filter_leaves_out():
    script = Script.opened(1, 2, orders=True, security_ids=frozenset({2}))
    script.send(
        book_with_orders([new(1, 1, 100), new(2, 1, 200)], [("New", 7, 1, 2), ("New", 8, 1, 1), ("New", 9, 1, None)])
    )
    assert script.emitted("order", "security_id", "order_id", "price") == [(2, 7, "200")]


def test_orders_cost_nothing_unless_asked_for():
    script = Script.opened(1)
    script.send(orders(order("Delete", 5, 100)))
    assert (script.count("order_entries"), script.count("order_faults"), script.records) == (0, 0, [])
    with pytest.raises(ValueError, match="orders=True"):
        script.queue()


def test_hidden_iceberg_fills_and_aggressors_create_no_phantom_orders():
    script = resting()
    script.send(summary([(2, 100, 2)], [(77, 40), (1, 40)]))
    assert (script.queue(), script.emitted("order", "order_id")) == ([(1, 100, 5), (2, 100, 3)], [])
    assert script.emitted("fill", "order_id", "size", "is_aggressor") == [(77, 40, True), (1, 40, False)]


@pytest.mark.parametrize(
    "message",
    [
        orders(order("New", 1, 100)),
        orders(order("Change", 9, 100)),
        orders(order("Delete", 9, 100)),
        orders(order("Change", 1, 100, side=ASK)),
        orders(order("New", 9, None)),
        orders(order("New", 9, 100, None)),
        orders(order("Overlay", 1, 100)),
        orders(order("Delete", 1, 100), order("Delete", 2, 100)),
        book_with_orders([change(1, 2, 100)], [("New", 9, 1, 2)]),
        book(new(1, 2, 105, side=ASK)),
    ],
    ids=[
        "twice",
        "unknown",
        "gone",
        "side",
        "no price",
        "no size",
        "action",
        "none left",
        "reference",
        "no orders sent",
    ],
)
def test_a_contradiction_flags_the_orders_and_not_the_levels(message):
    script = resting()
    script.send(message)
    assert (script.queue(), script.standing(1)) == ("InRecovery order_mismatch", "Normal start")


def test_rpt_seq_heals_the_levels_but_not_the_orders():
    script = after_gap()
    script.rule_out_reset()
    script.send(book(change(1, 2, 100, 8)))
    assert (script.standing(1), script.queue()) == ("Normal rpt_seq_continues", "InRecovery gap")


def test_the_missing_packet_heals_the_orders_in_their_true_order():
    script = after_gap()
    script.send(orders(order("Change", 3, 91, 2)))
    script.deliver(script.lost, B)
    assert script.queue() == [*WHOLE[:2], (3, 91, 2)]
    assert script.emitted("order", "action", "restated", "last", security_id=1) == [
        ("clear", True, False),
        *[("new", True, False)] * 2,
        ("new", True, True),
    ]


@pytest.mark.parametrize("template", [53, 44])
def test_a_chunked_snapshot_joins_up_with_the_cache(template):
    script = after_gap()
    chunk(script, order_snapshot(4, WHOLE[:2], 1, 2, time=3, template=template))
    script.send(orders(order("Delete", 2, 100), time=5))
    assert script.queue() == "InRecovery gap"
    chunk(script, order_snapshot(4, WHOLE[2:], 2, 2, time=3, template=template))
    assert (script.queue(), script.emitted("order_state", "reason", security_id=1)) == (WHOLE[::2], ["gap", "snapshot"])


@pytest.mark.parametrize(
    "chunks",
    [
        [(4, 1, 3, A), (4, 3, 3, A)],
        [(4, 2, 2, A)],
        [(4, 1, 2, A), (4, 2, 2, B)],
        [(3, 1, 2, A), (4, 2, 2, A)],
        [(2, 1, 1, A)],
    ],
    ids=["hole", "no start", "mixed lines", "mixed loops", "stale"],
)
def test_an_order_snapshot_that_is_not_whole_is_not_used(chunks):
    script = after_gap()
    for last_packet, number, count, line in chunks:
        chunk(script, order_snapshot(last_packet, [WHOLE[number - 1]], number, count), line)
    assert script.queue() == "InRecovery gap"


@pytest.mark.parametrize("holds_whole_event", [False, True])
def test_an_event_may_straddle_an_order_snapshot(holds_whole_event):
    script = after_gap()
    script.send(orders(order("New", 4, 80), time=9, end=False))
    bids = [*WHOLE[1:], (4, 80, 1), (5, 70, 1)] if holds_whole_event else [*WHOLE, (4, 80, 1)]
    chunk(script, order_snapshot(5, bids, time=9))
    assert script.queue() == "InRecovery gap"
    script.send(orders(order("Delete", 1, 100), order("New", 5, 70), time=9))
    assert script.queue() == [*WHOLE[1:], (4, 80, 1), (5, 70, 1)]


def test_an_order_snapshot_older_than_the_cache_is_not_used():
    script = after_gap(cache_entries=4)
    script.send(orders(*(order("New", n, 80) for n in range(10, 20)), time=9))
    chunk(script, order_snapshot(4, WHOLE, time=3))
    assert (script.queue(), script.count("cache_overflows")) == ("InRecovery gap", 1)


def test_an_instrument_with_no_levels_has_no_orders():
    script = after_gap()
    script.loop(1, snapshot(1, 1, 4, [(100, 8)]))
    assert script.emitted("order_state", "state", "reason", security_id=2)[-1] == ("Normal", "no_levels")


@pytest.mark.parametrize("start", [resting, after_gap])
def test_a_reset_empties_the_orders(start):
    script = start()
    script.send(reset())
    assert (script.queue(), script.emitted("order", "action", "last", security_id=1)) == ([], [("clear", True)])


def test_a_book_reset_entry_empties_the_orders():
    script = resting()
    script.send(book(new(1, 2, None, None, side="BookReset")))
    assert (script.queue(), script.prices(1)) == ([], [])


@pytest.mark.parametrize("seed", range(10))
def test_the_order_table_agrees_with_a_dict(seed):
    rng, script, plain = random.Random(seed), resting(), {1: (-100, 1, 5), 2: (-100, 2, 3)}
    ids = [rng.choice([n, n << 32, rng.getrandbits(62)]) for n in range(3, rng.choice([12, 600]))]
    for _ in range(40):
        entries = []
        for order_id in rng.choices(ids, k=30):
            price, priority, size = rng.randint(90, 99), rng.randint(3, 50), rng.randint(1, 9)
            action = rng.choice(["Change", "Delete"]) if order_id in plain else "New"
            entries.append(order(action, order_id, price, size, priority=priority))
            plain[order_id] = (-price, priority, size)
            if action == "Delete":
                del plain[order_id]
        script.send(orders(*entries))
        queue = [(n, -price, size) for n, (price, _, size) in sorted(plain.items(), key=lambda e: (*e[1][:2], e[0]))]
        assert script.queue() == queue
        at = rng.randrange(len(queue))
        ahead = sum(size for _, price, size in queue[:at] if price == queue[at][1])
        assert BookReader(script.handler).size_ahead(1, queue[at][0]) == ahead
