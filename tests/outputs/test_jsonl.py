"""The JSON Lines writer against its plain twin, which reads the same memory through numpy's layouts."""

import json
import random
from decimal import Decimal
from itertools import islice

import numpy as np
import pytest

from feedhandler import NO_COUNT, NO_PRICE, Aggressor, Batch, Reason, State, TradeAction, format_price, replay
from feedhandler.outputs.text._jsonl import to_json_lines
from feedhandler.records import enums
from feedhandler.records.batch import arrays_of
from feedhandler.records.dtypes import LEG, RECORD_DTYPES
from feedhandler.records.enums import KINDS
from tests.support.paths import PCAPS

CODES = {"state": State, "reason": Reason, "aggressor": Aggressor, "put_or_call": enums.PutOrCall}
CODES |= {"statistic": enums.Statistic, "trading_status": enums.TradingStatus, "halt_reason": enums.HaltReason}
CODES |= {"event": enums.TradingEvent, "implied_matching": enums.ImpliedMatching, "scope": enums.Scope}
CODES |= {"against": enums.AuditBasis, "side": enums.Side, ("quote_request", "side"): enums.RequestSide}
CODES |= {
    "instrument_class": enums.InstrumentClass,
    ("leg", "side"): enums.LegSide,
    "action": TradeAction,
    ("order", "action"): enums.OrderAction,
    ("definition", "action"): enums.DefinitionAction,
}


def price(value):
    return None if value == NO_PRICE else f"{Decimal(value).scaleb(-9).normalize():f}"


def count(value):
    return None if value <= NO_COUNT or value == NO_PRICE else value


def level(level_price, *counts):
    return None if level_price == NO_PRICE else [price(level_price), *map(count, counts)]


def side(record, name):
    rows = record[name].tolist() + ([record[f"third_{name[:-1]}"].item()] if "implied" in name else [])
    end = next((at for at, row in enumerate(rows) if row[-1] and row[0] == NO_PRICE), len(rows))
    return [level(*row[:-1]) for row in rows[:end]]


def plainly(kind, record):
    line = {"type": kind, "format": 1}
    for name in record.dtype.names:
        value = side(record, name) if name.endswith(("bids", "asks")) else record[name].item()
        if code := CODES.get((kind, name), CODES.get(name)):
            value = str(code(value)) if value in list(code) else value
        elif name == "price" or name.endswith(("strike_price", "factor", "tick", "contract_size", "_value", "delta")):
            value = price(value)
        elif name in ("size", "orders", "trade_id", "priority"):
            value = count(value)
        elif name in ("ours", "theirs"):
            value = level(*value[:-1])
        elif name == "trading_date":
            value = str(np.datetime64(value, "D")) if value else None
        elif isinstance(value, bytes):
            value = value.partition(b"\0")[0].decode("latin-1")
        line[name] = value
    line |= {name: line[name] or None for name in ("channel", "underlying_id") if name in line}
    if kind == "leg":
        del line["type"], line["format"], line["spread_id"]
    if kind == "book":
        del line["depth"], line["implied_depth"], line["is_inverted"], line["third_implied_bid"]
        del line["third_implied_ask"]
    if kind == "bbo":
        line |= {
            top: level(*(line.pop(f"{top}_{part}") for part in ("price", "size", "orders"))) for top in ("bid", "ask")
        }
    return line


def assert_agrees(batch):
    expected = [plainly(kind, record) for kind, array in zip(KINDS, arrays_of(batch), strict=True) for record in array]
    legs = (plainly("leg", leg) for leg in batch.legs)
    for line in expected:
        if line["type"] == "definition":
            line["legs"] = list(islice(legs, line.pop("leg_count")))
    expected.sort(key=lambda line: line.pop("ordinal"))
    assert [json.loads(line) for line in to_json_lines(batch).splitlines()] == expected != []


@pytest.mark.parametrize("name", ["gap-recovery.pcap", "late-join.pcap.gz"])
def test_replayed_records(name):
    for batch in replay(PCAPS / name, partial_books=True, orders=True):
        assert_agrees(batch)


@pytest.mark.parametrize("seed", range(10))
def test_records_of_any_bytes(seed):
    rng = random.Random(seed)
    words = [0, 1, 2**63 - 1, 2**63, 2**64 - 1, 10**9, 2**64 - 10**8, 0x5C220A7F80FF3C41]
    memory = []
    for number, kind in enumerate(KINDS):
        size = 20 * RECORD_DTYPES[kind].itemsize // 8
        raw = np.array([rng.choice([*words, rng.getrandbits(64)]) for _ in range(size)], "u8")
        raw.view(RECORD_DTYPES[kind])["ordinal"] = np.arange(20) * len(KINDS) + number
        memory.append(raw.tobytes())
    assert_agrees(Batch([*memory, rng.randbytes(LEG.itemsize * rng.choice([0, 300, 20 * 255])) or None]))


@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        ((0,), "0"),
        ((-250_000_000,), "-0.25"),
        ((2**63 - 2,), "9223372036.854775806"),
        ((1137 * 10**11, 10**7), "1137"),
        ((NO_PRICE,), "none"),
        ((5, NO_PRICE), "none"),
    ],
)
def test_format_price(arguments, text):
    assert format_price(*map(np.int64, arguments)) == text
