"""feedhandler match"""

import argparse
import sys
from typing import TYPE_CHECKING

from feedhandler.cli.common import UsageError, add_command, price, tell, whole_number
from feedhandler.cli.feed_source import add_feed_flags, is_live, open_capture, open_live
from feedhandler.errors import InputError

if TYPE_CHECKING:
    from feedhandler.cli.common import Commands
    from feedhandler.trading.sessions import Output

_POLICIES = ("cancel_resting", "cancel_incoming", "cancel_both")


def add_to(commands: "Commands") -> None:
    example = "feedhandler match examples/orders.jsonl --books"
    parser = add_command(
        commands, "match", run, "match orders in a lit book or a dark pool, and print the events", example
    )
    add = parser.add_argument
    add("orders", metavar="ORDERS.jsonl", help="one command a line; - is standard input")
    add("--tick", metavar="[SYMBOL=]PRICE", type=_tick, action="append", default=[], help="default: any price will do")
    add("--self-trade", choices=_POLICIES, help="what a lit book cancels (default: cancel_resting)")
    add("--books", action="store_true", help="end with each symbol's resting orders")
    add = parser.add_argument_group("the dark pool").add_argument
    add("--dark", action="store_true", help="cross in a dark pool, priced by the feed or by reference lines")
    add("--round-lot", metavar="N", type=whole_number, default=100, help="default: 100")
    add(
        "--firm-up-ms", metavar="MS", type=whole_number, default=1000, help="how long an invite is open (default: 1000)"
    )
    add_feed_flags(parser)


def _tick(text: str) -> tuple[str, int]:
    symbol, _, tick = text.rpartition("=")
    if price(tick) <= 0:
        raise argparse.ArgumentTypeError("a tick must be positive")
    return symbol, price(tick)


def run(args: argparse.Namespace) -> None:
    from feedhandler.text_files import numbered_lines
    from feedhandler.trading.markets import Markets
    from feedhandler.trading.order_runs import OrderRun
    from feedhandler.trading.sessions import DarkSession, LitSession
    from feedhandler.trading.terms import SelfTrade

    if (args.capture or is_live(args)) and not args.dark:
        raise UsageError("a feed prices only the dark pool; add --dark")
    if args.dark and (args.self_trade or not args.round_lot or not args.firm_up_ms):
        raise UsageError("--dark takes no --self-trade, and a positive --round-lot and --firm-up-ms")

    def write(outputs: "list[Output]") -> None:
        sys.stdout.buffer.write(orders.encode(outputs))
        if args.orders == "-" or is_live(args):
            sys.stdout.flush()

    session = (
        DarkSession(dict(args.tick), args.round_lot, args.firm_up_ms * 10**6)
        if args.dark
        else LitSession(dict(args.tick), SelfTrade[(args.self_trade or _POLICIES[0]).upper()])
    )
    orders, lines = OrderRun(session, write, tell), numbered_lines(args.orders)
    if args.capture:
        with open_capture(args, Markets.KINDS) as feed:
            orders.run_on_capture(lines, feed)
    elif is_live(args):
        import uvloop

        uvloop.run(orders.run_live(lines, open_live(args, Markets.KINDS)))
    else:
        orders.run(lines)
    if args.books:
        write(list(session.books()))
    if orders.unreadable:
        raise InputError(f"skipped {orders.unreadable} unreadable line{'s' * (orders.unreadable > 1)}")
