"""feedhandler simulate"""

import argparse
from typing import TYPE_CHECKING

from feedhandler.cli.common import add_command, whole_number
from feedhandler.simulator import SCENARIOS

if TYPE_CHECKING:
    from feedhandler.cli.common import Commands


def add_to(commands: "Commands") -> None:
    example = "feedhandler simulate --scenario gap-recovery --seed 7 -o gap.pcap"
    parser = add_command(commands, "simulate", run, "write a capture of a simulated exchange", example)
    parser.add_argument("-o", "--output", metavar="FILE", required=True, help="a pcap; gzip if the name ends in .gz")
    parser.add_argument("--scenario", choices=SCENARIOS, default="clean", help="what goes wrong (default: clean)")
    parser.add_argument("--seed", metavar="N", type=whole_number, default=1, help="the same seed gives the same file")
    parser.add_argument("--events", metavar="N", type=whole_number, default=400, help="market events (default: 400)")
    parser.add_argument("--loss", metavar="CHANCE", type=_chance, default=0, help="each line's loss, from 0 to 1")


def run(args: argparse.Namespace) -> None:
    from feedhandler.capture.writer import save_pcap
    from feedhandler.simulator.scenarios import simulate

    save_pcap(args.output, simulate(args.scenario, args.seed, args.events, args.loss))


def _chance(text: str) -> float:
    try:
        if 0 <= (chance := float(text)) <= 1:
            return chance
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a number from 0 to 1")
