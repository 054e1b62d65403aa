"""Ready-made sessions of the exchange and the network. The captures in pcaps/ are these."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from feedhandler.mdp.feeds import ChannelConfig, Line
from feedhandler.simulator.exchange import MILLISECOND, START_TIME, Exchange, Pace, Sent, Truth
from feedhandler.simulator.network import Datagram, Faults, Network, simulated_channel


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

    def packets(self, truth: Truth | None = None) -> Iterator[Sent]:
        pace = Pace(event_interval=max(round(1e9 / self.rate), 1))
        exchange = Exchange(self.seed, self.channel.id, pace=pace, start_time=self.start_time, truth=truth)
        yield from exchange.open_week()
        yield from exchange.trade(self.events // 2)
        if self.scenario == "reset":
            yield from exchange.reset(renumber=True)
        yield from exchange.trade(self.events - self.events // 2)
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
        return Network(self.seed, self.channel, faults)

    def datagrams(self, truth: Truth | None = None) -> Iterator[Datagram]:
        return self.network().carry(self.packets(truth))
