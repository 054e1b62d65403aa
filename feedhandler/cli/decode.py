"""feedhandler decode"""

import argparse
import sys
from typing import TYPE_CHECKING

from feedhandler.cli.common import add_captures, add_command, tell

if TYPE_CHECKING:
    from feedhandler.cli.common import Commands


def add_to(commands: "Commands") -> None:
    example = "feedhandler decode pcaps/gap-recovery.pcap | head -3"
    add_captures(add_command(commands, "decode", run, "print every message of captures, one JSON line each", example))


def run(args: argparse.Namespace) -> None:
    from feedhandler.capture.reader import read_captures
    from feedhandler.outputs.messages import MessageLines

    lines = MessageLines(read_captures(args.captures))
    sys.stdout.buffer.writelines(lines)
    if lines.undecodable:
        tell(f"warning: skipped {lines.undecodable} UDP packets that are malformed or not MDP 3.0")
    elif not lines.decoded:
        tell("warning: found no MDP 3.0 market data over UDP")
