"""feedhandler quote"""

import argparse
from typing import TYPE_CHECKING

from feedhandler.cli.common import UsageError, add_command, price, read_token, tell, whole_number
from feedhandler.cli.feed_source import add_feed_flags, is_live, open_capture, open_live

if TYPE_CHECKING:
    from feedhandler.cli.common import Commands
    from feedhandler.trading import MarketMaker


def add_to(commands: "Commands") -> None:
    example = "feedhandler quote --state quotes --http 8000 --symbol AAPL=100 MSFT=250"
    parser = add_command(commands, "quote", run, "make markets on our own matching engine, within limits", example)
    add = parser.add_argument
    meaning = "with its first reference price, unless a feed gives that"
    add("--symbol", metavar="NAME[=PRICE]", type=_symbol, nargs="+", action="extend", required=True, help=meaning)
    add("--state", metavar="DIR", help="where fills and positions are kept")
    add("--http", metavar="HOST:PORT", help="serve the API; a bare port binds loopback")
    add("--token-file", metavar="FILE", help="a token that clients must send; needed beyond loopback")
    add("--size", metavar="N", type=whole_number, default=10, help="of each side, before limits (default: 10)")
    add("--half-spread", metavar="PRICE", type=price, help="from the reference to each side (default: a tick, or 1)")
    add("--limit", metavar="N", type=whole_number, default=100, help="on positions and on quoted size (default: 100)")
    add("--ttl-s", metavar="S", type=float, default=30, help="how long a quote lives (default: 30)")
    add(
        "--latency-ms",
        metavar="MS",
        type=float,
        default=1,
        help="on a capture, from a fill to the next quote (default: 1)",
    )
    add("--tick-tables", metavar="FILE", help="tables of variable ticks, beyond those built in")
    add("--json", action="store_true", help="on a capture, report as JSON")
    add_feed_flags(parser)


def _symbol(text: str) -> tuple[str, int | None]:
    name, has_price, start = text.partition("=")
    return name, price(start) if has_price else None


def run(args: argparse.Namespace) -> None:
    from feedhandler.records.ticks import add_tick_tables
    from feedhandler.trading import FixedSpread, MarketMaker

    if len(symbols := dict(args.symbol)) < len(args.symbol):
        raise UsageError("a --symbol is given twice")
    if args.capture and (args.state or args.http):
        raise UsageError("a run on a capture stores and serves nothing; leave out --state and --http")
    if not args.capture and not (args.state and (args.http or is_live(args))):
        raise UsageError("give --state and --http, or a --capture")
    if args.tick_tables:
        add_tick_tables(args.tick_tables)
    try:
        maker = MarketMaker(
            symbols,
            state=args.state,
            strategy=FixedSpread(args.size, args.half_spread),
            limit=args.limit,
            ttl_s=args.ttl_s,
            feed=bool(args.capture) or is_live(args),
            latency_ms=args.latency_ms,
        )
        with maker:
            (_backtest if args.capture else _serve)(maker, args)
    except ValueError as error:
        raise UsageError(error) from None


def _serve(maker: "MarketMaker", args: argparse.Namespace) -> None:
    from feedhandler.daemon.logs import logging_to_stderr
    from feedhandler.daemon.quoter import serve_quotes

    with logging_to_stderr():
        feed = open_live(args, maker.KINDS, dict(args.symbol)) if is_live(args) else None
        serve_quotes(maker, args.http, token=read_token(args.token_file), feed=feed)


def _backtest(maker: "MarketMaker", args: argparse.Namespace) -> None:
    from feedhandler.trading.backtest.quotes import backtest, report_json, report_lines

    with open_capture(args, maker.KINDS, dict(args.symbol)) as feed:
        never_quoted = backtest(maker, feed)
    print(report_json(maker) if args.json else "\n".join(report_lines(maker)))
    for symbol, lack in never_quoted.items():
        tell(f"warning: {symbol} was never quoted: {lack}")
