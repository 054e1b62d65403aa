"""Secdef files, against a plain reader of the same lines."""

import gzip
from datetime import UTC, datetime

import pytest

from feedhandler import CaptureWarning, InputError, Leg, PutOrCall, State, Statistic, replay, unpacking
from feedhandler.mdp.secdef import load_secdefs
from feedhandler.records.definition import read_definition
from tests.support.captures import PACKERS
from tests.support.cli import feedhandler
from tests.support.messages import HEARTBEAT, SECDEF, book, definition, new, snapshot
from tests.support.paths import PCAPS, shared
from tests.support.script import Script, scaled
from tests.support.secdefs import secdef_text

TEXT = secdef_text(300)
TEXTS = {"symbol": 55, "group": 1151, "asset": 6937, "security_type": 167, "exchange": 207, "unit": 996}
TEXTS |= {"currency": 15, "sub_type": 762, "match_algorithm": 1142, "underlying_symbol": 311}
NUMBERS = {"tick_rule": 6350, "min_order_size": 562, "max_order_size": 1140}
PRICES = {"tick": 969, "display_factor": 9787, "strike_price": 202}


def pairs_of(line):
    return [(int(tag), value) for tag, _, value in (field.partition("=") for field in line.split("\x01")[:-1])]


def plainly(line):
    tags, legs = dict(pairs := pairs_of(line)), []
    for tag, value in pairs:
        legs += [{}] * (tag == 602)
        if tag in (602, 624, 623, 566, 1017):
            legs[-1][tag] = scaled(value) if tag in (566, 1017) else int(value)
    expiry = datetime.strptime(tags[1145][:14], "%Y%m%d%H%M%S").replace(tzinfo=UTC)
    return {
        **{name: tags.get(tag, "") for name, tag in TEXTS.items()},
        **{name: int(tags.get(tag, 0)) for name, tag in NUMBERS.items()},
        **{name: tags.get(tag) and scaled(tags[tag]) for name, tag in PRICES.items()},
        "legs": tuple(Leg(*map(leg.get, (602, 624, 623, 566, 1017))) for leg in legs),
        "instrument_class": 3 if legs else 2 if 201 in tags else 1,
        "underlying_id": tags.get(309) and int(tags[309]),
        "expiration_time": int(expiry.timestamp()) * 10**9,
        "activation_time": 1742563800 * 10**9,
        "maturity_month": int(tags[200][:6]),
        "maturity_day": 14 * (tags[200][6:] == "14"),
        "maturity_week": 2 * (tags[200][6:] == "w2"),
        "depth": int(next(value for tag, value in pairs if tag == 264)),
        "is_inverted": tags[872][9] == "1",
        "is_user_defined": tags[9779] == "Y",
        "point_value": None if legs else scaled(50),
    }


def loaded(tmp_path, content, channel_ids=()):
    (tmp_path / "secdef").write_bytes(content.encode() if isinstance(content, str) else content)
    return load_secdefs([tmp_path / "secdef"], channel_ids)


def definitions(secdefs):
    return {each: read_definition(secdefs.catalog.record(each)) for each in secdefs.catalog.security_ids()}


@pytest.mark.parametrize("channel_ids", [(), (312, 340)])
def test_agrees_with_its_plain_twin(tmp_path, monkeypatch, channel_ids):
    monkeypatch.setattr(unpacking, "PIECE_BYTES", 333)
    lines = secdef_text(1500).splitlines()
    wanted = [line for line in lines if not channel_ids or int(dict(pairs_of(line))[1180]) in channel_ids]
    expected = {int(dict(pairs_of(line))[48]): plainly(line) for line in wanted}
    found = definitions(loaded(tmp_path, "\n".join([*lines, ""]), channel_ids))
    assert {key: {name: getattr(each, name) for name in expected[key]} for key, each in found.items()} == expected != {}


@pytest.mark.parametrize(
    "save",
    [
        *(lambda text, pack=pack: pack(text.encode()) for pack in PACKERS.values()),
        lambda text: text.replace("\x01", "|").replace("\n", "\r\n\r\n").encode("utf-16"),
        lambda text: text.replace("\n", "\r").encode("utf-8-sig"),
        lambda text: text.rstrip("\n"),
        lambda text: text.replace("\x01\n", "\n").rstrip("\n"),
        lambda text: text.replace("35=d", "1128=9\x0135=X\x0148=1\x0155=NO\x01\n# remark\n 1128=9\x019=99\x0135=d"),
    ],
    ids=[*PACKERS, "from an editor", "old line ends", "no last line end", "no last separators", "among other messages"],
)
def test_a_file_as_it_is_saved(tmp_path, save):
    assert definitions(loaded(tmp_path, save(TEXT))) == definitions(loaded(tmp_path, TEXT))


