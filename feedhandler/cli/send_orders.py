"""feedhandler send-orders"""

import argparse
import json
from typing import TYPE_CHECKING

from feedhandler.cli.common import UsageError, add_command, read_token, whole_number

if TYPE_CHECKING:
    from feedhandler.cli.common import Commands

MAX_CLIENTS = 1000


def add_to(commands: "Commands") -> None:
    example = "feedhandler send-orders http://127.0.0.1:8000 --orders 1000 --clients 32"
    add = add_command(
        commands, "send-orders", run, "send random orders to `quote`, and print each answer", example
    ).add_argument
    add("url", metavar="URL", help="where the market maker serves")
    add("--orders", metavar="N", type=whole_number, default=100, help="how many (default: 100)")
    add("--clients", metavar="N", type=whole_number, default=8, help="how many at once (default: 8)")
    add("--seed", metavar="N", type=int, default=1)
    add("--patience-s", metavar="S", type=float, default=10, help="how long one order is retried (default: 10)")
    add("--token-file", metavar="FILE", help="the market maker's token")


def run(args: argparse.Namespace) -> None:
    import uvloop

    from feedhandler.simulator.order_sender import Publisher

    if not 1 <= args.clients <= MAX_CLIENTS or not 0 < args.patience_s <= 86_400:
        raise UsageError(f"--clients must be from 1 to {MAX_CLIENTS}, and --patience-s above 0 and at most a day")
    url = args.url if "://" in args.url else f"http://{args.url}"
    terms = {name: getattr(args, name) for name in ("orders", "clients", "seed", "patience_s")}
    publisher = Publisher(url=url, token=read_token(args.token_file), **terms)
    uvloop.run(publisher.run(lambda answer: print(json.dumps(answer), flush=True)))
