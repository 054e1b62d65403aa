"""What the exchange does in a trial: a stormy part for the network to spoil, and a calm end in which all recover."""

import random
from dataclasses import replace
from functools import lru_cache

from feedhandler.mdp.feeds import FeedKind
from feedhandler.simulator.exchange import Exchange
from feedhandler.simulator.market import LISTINGS
from feedhandler.simulator.network import Faults, Network
from feedhandler.simulator.transmitter import MILLISECOND, SECOND, Pace
from feedhandler.simulator.truth import Truth

from .claims import History
from .script import CHANNEL

EVENTS = 120
# A real numbering has used far more packets by its end than are ever lost in a row.
MATURE = 150
STATUSES = ("ReadyToTrade", "ReadyToTrade", "TradingHalt", "PreOpen", "Close")
# The loops grow when the late instrument opens.
MARKET = [
    replace(each, opens_at=each.opens_at and EVENTS // 3, group="ALT" if each.depth == 3 else "SIM")
    for each in LISTINGS
]
# An outright book of one level is soon refreshed by the feed, while its implied book is still unknown.
SHALLOW_MARKET = [replace(each, implied_depth=2, activity=8) if each.depth == 1 else each for each in MARKET]


class Session:
    def __init__(self, number):
        self._rng = rng = random.Random(number)
        intervals = {name: rng.randint(2, 8) * MILLISECOND for name in ("snapshot", "order_snapshot", "definition")}
        pace = Pace(
            **{f"{name}_interval": interval for name, interval in intervals.items()},
            heartbeat_interval=15 * MILLISECOND,
            split_events=rng.choice([0.1, 0.5]),
            straddling=0.3,
            shared_packets=rng.choice([0, 0.3]),
        )
        market, truth = SHALLOW_MARKET if number % 8 == 6 else MARKET, Truth()
        self.exchange = Exchange(number, CHANNEL.id, listings=market, truth=truth, pace=pace)
        # `turns` has the ranges of incremental packets that hold something rare, for gaps to aim at.
        self.stormy, self.turns, self.length = [], [], 0
        # The incremental packets at which a fault may begin.
        self.places = []
        self._send(self.exchange.open_week())
        if rng.random() < 0.5:
            # Enough entries for RptSeq to prove that a short gap hid no reset.
            self._send(self.exchange.send_limits(self.exchange.instruments * 30))
        restarts = (self._reset_and_renumber, self._new_week)
        rare = (self._reset, self._change_depth, self._add, self._reuse_id, *restarts)
        steps = [self._set_status] * rng.randint(0, 3) + rng.sample(rare, rng.choice([0, 1, 1, 2, 3]))
        rng.shuffle(steps)
        is_young = True
        for number, step in enumerate(steps):
            if is_young and any(later in restarts for later in steps[number:]):
                self._send(self.exchange.use_packet_numbers(MATURE), is_eventful=False)
            is_young = step in restarts
            self._send(self.exchange.trade(EVENTS // (len(steps) + 1)))
            first = self.length + 1
            self._send(step())
            self.turns.append(range(first, self.length + 1))
        self._send(self.exchange.trade(EVENTS // (len(steps) + 1)))
        self.calm = list(Network(number, CHANNEL, Faults()).carry(self.exchange.idle(330 * MILLISECOND)))
        self.history = History(truth)

    def _send(self, packets, is_eventful=True):
        first = self.length + 1
        for packet in packets:
            self.stormy.append(packet)
            self.length += packet.kind == FeedKind.INCREMENTAL
        self.places += range(first, self.length + 1) if is_eventful else ()

    def _any_instrument(self):
        return self._rng.choice(self.exchange.instruments)

    def _successor(self, listing):
        """Its prices are kept near, so that a row of the old book would fit the new."""
        return replace(listing, symbol=listing.symbol + "X", depth=self._rng.choice([listing.depth, 1, 3, 10]))

    def _set_status(self):
        instrument, status = self._any_instrument(), self._rng.choice(STATUSES)
        scope = self._rng.choice([instrument, instrument.listing.group])
        return self.exchange.set_status(scope, status, resets_statistics=self._rng.random() < 0.25)

    def _reset_and_renumber(self):
        return self._reset(renumber=True)

    def _reset(self, renumber=False):
        yield from self.exchange.reset(renumber=renumber)
        if self._rng.random() < 0.5:
            yield from self.exchange.send_limits(self.exchange.instruments)

    def _change_depth(self):
        instrument = self._any_instrument()
        return self.exchange.change_depth(
            instrument, self._rng.choice(sorted({1, 3, 5, 10} - {instrument.listing.depth}))
        )

    def _add(self):
        return self.exchange.add(replace(self._successor(self._any_instrument().listing), security_id=200))

    def _reuse_id(self):
        instrument = self._any_instrument()
        yield from self.exchange.delete(instrument)
        yield from self.exchange.close_day(self._rng.choice([61, 150]) * SECOND)
        yield from self.exchange.add(self._successor(instrument.listing))

    def _new_week(self):
        kept, changed, *others, dropped = self._rng.sample(
            listings := [each.listing for each in self.exchange.instruments], len(listings)
        )
        new = replace(self._successor(dropped), security_id=300, activity=2)
        # The short pause is a move to the backup site.
        pause = self._rng.choice([61 * SECOND, 200_000 * SECOND])
        return self.exchange.new_week([kept, self._successor(changed), *others, new], pause)


session_for = lru_cache(maxsize=1)(Session)