def test_a_secdef_gives_the_depth_that_a_late_join_lacks(tmp_path):
    script = Script.joined(catalog=loaded(tmp_path, SECDEF, [900]).catalog)
    script.send_and_wait(HEARTBEAT)
    script.loop(1, snapshot(1, 5, 101, [103, 102, 101]))
    script.send(book(new(1, 6, 104), new(2, 1, 1)))
    found = script.handler.book("OZNH7 C1125")
    assert (found.state, script.prices(1), script.handler.book(2).symbol) == (State.NORMAL, [104, 103, 102], None)
    assert (found.definition.strike_price, found.definition.put_or_call) == (scaled("112.5"), PutOrCall.CALL)
    assert (found.definition.expiration_time, found.definition.tick_size(0)) == (1771624800 * 10**9, scaled(5))


def test_a_files_statistics_are_held_but_not_current_until_the_feed_gives_its_own(tmp_path):
    line = "35=d|48=1|55=S1|1150=100|731=00000011|5796=20260102|1149=110|5792=8|\n"
    (script := Script(catalog=loaded(tmp_path, line).catalog)).send(book(new(1, 1, 100)))
    found = script.handler.book(1)
    settlement = found.statistics[Statistic.SETTLEMENT]
    assert (settlement.price, settlement.flags, str(settlement.trading_date)) == (scaled(100), 3, "2026-01-02")
    assert (len(found.statistics), found.statistics_are_current) == (3, False)
    script.define_by_loop(definition(1, loop_size=1, TradingReferencePrice=90, TradingReferenceDate=20000))
    found = script.handler.book(1)
    assert ([each.price for each in found.statistics.values()], found.statistics_are_current) == ([scaled(90)], True)


def test_the_older_layouts_tick_table(tmp_path):
    (found,) = definitions(loaded(tmp_path, "35=d|48=1|107=X|461=OCAFPS|969=0|870=1|871=23|872=04|10=000|\n")).values()
    assert (str(found.instrument_class), found.tick, found.tick_size(scaled(600))) == ("option", None, scaled(25))


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("48=2", "48=two", "secdef:2: 48='two' is not a number"),
        ("\x0148=2", "", "secdef:2: the definition has no security id"),
        ("9787=1.0", "9787=1e99", "secdef:1: 9787='1e99' is not a decimal"),
        ("48=2", "48=2\x01555=2\x01602=1", "secdef:2: the spread has 1 of its 2 legs"),
        ("48=2", "48=2" + "\x01602=1" * 256, "secdef:2: a spread has more than 255 legs"),
        ("35=d", "35=X", "holds no security definition"),
        (SECDEF, "", "holds no security definition"),
        (SECDEF, "x" * 2**21, "secdef:1: a line of over"),
    ],
    ids=range(8),
)
def test_a_bad_secdef_is_named_with_its_line(tmp_path, old, new, complaint):
    with pytest.raises(InputError, match=complaint):
        loaded(tmp_path, SECDEF.replace(old, new))


def test_a_last_line_cut_anywhere_before_its_closing_fields_is_named(tmp_path):
    text = secdef_text(3)
    for end in range(text.rindex("35=d") + 1, text.rindex("1234=") + 6):
        with pytest.raises(InputError, match="secdef:3: the file is cut short"):
            loaded(tmp_path, text[:end])
    with pytest.raises(InputError, match=r"secdef:\d+: the file is cut short"):
        loaded(tmp_path, gzip.compress(TEXT.encode())[:-999])


@pytest.mark.parametrize(
    ("fields", "flags", "warning"),
    [
        ("779=20260104170000000000|1180=900", [], ""),
        ("55=X", ["--channel", 900], ""),
        ("52=20251214170000000|1180=900", [], "dated 2025-12-14, but the capture's date is 2026-01-04"),
        ("779=20260201170000000000|1180=900", [], "dated 2026-02-01, but"),
        ("1180=310", [], "no line is for channel 900"),
        ("1180=310", ["--channel", 900], "no line is for channel 900"),
    ],
)
def test_a_file_that_does_not_fit_the_capture_is_named_once(tmp_path, fields, flags, warning):
    (path := tmp_path / "secdef").write_text(f"35=d|48=1|{fields}|\n")
    outcome = feedhandler("replay", PCAPS / "gap-recovery.pcap", "--json", "--secdef", path, *flags)
    assert (outcome.code, outcome.stderr.count("\n"), f"{path}: {warning}" in outcome.stderr) == (
        0,
        bool(warning),
        bool(warning),
    )


def test_a_real_secdef_in_the_older_layout_names_a_real_capture():
    with pytest.warns(CaptureWarning, match="secdef-2015.dat.gz: dated 2015-12-20"):
        session = replay(
            shared("acceptance/cases/recorded-340.pcap"), secdef=shared("cme/secdef-2015.dat.gz"), symbols="ZC*"
        )
    list(session)
    corn, spread = session.book("ZCZ6"), session.book("ZCZ6-ZCH7")
    assert (corn.security_id, corn.definition.display_price(corn.bids[0].price)) == (363272, "346'4")
    assert (corn.definition.implied_depth, corn.definition.expiration_time // 10**9 // 86400) == (2, 17149)
    assert (corn.definition.tick_value, corn.definition.match_algorithm) == (scaled("12.5"), "K")
    assert (str(spread.reason), spread.definition.legs[0][:3]) == ("natural_refresh", (363272, 1, 1))
