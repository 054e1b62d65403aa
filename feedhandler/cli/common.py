"""What the commands share."""

import argparse
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, TypeAlias

from feedhandler.errors import InputError
from feedhandler.feed.options import Timing
from feedhandler.outputs.terminal import printable
from feedhandler.records.prices import parse_price

if TYPE_CHECKING:
    Commands: TypeAlias = argparse._SubParsersAction[argparse.ArgumentParser]


class UsageError(Exception):
    """The flags do not make sense together."""


def add_command(
    commands: "Commands", name: str, run: Callable[[argparse.Namespace], None], summary: str, example: str
) -> argparse.ArgumentParser:
    # Without abbreviations, a new flag can never break an old script.
    parser = commands.add_parser(
        name,
        help=summary,
        description=f"{summary[0].upper()}{summary[1:]}.",
        epilog=f"example:\n  {example}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.set_defaults(run=run, parser=parser)
    return parser


def add_captures(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("captures", nargs="+", metavar="CAPTURE", help="pcap or pcapng, plain or gzip; read in turn")


def add_schema(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--schema", metavar="XML", help="interpret this SBE schema in place of the built-in one")


def add_core_flags(parser: argparse.ArgumentParser) -> None:
    """Each is None where it is not given."""
    parser.add_argument(
        "--security-id",
        dest="security_ids",
        metavar="ID,...",
        type=numbers,
        action="extend",
        help="only these instruments",
    )
    add = parser.add_argument
    add("--symbol", dest="symbols", metavar="PATTERN", action="append", help="only these symbols, as in 'ES*'")
    add("--secdef", metavar="FILE", action="append", help="take definitions from CME's secdef text")
    add("--orders", action="store_true", default=None, help="keep order books, and list them in the report")
    add("--audit", action="store_true", default=None, help="check Normal books against snapshots and orders")
    parser.add_argument(
        "--partial-books", action="store_true", default=None, help="with --emit book: stream InRecovery books too"
    )
    bounds = parser.add_argument_group("arbitration and recovery, per channel")
    for name, value, parse, meaning in (
        ("gap_wait_ms", "MS", float, "how long a missing packet is awaited"),
        ("hold_packets", "N", whole_number, "packets that may queue behind it"),
        ("cache_entries", "N", whole_number, "entries kept for recovery"),
    ):
        meaning += f" (default: {getattr(Timing, name):g})"
        bounds.add_argument(f"--{name.replace('_', '-')}", metavar=value, type=parse, help=meaning)


def numbers(text: str) -> list[int]:
    try:
        return [int(part) for part in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a list of numbers") from None


def whole_number(text: str) -> int:
    if not (text.isascii() and text.isdigit()):
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number")
    return int(text)


def price(text: str) -> int:
    try:
        return parse_price(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(error) from None


def read_token(path: str | None) -> str | None:
    from feedhandler.text_files import read_text

    token = None if path is None else read_text(path).strip()
    if token is not None and not (token.isascii() and token.isprintable()):
        raise InputError(f"{path}: a token must be one line of ASCII")
    return token


def tell(message: str) -> None:
    print(f"feedhandler: {printable(message)}", file=sys.stderr)
