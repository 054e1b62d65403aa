import random
from itertools import groupby

import pytest

import feedhandler
from feedhandler.trading import Cause, DarkOrder, DarkPool, EventKind, Markets, OrderSide, Peg, Reference
from feedhandler.trading.crossing.orders import crossing_size, priority_price, rank
from tests.support.paths import PCAPS

BUY, SELL = OrderSide.BUY, OrderSide.SELL
MARKET, LOCKED = Reference(10, 20), Reference(10, 10)


def buy(order_id=1, **terms):
    return DarkOrder(**{"id": order_id, "trader": order_id, "side": BUY, "size": 100, **terms})


def sell(order_id=2, **terms):
    return buy(order_id, **{"side": SELL, **terms})


def play(*steps, pool=None):
    pool, events = pool or DarkPool(firm_up_ns=50), []
    for time, step in enumerate(steps):
        events += pool.set_reference(time, step) if isinstance(step, Reference) else pool.submit(time, step)
    return events


def trades(*steps):
    return [(event.price, event.size) for event in play(*steps) if event.kind == EventKind.TRADE]


def invited(events):
    return [event.id for event in events if event.kind == EventKind.INVITED]


@pytest.mark.parametrize(
    ("older", "price"),
    [
        (buy(), 20),
        (buy(price=99), 20),
        (buy(price=12), 12),
        (buy(price=9), None),
        (buy(peg=Peg.NEAR), 10),
        (buy(peg=Peg.MID), 15),
        (buy(peg=Peg.FAR), 20),
        (buy(peg=Peg.MID, price=13), 13),
        (buy(peg=Peg.MID, price=13, midpoint_only=True), None),
        (buy(peg=Peg.MID, price=15, midpoint_only=True), 15),
        (sell(1, price=-5), 10),
        (sell(1, peg=Peg.NEAR), 20),
        (sell(1, peg=Peg.FAR, price=11), 11),
        (sell(1, peg=Peg.MID, price=16, midpoint_only=True), None),
    ],
)
def test_a_cross_prints_at_the_older_orders_priority_price(older, price):
    assert trades(MARKET, older, sell(3) if older.side == BUY else buy(3)) == [(price, 100)] * (price is not None)


def test_prices_below_zero_are_ordinary():
    assert trades(Reference(-20, -10), buy(peg=Peg.FAR, price=-12), sell()) == [(-12, 100)]


@pytest.mark.parametrize(
    ("restriction", "barred", "allowed"),
    [
        ({"no_self_cross": True}, {"trader": 1}, {}),
        ({"no_principal": True}, {"principal": True}, {}),
        ({"contra_categories": frozenset({1, 2})}, {"category": 3}, {"category": 2}),
        ({"min_size": 60}, {"size": 59}, {"size": 60}),
        ({"round_lots_only": True}, {"size": 99}, {"size": 100}),
    ],
)
@pytest.mark.parametrize("turn", [1, -1])
def test_each_restriction_binds_whichever_order_came_first(restriction, barred, allowed, turn):
    assert not trades(MARKET, *[buy(**restriction), sell(**barred)][::turn])
    assert trades(MARKET, *[buy(**restriction), sell(**allowed)][::turn])
    assert trades(MARKET, *[buy(), sell(**barred)][::turn])


def test_round_lots_and_minimums_shape_the_size():
    assert trades(MARKET, buy(size=350, round_lots_only=True), sell(size=299)) == [(20, 200)]
    assert trades(MARKET, sell(2, size=40), sell(3, size=40), buy(min_size=50)) == []
    # Once less than the minimum remains, that is the minimum.
    assert trades(MARKET, sell(2, size=40), buy(min_size=50), sell(3, size=60)) == [(20, 60), (10, 40)]


def test_no_locked_holds_a_peg_until_the_market_unlocks():
    assert trades(LOCKED, buy(peg=Peg.MID), sell()) == [(10, 100)]
    assert trades(LOCKED, buy(peg=Peg.MID, no_locked=True), sell()) == []
    assert trades(LOCKED, buy(peg=Peg.MID, no_locked=True), sell(), MARKET) == [(15, 100)]


@pytest.mark.parametrize(
    "unusable",
    [
        Reference(10, 20, is_normal=False),
        Reference(10, 20, is_halted=True),
        Reference(None, 20),
        Reference(10, None),
        Reference(20, 10),
        Reference(10, 20, low_limit=11),
        Reference(10, 20, high_limit=19),
    ],
)
def test_nothing_crosses_until_the_reference_is_sound(unusable):
    assert trades(MARKET, unusable, buy(), sell()) == []
    assert trades(unusable, buy(), sell(3, ioc=True), sell(), Reference(10, 20, 10, 20)) == [(20, 100)]


def test_marketable_orders_rank_by_time_and_keep_it_when_the_market_moves():
    pool = DarkPool()
    indications = buy(1, price=25, indication=True), buy(2, price=25, size=200, indication=True)
    play(MARKET, *indications, buy(3, price=20), buy(4, peg=Peg.MID), buy(5), buy(6, price=30), pool=pool)
    assert [order.id for order, _ in pool.book()[0]] == [3, 5, 6, 2, 1, 4]
    pool.set_reference(9, Reference(24, 40))
    assert [order.id for order, _ in pool.book()[0]] == [5, 4, 6, 2, 1, 3]


