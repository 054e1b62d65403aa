"""feedhandler simulate"""

import argparse
import math
import re
import time
from collections.abc import Callable, Iterable
from contextlib import nullcontext
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING

from feedhandler.cli.common import UsageError, add_command, tell, whole_number
from feedhandler.mdp.feeds import Line
from feedhandler.simulator import SCENARIOS

if TYPE_CHECKING:
    from feedhandler.cli.common import Commands
    from feedhandler.simulator.network import Datagram
    from feedhandler.simulator.scenarios import Simulation


def add_to(commands: "Commands") -> None:
    example = "feedhandler simulate --scenario gap-recovery --seed 7 -o gap.pcap"
    parser = add_command(commands, "simulate", run, "simulate an exchange, into a file or onto the network", example)
    add = parser.add_mutually_exclusive_group(required=True).add_argument
    add("-o", "--output", metavar="FILE", help="write a pcap; gzip if the name ends in .gz")
    add("--serve", action="store_true", help="send every feed live, and serve TCP replay")
    add("--play", metavar="CAPTURE", nargs="+", help="send captures' multicast packets instead")
    add("--write-config", metavar="FILE", help="write the simulated channel's config.xml")

    add = parser.add_argument_group("the exchange").add_argument
    add("--scenario", choices=SCENARIOS, default="clean", help="what goes wrong (default: clean)")
    add("--seed", metavar="N", type=whole_number, default=1, help="the same seed gives the same traffic")
    add("--events", metavar="N", type=whole_number, help="market events (default: 400, or 30,000 with --serve)")
    add("--rate", metavar="N", type=_between(0.01, 1e6), help="events a second (default: 1000)")
    add("--idle-ms", metavar="MS", type=_between(0, 1e9), help="quiet time at the end (default: 250)")
    add("--config", metavar="CME_XML", help="with --channel: use that channel's groups")
    add("--channel", metavar="N", type=whole_number)

    add = parser.add_argument_group("faults").add_argument
    add("--loss", metavar="CHANCE", type=_between(0, 1), default=0, help="that a line loses a packet")
    add("--duplication", metavar="CHANCE", type=_between(0, 1), default=0, help="that a line repeats a packet")
    add("--delay-ms", metavar="MS", type=_between(0, 60_000), default=0, help="how far line B lags")
    add("--outage", metavar="LINES:FIRST-LAST", type=_outage, action="append", default=[], help="as in AB:100-120")

    add = parser.add_argument_group("sending").add_argument
    add("--speed", metavar="X", type=_between(1e-3, math.inf), default=1, help="a multiple of the pace, or inf")
    add("--interface", metavar="IP", default="127.0.0.1", help="where to send from (default: 127.0.0.1)")
    add("--ttl", metavar="N", type=_between(0, 255), default=0, help="the default, 0, keeps packets on this host")
    add(
        "--replay-port",
        metavar="N",
        type=_between(0, 65535),
        default=10900,
        help="on loopback (default: 10900; 0: none)",
    )
    meaning = "of its admin messages: 9, or 1 as before November 2024"
    add("--replay-schema", metavar="N", type=int, choices=(1, 9), default=9, help=meaning)


def run(args: argparse.Namespace) -> None:
    from feedhandler.capture.reader import Captures
    from feedhandler.capture.writer import save_pcap
    from feedhandler.mdp.config import config_xml

    if args.play:
        if args.loss or args.duplication or args.delay_ms or args.outage or args.scenario != "clean":
            raise UsageError("--play sends a capture as it is, without faults")
        _send(chain.from_iterable(Captures(args.play)), args)
    elif args.write_config:
        Path(args.write_config).write_bytes(config_xml(_simulation(args).channel))
    elif args.serve:
        _serve(_simulation(args), args)
    else:
        save_pcap(args.output, _simulation(args).datagrams())


def _simulation(args: argparse.Namespace) -> "Simulation":
    from feedhandler.mdp.config import select_channels
    from feedhandler.simulator.exchange import START_TIME
    from feedhandler.simulator.network import Faults, simulated_channel
    from feedhandler.simulator.scenarios import Simulation

    if (args.config is None) != (args.channel is None):
        raise UsageError("--config and --channel go together")
    faults = Faults(
        loss=args.loss,
        duplication=args.duplication,
        lag={Line.B: round(args.delay_ms * 1e6)} if args.delay_ms else {},
        outages=tuple(chain.from_iterable(args.outage)),
    )
    usual = Simulation(scenario=args.scenario, events=30_000 if args.serve else Simulation.events)
    usual = Simulation.of_options() if args.scenario == "options" else usual
    return replace(
        usual,
        seed=args.seed,
        events=usual.events if args.events is None else args.events,
        rate=args.rate or usual.rate,
        idle=usual.idle if args.idle_ms is None else round(args.idle_ms * 1e6),
        faults=faults,
        channel=select_channels(args.config, [args.channel])[0] if args.config else simulated_channel(),
        start_time=time.time_ns() if args.serve else START_TIME,
    )


def _serve(simulation: "Simulation", args: argparse.Namespace) -> None:
    from feedhandler.simulator.replay_server import ReplayServer

    port = int(args.replay_port)
    with ReplayServer(port, simulation.channel.id, schema=args.replay_schema) if port else nullcontext() as server:
        packets = simulation.packets()
        _send(simulation.network().carry(server.keeping(packets) if server else packets), args)


def _send(datagrams: Iterable["Datagram"], args: argparse.Namespace) -> None:
    from feedhandler.simulator.sender import send

    outcome = send(datagrams, speed=args.speed, interface=args.interface, ttl=int(args.ttl))
    skipped = f"; left out {outcome.not_multicast:,} that are not multicast" if outcome.not_multicast else ""
    tell(f"sent {outcome.sent:,} packets from {args.interface}{skipped}")


def _between(low: float, high: float) -> Callable[[str], float]:
    def number(text: str) -> float:
        if not low <= (value := float(text)) <= high:
            raise argparse.ArgumentTypeError(f"{text} is not from {low:g} to {high:g}")
        return value

    return number


def _outage(text: str) -> list[tuple[Line, range]]:
    if not (found := re.fullmatch(r"(A|B|AB):([0-9]+)-([0-9]*)", text.upper())):
        raise argparse.ArgumentTypeError(f"{text!r} is not like A:100-200, AB:100-120 or B:500-")
    return [(Line[line], range(int(found[2]), int(found[3] or 1 << 62) + 1)) for line in found[1]]
