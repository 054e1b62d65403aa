"""feedhandler verify"""

import argparse
from typing import TYPE_CHECKING

from feedhandler.cli.common import add_command
from feedhandler.errors import InputError

if TYPE_CHECKING:
    from feedhandler.cli.common import Commands


def add_to(commands: "Commands") -> None:
    summary = "check the trading engines in every state that they can reach, within small bounds"
    add_command(commands, "verify", run, summary, "feedhandler verify")


def run(_: argparse.Namespace) -> None:
    from feedhandler.trading.verification import verify
    from feedhandler.trading.verification.search import Claim

    surprises = 0
    for section in verify():
        print(f"{section.title}, {section.steps:,} steps: {section.bounds}")
        for result in section.results:
            surprises += not result.is_as_expected
            verdict = "ok" if result.is_as_expected else "WRONG"
            print(f"  {verdict:<5} {result.states:>6,} states  {result.claim.value}: {result.name}")
            for number, line in enumerate(result.trace or () if result.claim != Claim.LIVE else (), 1):
                print(f"{number:>26}. {line}")
        print(flush=True)
    if surprises:
        raise InputError(f"{surprises} properties did not come out as expected")
    print("Every property came out as expected.")