def test_an_order_expires_at_its_own_time_before_the_market_moves():
    pool = DarkPool()
    play(buy(expires_at=5), sell(), pool=pool)
    assert [(event.time, event.cause) for event in pool.set_reference(9, MARKET)] == [(5, Cause.EXPIRED)]
    with pytest.raises(ValueError, match="before the last"):
        pool.advance(8)


def test_only_a_resident_order_that_asks_for_it_invites():
    indication = buy(price=20, indication=True)
    outcomes = [
        invited(play(MARKET, indication, sell(**terms)))
        for terms in ({}, {"meets_indications": True, "ioc": True}, {"meets_indications": True})
    ]
    assert outcomes == [[], [], [1]]
    assert invited(play(MARKET, indication, sell(peg=Peg.MID, indication=True))) == [1, 2]


def test_invites_go_by_price_then_size_and_the_next_follows_a_lapse():
    pool = DarkPool(firm_up_ns=50)
    indications = [
        buy(n, price=price, size=size, indication=True) for n, price, size in [(3, 19, 900), (4, 20, 100), (5, 20, 200)]
    ]
    assert invited(play(MARKET, *indications, sell(meets_indications=True), pool=pool)) == [5]
    assert [(event.time, event.id) for event in pool.advance(60)] == [(54, 4)]
    assert pool.submit(61, buy(6, trader=5, price=20, firms_up=5))[0].cause == Cause.UNKNOWN_INVITE
    assert pool.submit(61, buy(6, trader=5, price=20, firms_up=4))[0].cause == Cause.UNKNOWN_INVITE
    assert [(e.kind, e.price) for e in pool.submit(61, buy(6, trader=4, price=20, firms_up=4))[1:]] == [
        (EventKind.TRADE, 10)
    ]


@pytest.mark.parametrize(
    ("order", "cause"),
    [
        (buy(9), Cause.DUPLICATE_ID),
        (buy(size=0), Cause.BAD_SIZE),
        (buy(min_size=101), Cause.BAD_SIZE),
        (buy(price=3), Cause.OFF_TICK),
        (buy(price=2**70), Cause.BAD_PRICE),
        (buy(-1), Cause.BAD_ID),
        (buy(side=7), Cause.BAD_SIDE),
        (buy(category=5), Cause.BAD_CATEGORY),
        (buy(indication=True), Cause.BAD_TYPE),
        (buy(price=20, indication=True, ioc=True), Cause.BAD_TYPE),
        (buy(expires_at=2), Cause.EXPIRED),
        (buy(side=OrderSide.SELL_SHORT), Cause.NO_LOCATE),
        (buy(side=OrderSide.SELL_SHORT, locate=True), Cause.NONE),
    ],
)
def test_rejections(order, cause):
    assert play(MARKET, buy(9), order, pool=DarkPool(tick=5))[1].cause == cause


class NaivePool(DarkPool):
    """Looks at every pair, every time."""

    def _best_pair(self, changed):
        spread = self._spread
        pairs = [
            (
                buyer.order.indication or seller.order.indication,
                rank(buyer, spread),
                rank(seller, spread),
                (buyer, seller, size),
            )
            for buyer in self._sides[True]
            for seller in self._sides[False]
            if spread and priority_price(buyer.order, spread) >= priority_price(seller.order, spread)
            if (size := crossing_size(buyer, seller, spread, self._round_lot))
        ]
        return min(pairs)[3] if pairs else None


@pytest.mark.parametrize("seed", range(8))
def test_the_search_for_pairs_equals_the_twins(seed):
    rng, steps = random.Random(seed), []
    flags = (
        "ioc indication principal no_self_cross no_principal round_lots_only no_locked midpoint_only meets_indications"
    )
    for number in range(400):
        if rng.random() < 0.2:
            steps.append(Reference(bid := rng.randint(-3, 3), bid + rng.randint(-1, 6), is_normal=rng.random() < 0.8))
            continue
        terms = {name: rng.random() < 0.25 for name in flags.split()}
        terms |= {
            "size": (size := rng.randint(1, 300)),
            "min_size": rng.choice([0, 0, size // 2]),
            "trader": rng.randrange(3),
        }
        terms |= {
            "price": rng.choice([None, rng.randint(-4, 8)]),
            "peg": rng.choice(list(Peg)),
            "expires_at": number + rng.randint(1, 90),
        }
        steps.append(rng.choice([buy, sell])(number, **terms))
    events = play(*steps)
    assert events == play(*steps, pool=NaivePool(firm_up_ns=50))
    assert {EventKind.TRADE, EventKind.INVITED} <= {event.kind for event in events}


def test_on_a_feed_with_a_gap_crosses_stop_and_resume_at_the_true_midpoint():
    markets, pool, crossed, number = Markets(), DarkPool(), [], 0
    for batch in feedhandler.replay(PCAPS / "gap-recovery.pcap", kinds=Markets.KINDS, symbols="SIMH7"):
        for time, market, *_ in markets.read(batch):
            pool.set_reference(time, market.reference)
            pool.submit(time, buy(number := number + 2, peg=Peg.MID, expires_at=time + 1))
            found = [e.price for e in pool.submit(time, sell(number + 1, ioc=True)) if e.kind == EventKind.TRADE]
            pool.cancel(time, number)
            reference = market.reference
            assert found == ([(reference.bid + reference.ask) // 2] if reference.spread else [])
            crossed += [bool(found)] * (bool(found) or not reference.is_normal)
    assert [is_crossing for is_crossing, _ in groupby(crossed)] == [False, True, False, True]
    assert reference.high_limit - reference.low_limit == 50_000 * feedhandler.PRICE_SCALE
