"""Ticks, shown prices and money values."""

import random
from dataclasses import replace

import pytest

from feedhandler import NO_PRICE, InputError, add_tick_tables
from feedhandler.records.ticks import TICK_TABLES
from tests.support.script import scaled, terms

TABLES = "[15]\nup_to = [1.5, 20]\nticks = [0.1, '0.5', 5]\n\n[16]\nticks = [2]\n"


@pytest.mark.parametrize(
    ("main", "digits", "price", "text"),
    [
        (32, 2, "115.28125", "115'09"),
        (32, 3, "112.625", "112'200"),
        (32, 3, "108.109375", "108'035"),
        (32, 3, "104.8828125", "104'282"),
        (8, 1, "77.25", "77'2"),
        (8, 1, "-0.75", "-0'6"),
        (8, None, "-0.75", "-0.75"),
        (None, None, "-0.75", "-0.0075"),
    ],
)
def test_only_a_price_that_is_not_fractional_takes_the_display_factor(main, digits, price, text):
    found = terms(DisplayFactor="0.01", MainFraction=main, PriceDisplayFormat=digits)
    assert (found.display_price(scaled(price)), found.display_price(NO_PRICE)) == (text, "none")


@pytest.mark.parametrize(
    ("rule", "ticks"),
    [
        (0, {999: 1}),
        (1, {500: 5, 510: 10}),
        (2, {-5: "0.5", -6: 1}),
        (4, {525: 25}),
        (12, {5: "0.25"}),
        (13, {30: 5}),
        (17, {0: 5, 500: 5, 510: 10, 2000: 10, 2025: 25, -3000: 25, 10_000: 25, 10_050: 50}),
    ],
)
def test_variable_ticks(rule, ticks):
    found = replace(terms(), tick_rule=rule)
    assert [found.tick_size(scaled(price)) for price in ticks] == list(map(scaled, ticks.values()))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_an_unknown_tick_rule_is_reported_until_a_file_gives_it(tmp_path, own_tick_tables, encoding):
    found = replace(terms(), tick_rule=15)
    with pytest.raises(ValueError, match="tick rule 15 is not known"):
        found.tick_size(0)
    (tmp_path / "ticks").write_text(TABLES, encoding, newline="\r\n")
    add_tick_tables(tmp_path / "ticks")
    assert [found.tick_size(scaled(price)) for price in ("1.5", 2, -21)] == [scaled("0.1"), scaled("0.5"), scaled(5)]
    assert replace(found, tick_rule=16).tick_size(scaled(9999)) == scaled(2)


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("[16]", "[sixteen]", "table 'sixteen': its name must be a tick rule"),
        ("[2]", "[2, 3]", "table '16': `ticks` must have one more entry"),
        ("[2]", "[0]", "must be positive"),
        ("[2]", "[[2]]", "is not a decimal"),
        ("[2]", "2", "must hold two lists"),
        ("1.5, 20", "20, 1.5", "must rise"),
        ("[2]", "[2", "not valid TOML"),
        (TABLES, "", "holds no tick table"),
    ],
)
def test_a_bad_file_of_tick_tables_adds_none(tmp_path, own_tick_tables, old, new, complaint):
    (tmp_path / "ticks").write_text(TABLES.replace(old, new))
    with pytest.raises(InputError, match=f"ticks: .*{complaint}"):
        add_tick_tables(tmp_path / "ticks")
    assert 15 not in TICK_TABLES


@pytest.mark.parametrize(
    ("exchange", "size", "unit", "tick", "factor", "fraction", "point_value", "tick_value"),
    [
        pytest.param("XCME", 50, "IPNT", 25, "0.01", None, 50, "12.5", id="E-mini S&P"),
        pytest.param("XCME", 125_000, "EUR", "0.5", "0.0001", None, 125_000, "6.25", id="euro"),
        pytest.param("XNYM", 1000, "BBL", 1, "0.01", None, 1000, 10, id="crude oil"),
        pytest.param("XCBT", 5000, "BU", "0.25", 1, 8, 50, "12.5", id="corn"),
        pytest.param("XCBT", 60_000, "LBS", 1, "0.01", None, 600, 6, id="soybean oil"),
        pytest.param("XCME", 20_000, "LBS", 1, "0.001", None, 20_000, 20, id="cheese"),
        pytest.param("XCEC", 25_000, "LBS", 5, "0.0001", None, 25_000, "12.5", id="copper"),
        pytest.param("XCBT", 100_000, "USD", "0.015625", "0.01", 32, 1000, "15.625", id="ten-year note"),
        pytest.param("XCBT", 100_000, "IPNT", 20, "0.0001", None, 1000, 2, id="Eris swap"),
        pytest.param("XCME", 2500, "USD", "0.5", "0.01", None, 2500, "12.5", id="a rate with a multiplier"),
        pytest.param("XCME", 1_000_000, "USD", "0.5", "0.01", None, None, None, id="a rate with a face value"),
        pytest.param("XCME", 1, "CTRCT", 5, "0.01", None, None, None, id="a size in contracts"),
        pytest.param("XCME", 0, "BU", 5, "0.01", None, None, None, id="no size"),
    ],
)
def test_money_values(exchange, size, unit, tick, factor, fraction, point_value, tick_value):
    fields = {"SecurityExchange": exchange, "UnitOfMeasureQty": size, "UnitOfMeasure": unit, "MainFraction": fraction}
    found = terms(SecurityType="FUT", Currency="USD", MinPriceIncrement=tick, DisplayFactor=factor, **fields)
    assert [found.point_value, found.tick_value] == [each and scaled(each) for each in (point_value, tick_value)]
    assert found.money_value(found.tick) == found.tick_value


@pytest.mark.parametrize("seed", range(30))
def test_a_ticks_value_agrees_with_exact_arithmetic_or_is_none_when_too_large(seed):
    rng = random.Random(seed)
    size, tick, factor = (f"{rng.randint(1, 9)}e{rng.randint(-3, top)}" for top in (8, 5, 0))
    found = terms(SecurityType="FUT", UnitOfMeasureQty=size, MinPriceIncrement=tick, DisplayFactor=factor)
    fits = found.tick * found.point_value // 10**9 < NO_PRICE > found.money_value(found.tick)
    assert found.tick_value == (found.money_value(found.tick) if fits else None)
