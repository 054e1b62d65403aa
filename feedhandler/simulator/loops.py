"""The simulated exchange's snapshot, order-snapshot and definition loops."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import count

from feedhandler.mdp.feeds import FeedKind
from feedhandler.simulator import messages
from feedhandler.simulator.market import Instrument
from feedhandler.simulator.messages import Message

# Each turn of a loop sends some numbered packets.
Turns = Iterator[list[tuple[int, Message]]]


@dataclass
class Board:
    """What the loops read. Each loop fixes its list of instruments as it begins."""

    channel_id: int
    # In days since 1970.
    trade_date: int
    instruments: list[Instrument] = field(default_factory=list)
    last_packet: int = 0
    definitions_updated_at: int = 0


def book_loops(board: Board) -> dict[FeedKind, Turns]:
    def by_level(instrument: Instrument, size: int) -> list[Message]:
        return [messages.snapshot(instrument, board.last_packet, size, board.definitions_updated_at, board.trade_date)]

    def by_order(instrument: Instrument, size: int) -> list[Message]:
        return messages.order_snapshot(instrument, board.last_packet, size)

    def with_books() -> list[Instrument]:
        return [instrument for instrument in board.instruments if instrument.has_had_book]

    return {FeedKind.SNAPSHOT: _loop(with_books, by_level), FeedKind.ORDER_SNAPSHOT: _loop(with_books, by_order)}


def all_loops(board: Board) -> dict[FeedKind, Turns]:
    def define(instrument: Instrument, size: int) -> list[Message]:
        return [messages.definition(instrument, board.channel_id, size)]

    return {**book_loops(board), FeedKind.DEFINITION: _loop(lambda: list(board.instruments), define)}


def _loop(choose: Callable[[], list[Instrument]], describe: Callable[[Instrument, int], list[Message]]) -> Turns:
    while True:
        listed, seqs = choose(), count(1)
        if not listed:
            yield [(1, messages.HEARTBEAT)]
        for instrument in listed:
            yield [(next(seqs), message) for message in describe(instrument, len(listed))]
