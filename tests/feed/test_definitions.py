import gzip
import random
from dataclasses import replace
from decimal import Decimal

import pytest

from feedhandler import InputError, PutOrCall, State, replay
from feedhandler.feed.handler import BookReader
from feedhandler.mdp import _messages
from feedhandler.mdp._packets import encode_message
from feedhandler.mdp.feeds import FeedKind
from feedhandler.mdp.secdef import load_catalog
from sbe_codegen.parser import parse_schema
from tests.support.messages import HEARTBEAT, SECDEF, book, definition, new, order, orders, snapshot, trade
from tests.support.paths import SCHEMA, shared
from tests.support.script import Script, scaled
from tests.support.wire import random_body

MDP = parse_schema(SCHEMA)


def terms(**fields):
    script = Script()
    script.send(definition(1, **fields))
    return script.handler.book(1).definition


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


@pytest.mark.parametrize(
    ("main", "digits", "price", "text"),
    [
        (32, 2, "115.28125", "115'09"),
        (32, 3, "112.625", "112'200"),
        (32, 3, "108.109375", "108'035"),
        (32, 3, "104.8828125", "104'282"),
        (8, 1, "-0.75", "-0'6"),
        (None, None, "-0.75", "-0.75"),
    ],
)
def test_fractional_prices(main, digits, price, text):
    assert terms(DisplayFactor=1, MainFraction=main, PriceDisplayFormat=digits).display_price(scaled(price)) == text


@pytest.mark.parametrize(
    ("rule", "price", "tick"),
    [(0, 999, 1), (1, 500, 5), (1, 510, 10), (2, -5, "0.5"), (2, -6, 1), (4, 525, 25), (12, 5, "0.25"), (13, 30, 5)],
)
def test_variable_ticks(rule, price, tick):
    assert replace(terms(), tick_rule=rule).tick_size(scaled(price)) == scaled(Decimal(tick))


def test_an_unknown_tick_rule_is_reported_and_not_guessed():
    with pytest.raises(ValueError, match="tick rule 99 is not known"):
        replace(terms(), tick_rule=99).tick_size(0)


@pytest.mark.parametrize(
    "save",
    [
        str.encode,
        lambda text: gzip.compress(text.encode()),
        lambda text: text.replace("\x01", "|").replace("\n", "\r\n\r\n").encode("utf-16"),
    ],
    ids=["plain", "gzip", "from an editor"],
)
def test_a_secdef_gives_the_depth_that_a_late_join_lacks(tmp_path, save):
    (tmp_path / "secdef").write_bytes(save(SECDEF))
    script = Script.joined(catalog=load_catalog([tmp_path / "secdef"], [900]))
    script.send_and_wait(HEARTBEAT)
    script.loop(1, snapshot(1, 5, 101, [103, 102, 101]))
    script.send(book(new(1, 6, 104), new(2, 1, 1)))
    found = script.handler.book("OZNH7 C1125")
    assert (found.state, script.prices(1), script.handler.book(2).symbol) == (State.NORMAL, [104, 103, 102], None)
    assert (found.definition.strike_price, found.definition.put_or_call) == (scaled("112.5"), PutOrCall.CALL)
    assert (found.definition.expiration_time, found.definition.tick_size(0)) == (1771624800 * 10**9, scaled(5))


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("48=2", "48=two", "secdef:2: 48='two' is not a number"),
        ("\x0148=2", "", "secdef:2: the definition has no security id"),
        ("9787=1.0", "9787=1e99", "secdef:1: 9787='1e99' is not a decimal"),
        ("35=d\x011180", "35=X\x011180", "secdef:2: not a FIX security definition"),
        (SECDEF, "\n", "holds no security definition"),
        (SECDEF, "x" * 2**21, "secdef:1: a line of over"),
    ],
    ids=range(6),
)
def test_a_bad_secdef_is_named_with_its_line(tmp_path, old, new, complaint):
    (tmp_path / "secdef").write_text(SECDEF.replace(old, new))
    with pytest.raises(InputError, match=complaint):
        load_catalog([tmp_path / "secdef"])


def test_a_real_secdef_in_the_older_layout_names_a_real_capture():
    session = replay(
        shared("acceptance/cases/recorded-340.pcap"), secdef=shared("cme/secdef-2015.dat.gz"), symbols="ZC*"
    )
    list(session)
    corn = session.book("ZCZ6")
    assert (corn.security_id, corn.definition.display_price(corn.bids[0].price)) == (363272, "346'4")
    assert (corn.definition.implied_depth, corn.definition.expiration_time // 10**9 // 86400) == (2, 17149)
    assert str(session.book("ZCZ6-ZCH7").reason) == "natural_refresh"
