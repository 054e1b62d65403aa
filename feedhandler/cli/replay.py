"""feedhandler replay"""

import argparse
import sys
from typing import TYPE_CHECKING

from feedhandler.cli.common import UsageError, add_captures, add_command, add_core_flags, whole_number
from feedhandler.errors import InputError
from feedhandler.feed.options import kind_set
from feedhandler.records.enums import KINDS

if TYPE_CHECKING:
    from feedhandler.capture.replay import Replay
    from feedhandler.cli.common import Commands


def add_to(commands: "Commands") -> None:
    example = "feedhandler replay pcaps/gap-recovery.pcap --emit book,trade"
    parser = add_command(commands, "replay", run, "replay captures into books, trades and changes of state", example)
    add_captures(parser)
    parser.add_argument("--config", metavar="CME_XML", help="CME's config.xml (default: work the feeds out)")
    parser.add_argument("--channel", metavar="N", type=whole_number, help="only this channel")
    output = parser.add_mutually_exclusive_group()
    output.add_argument("--books", metavar="N", type=whole_number, default=5, help="books in the summary (default: 5)")
    output.add_argument("--json", action="store_true", help="print the final report as JSON")
    output.add_argument("--emit", metavar="KIND,...", help=f"stream records as JSON Lines: {', '.join(KINDS)}")
    add_core_flags(parser)


def run(args: argparse.Namespace) -> None:
    from feedhandler.capture.replay import replay

    kinds = kind_set(args.emit) if args.emit is not None else [] if args.json else ["state"]
    if args.partial_books and "book" not in kinds:
        raise UsageError("--partial-books goes with --emit book")
    try:
        session = replay(
            args.captures,
            config=args.config,
            channel=args.channel,
            kinds=kinds,
            security_ids=args.security_ids,
            symbols=args.symbols,
            secdef=args.secdef or (),
            orders=bool(args.orders),
            audit=args.audit,
            partial_books=bool(args.partial_books),
            gap_wait_ms=args.gap_wait_ms,
            hold_packets=args.hold_packets,
            cache_entries=args.cache_entries,
        )
    except ValueError as error:
        raise UsageError(error) from None
    with session:
        if args.emit is None:
            _print_outcome(session, args)
        else:
            _stream(session)
    if args.audit and (differences := session.counters()["audit_differences"]):
        raise InputError(f"the audit found {differences:,} differences; --emit audit lists them")


def _stream(session: "Replay") -> None:
    from feedhandler.outputs._jsonl import to_json_lines

    sys.stdout.buffer.writelines(map(to_json_lines, session))


def _print_outcome(session: "Replay", args: argparse.Namespace) -> None:
    from feedhandler.capture.replay import handler_of
    from feedhandler.outputs.report import report_json
    from feedhandler.outputs.summary import StateChanges, summary_lines

    changes = StateChanges()
    damage = None
    try:
        for batch in session:
            changes.add(batch.states)
    except InputError as error:
        if not session.counters()["packets"]:
            raise
        damage = error
    handler = handler_of(session)
    if args.json:
        instruments = (handler.copy_state(place, with_orders=bool(args.orders)) for place in handler.places())
        sys.stdout.buffer.writelines(report_json(session.counters(), handler.channels(), instruments))
    else:
        sys.stdout.writelines(f"{line}\n" for line in summary_lines(handler, session.counters(), changes, args.books))
    if damage:
        raise damage
