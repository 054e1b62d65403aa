import random
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from feedhandler import InputError
from feedhandler.trading import FixedSpread, MarketMaker, OrderSide, Quote

STORED = Path(__file__).with_name("stored")
PRICE = 9 * 10**18


def opened(state, price=100, size=10, **terms):
    return MarketMaker({"A": price, "B": price}, state=state, strategy=FixedSpread(size, 1), **terms)


def random_orders(count):
    rng = random.Random(1)
    return [
        (
            str(n),
            rng.choice("AB"),
            rng.choice([OrderSide.BUY, OrderSide.SELL]),
            rng.choice([-PRICE, PRICE]),
            rng.randint(1, 12),
        )
        for n in range(count)
    ]


def test_across_restarts_the_store_equals_a_ledger_in_memory(tmp_path):
    twin, orders = opened(None, PRICE - 999), random_orders(120)
    for start in range(0, 120, 30):
        with opened(tmp_path, PRICE - 999 - start) as maker:
            for order in orders[max(start - 5, 0) : start + 30]:
                assert maker.order(7, *order) == twin.order(7, *order)
            assert (maker.accounts(), maker.quotes()) == (twin.accounts(), twin.quotes())
            assert maker.fills(3, 40) == twin.fills(3, 40) != []
    assert max(abs(account.cash) for account in twin.accounts().values()) > 2**63


def test_the_first_reference_survives_with_no_fill_and_a_lower_limit_holds(tmp_path):
    with opened(tmp_path) as maker:
        maker.order(0, "k", "A", OrderSide.BUY, 999, 10)
    with opened(tmp_path, 500, limit=5) as maker:
        maker.advance(0)
        assert maker.quotes() == {"A": Quote(100, 5, 102, 0), "B": Quote(99, 0, 101, 5)}


def test_format_1_still_opens(tmp_path):
    with closing(sqlite3.connect(tmp_path / "quotes.db")) as connection:
        connection.executescript((STORED / "quotes-1.sql").read_text())
    with opened(tmp_path) as maker:
        assert maker.order(9, "k", "A", OrderSide.BUY, 999, 3) == 3
        assert (maker.accounts()["A"], maker.fills()) == ((-3, 1, 303, 101), [(5, "A", OrderSide.SELL, 101, 3, "k")])


def test_a_second_user_of_the_state_is_refused(tmp_path):
    with opened(tmp_path), pytest.raises(InputError, match="another process is using this state"):
        opened(tmp_path)
    opened(tmp_path).close()


def run_sql(statement):
    def damage(path):
        with closing(sqlite3.connect(path)) as connection, connection:
            connection.execute(statement)

    return damage


@pytest.mark.parametrize(
    ("damage", "complaint"),
    [
        (run_sql("PRAGMA user_version = 2"), "has format 2, and this release reads 1"),
        (run_sql("PRAGMA application_id = 5"), "not a market maker's state"),
        (run_sql("UPDATE accounts SET position = position + 1"), "damaged .its positions do not follow"),
        (run_sql("UPDATE accounts SET cash = 'x'"), "damaged"),
        (run_sql("DELETE FROM fills WHERE number = (SELECT max(number) FROM fills)"), "damaged"),
        (run_sql("DROP TABLE accounts"), "damaged"),
        (lambda path: path.write_bytes(b""), "damaged .it is empty"),
        (lambda path: path.write_bytes(b"junk" * 2000), "damaged"),
        (lambda path: path.write_bytes(path.read_bytes()[:5000]), "damaged"),
        (lambda path: path.write_bytes(path.read_bytes()[:4096].ljust(path.stat().st_size, b"\xee")), "damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_damaged_or_newer_database_is_refused_and_left_alone(tmp_path, damage, complaint):
    with opened(tmp_path) as maker:
        for order in random_orders(20):
            maker.order(0, *order)
    damage(path := tmp_path / "quotes.db")
    before = path.read_bytes()
    with pytest.raises(InputError, match=complaint):
        opened(tmp_path)
    assert path.read_bytes() == before
