"""Ready-made sessions of the exchange and the network. The captures in pcaps/ are these."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from feedhandler.mdp.feeds import ChannelConfig, Line
from feedhandler.records.prices import PRICE_SCALE
from feedhandler.simulator.exchange import START_TIME, Exchange
from feedhandler.simulator.market import LISTINGS, Listing
from feedhandler.simulator.network import Datagram, Faults, Network, simulated_channel
from feedhandler.simulator.transmitter import MILLISECOND, SECOND, Pace, Sent
from feedhandler.simulator.truth import Truth

# One id keeps its symbol, one takes another symbol and depth, and one is new.
NEXT_WEEK = (LISTINGS[0], replace(LISTINGS[2], symbol="THINM7", depth=5), replace(LISTINGS[1], security_id=106))
_OPTION_TURN = 3 * MILLISECOND // 2


@dataclass(frozen=True, kw_only=True)
class Simulation:
    """`faults` come on top of the scenario's own."""

    scenario: str = "clean"
    seed: int = 1
    events: int = 400
    rate: float = 1000
    # By default, long enough for every loop to come round again.
    idle: int = 250 * MILLISECOND
    faults: Faults = field(default_factory=Faults)
    channel: ChannelConfig = field(default_factory=simulated_channel)
    start_time: int = START_TIME
    # For the options scenario, whose snapshot loop takes 30 s at this size.
    options: int = 25_000

    @classmethod
    def of_options(cls, count: int = options) -> "Simulation":
        """Over 10,000 entries a second for a snapshot loop and a fifth, then quiet until every loop has come round."""
        loop, rate = count * 4 // 5 * _OPTION_TURN, 9500
        return cls(
            scenario="options", options=count, rate=rate, events=loop * rate * 6 // (5 * SECOND), idle=loop * 3 // 2
        )

    def packets(self, truth: Truth | None = None) -> Iterator[Sent]:
        if self.scenario == "options":
            yield from self._option_packets(truth)
            return
        pace = Pace(event_interval=max(round(1e9 / self.rate), 1))
        exchange = Exchange(self.seed, self.channel.id, pace=pace, start_time=self.start_time, truth=truth)
        yield from exchange.open_week()
        yield from exchange.trade(self.events // 2)
        if self.scenario == "reset":
            yield from exchange.reset(renumber=True)
        elif self.scenario == "new-week":
            yield from exchange.new_week(NEXT_WEEK)
        yield from exchange.trade(self.events - self.events // 2)
        yield from exchange.idle(self.idle)

    def _option_packets(self, truth: Truth | None) -> Iterator[Sent]:
        """A fifth of the options never have a book, and a few have most of the events."""
        listings = [
            Listing(1000 + n, f"OPT{n}", 100 * PRICE_SCALE, PRICE_SCALE // 4, 3, 0, (n % 5 < 4) / (1 + n / 100))
            for n in range(self.options)
        ]
        pace = Pace(
            event_interval=max(round(1e9 / self.rate), 1),
            snapshot_interval=_OPTION_TURN,
            order_snapshot_interval=_OPTION_TURN,
            definition_interval=_OPTION_TURN,
            heartbeat_interval=30 * SECOND,
            split_events=0.02,
            shared_packets=0.01,
        )
        exchange = Exchange(
            self.seed, self.channel.id, listings=listings, pace=pace, start_time=self.start_time, truth=truth
        )
        yield from exchange.open_week()
        yield from exchange.give_every_book_an_order()
        yield from exchange.trade(self.events)
        yield from exchange.idle(self.idle)

    def network(self) -> Network:
        middle, faults = self.events // 2 + 10, self.faults
        match self.scenario:
            case "gap-recovery":
                faults = replace(faults, gaps=(*faults.gaps, range(middle, middle + 3)))
            case "late-join":
                faults = replace(faults, join_at=middle)
            case "line-failure":
                outages = (*faults.outages, (Line.A, range(middle, 1 << 62)))
                faults = replace(faults, outages=outages, lag={Line.B: MILLISECOND, **faults.lag})
            case "options":
                # The week's opening takes about 1.9 packets an option.
                first = 2 * self.options + self.events // 20
                gaps, lag = (*faults.gaps, range(first, first + 3)), {Line.B: 25 * MILLISECOND, **faults.lag}
                one_in_a_thousand = (Line.A, range(first + 500, 1 << 62, 1000))
                faults = replace(faults, gaps=gaps, lag=lag, outages=(*faults.outages, one_in_a_thousand))
        return Network(self.seed, self.channel, faults)

    def datagrams(self, truth: Truth | None = None) -> Iterator[Datagram]:
        return self.network().carry(self.packets(truth))
