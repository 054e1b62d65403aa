"""Ready-made sessions of the exchange and the network. The captures in pcaps/ are these."""

from collections.abc import Iterator
from dataclasses import replace

from feedhandler.mdp.feeds import Line
from feedhandler.simulator.exchange import MILLISECOND, Exchange, Sent, Truth
from feedhandler.simulator.network import CHANNEL_ID, Datagram, Faults, Network, simulated_channel


def simulate(scenario: str, seed: int, events: int, loss: float = 0, truth: Truth | None = None) -> Iterator[Datagram]:
    exchange = Exchange(seed, CHANNEL_ID, truth=truth)
    faults = replace(_faults(scenario, events), loss=loss)
    return Network(seed, simulated_channel(), faults).carry(_session(exchange, events, resets=scenario == "reset"))


def _faults(scenario: str, events: int) -> Faults:
    middle = events // 2 + 10
    return {
        "clean": Faults(),
        "reset": Faults(),
        "gap-recovery": Faults(gaps=(range(middle, middle + 3),)),
        "late-join": Faults(join_at=middle),
        "line-failure": Faults(outages={Line.A: range(middle, 1 << 62)}, lag={Line.B: MILLISECOND}),
    }[scenario]


def _session(exchange: Exchange, events: int, *, resets: bool) -> Iterator[Sent]:
    yield from exchange.open_week()
    yield from exchange.trade(events // 2)
    if resets:
        yield from exchange.reset(renumber=True)
    yield from exchange.trade(events - events // 2)
    # Long enough for both loops to come round again.
    yield from exchange.idle(250 * MILLISECOND)
