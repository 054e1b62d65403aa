import random

import pytest

from feedhandler import State
from feedhandler.feed.handler import BookReader
from feedhandler.mdp import _messages
from feedhandler.mdp._packets import encode_message
from feedhandler.mdp.feeds import FeedKind
from sbe_codegen.parser import parse_schema
from tests.support.messages import book, definition, new, order, orders, trade
from tests.support.paths import SCHEMA
from tests.support.script import Script
from tests.support.wire import random_body

MDP = parse_schema(SCHEMA)


@pytest.mark.parametrize("template", [27, 29, 41, 54, 55, 56, 57, 58, 63])
def test_every_kind_of_definition_is_read(template):
    message = next(each for each in MDP.messages if each.id == template)
    body = random_body(message, 13, random.Random(template), message.block_length)
    fields = _messages.decode_body(template, message.block_length, 13, body)
    fields |= {"Symbol": "ABC", "SecurityID": 5, "SecurityGroup": "G", "Asset": "A", "DisplayFactor": "0.001"}
    fields |= {"MinPriceIncrement": "0.25", "NoMDFeedTypes": [{"MDFeedType": "GBX", "MarketDepth": 5}]}
    script = Script()
    script.send(
        encode_message(template, fields | {"NoEvents": [{"EventType": "LastEligibleTradeDate", "EventTime": 99}]})
    )
    names = ("symbol", "group", "asset", "display_factor", "tick", "depth", "expiration_time")
    assert script.emitted("definition", *names) == [("ABC", "G", "A", "0.001", "0.25", 5, 99)]


def test_a_modification_keeps_the_book_and_a_repeat_says_nothing():
    script = Script.opened(1)
    script.send(book(new(1, 1, 100)))
    for _ in range(2):
        script.send(definition(1, SecurityUpdateAction="Modify", MinPriceIncrement=5, updated=2))
    assert (script.emitted("definition", "action", "tick"), script.prices(1)) == ([("modify", "5")], [100])


@pytest.mark.parametrize("next_rpt_seq", [1, 3])
def test_a_reused_id_starts_afresh(next_rpt_seq):
    script = Script.opened(1, depth=1, orders=True)
    script.send(orders(order("New", 1, 100), end=False), book(new(1, 1, 100)), trade(1, 2, 100))
    script.send(definition(1, 1, SecurityUpdateAction="Delete", updated=2))
    assert (script.emitted("definition", "action"), script.handler.book("S1").security_id) == (["delete"], 1)
    script.send(definition(1, 5, symbol="NEW", updated=3))
    assert (script.prices(1), script.queue(), script.handler.book(1).statistics) == ([], [], {})
    script.send(book(new(1, next_rpt_seq, 50), new(1, next_rpt_seq + 1, 51)))
    assert (script.handler.book("NEW").state, script.prices(1)) == (State.NORMAL, [51, 50])


def test_a_symbol_finds_the_instrument_that_is_not_deleted():
    script = Script()
    script.send(definition(1, symbol="X", SecurityUpdateAction="Delete"), definition(2, symbol="X"))
    assert script.handler.book("X").security_id == 2


def test_symbol_patterns_select_records_and_catch_up_on_a_late_definition():
    script = Script.joined(symbols=("ES*", "ZN?7"), security_ids=frozenset({9}))
    script.send_and_wait(book(*(new(n, 1, 100) for n in (1, 2, 3, 9))))
    for number, symbol in enumerate(["ESH7", "NQH7", "ZNH7"], 1):
        script.loop(number, definition(number, symbol=symbol, loop_size=3), kind=FeedKind.DEFINITION)
    script.send(*(trade(n, 2, 100) for n in (1, 2, 3, 9)))
    assert (script.emitted("book", "security_id"), script.emitted("trade", "security_id")) == ([9, 1, 3], [1, 3, 9])
    assert [each.symbol for each in BookReader(script.handler).books("Z*")] == ["ZNH7"]
