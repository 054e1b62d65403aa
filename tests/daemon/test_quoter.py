"""`feedhandler quote` as a process, on 127.0.0.1."""

import json
import random
import resource
import socket
import subprocess
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.cli import feedhandler
from tests.support.daemon import COMMAND, Quoter, wait_until
from tests.support.messages import ASK, book, definition, new, status, trade

TOKEN = "0123456789abcdef"


@pytest.fixture(scope="module")
def idle(tmp_path_factory):
    folder = tmp_path_factory.mktemp("idle")
    with Quoter(folder, "--state", folder / "state", "--symbol", "AAPL=100") as quoter:
        yield quoter
        assert quoter.json("/fills") == []
        quoter.stop()


def test_the_api_and_a_restart(tmp_path):
    flags = ["--state", tmp_path / "state", "--symbol", "AAPL=100", 'M"x=-0.5']
    with Quoter(tmp_path, *flags) as quoter:
        assert quoter.json("/quotes")["AAPL"] == {"bid_price": "99", "bid_size": 10, "ask_price": "101", "ask_size": 10}
        with ThreadPoolExecutor(8) as clients:
            assert list(clients.map(lambda _: quoter.order("k1", price="101"), range(8))) == [(200, {"filled": 3})] * 8
        assert (quoter.order("k2", price=101), quoter.order("k1")[0]) == ((200, {"filled": 0}), 409)
        assert quoter.json("/positions") == {"AAPL": -3, 'M"x': 0}
        assert quoter.json("/exposure")["symbols"]['M"x'] == {"bid": 10, "ask": 10}
        assert (quoter.metric("quoter_position", symbol="AAPL"), quoter.metric("quoter_reserved", symbol='M"x')) == (
            -3,
            20,
        )
        second = feedhandler("quote", "--http", 0, *flags)
        assert (second.code, "another process" in second.stderr) == (1, True)
    with Quoter(tmp_path, *flags) as quoter:
        assert (quoter.order("k1", price="101.0"), quoter.order("k2", price="101")) == (
            (200, {"filled": 3}),
            (200, {"filled": 0}),
        )
        (fill,) = quoter.json("/fills")
        assert fill | {"time": 0} == {
            "number": 1,
            "time": 0,
            "symbol": "AAPL",
            "side": "sell",
            "price": "101",
            "size": 3,
            "order_id": "k1",
        }
        assert (quoter.json("/quotes")["AAPL"]["ask_price"], quoter.json("/fills?after=1")) == ("102", [])
        quoter.stop()


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"order_id": ""}, "id"),
        ({"order_id": 5}, "id"),
        ({"order_id": "a\nb"}, "id"),
        ({"symbol": "MSFT"}, "symbol"),
        ({"side": "up"}, "side"),
        ({"price": "cheap"}, "price"),
        ({"price": "NaN"}, "price"),
        ({"price": "1e999999999"}, "price"),
        ({"price": "0.0000000001"}, "price"),
        ({"price": None}, "price"),
        ({"size": 0}, "size"),
        ({"size": 1.5}, "size"),
        ({"size": 10**30}, "size"),
        ({"colour": 1}, "colour"),
    ],
)
def test_a_bad_order_is_refused_by_its_field(idle, change, field):
    code, answer = idle.order(**{"order_id": "k", **change})
    assert (code, f"`{field}`" in answer["error"]) == (400, True), answer


def test_other_bad_requests(idle):
    assert [idle.get("/orders", body)[0] for body in (b"{", b"\xff", b"[" * 4000, b" " * 5000)] == [400, 400, 400, 413]
    assert [idle.get(path)[0] for path in ("/fills?after=-1", "/fills?limit=99999", "/nothing")] == [400, 400, 404]
    assert (
        idle.get("/positions", Origin="http://elsewhere.example")[0]
        == idle.get("/positions", Host="elsewhere.example")[0]
        == 403
    )


def test_beyond_loopback_needs_a_token_and_a_token_is_demanded(tmp_path):
    flags = ["--state", tmp_path / "state", "--symbol", "AAPL=100"]
    refused = feedhandler("quote", *flags, "--http", "0.0.0.0:0")
    assert (refused.code, "needs a token" in refused.stderr) == (2, True)
    (tmp_path / "token").write_text(TOKEN + "\r\n")
    with Quoter(tmp_path, *flags, "--token-file", tmp_path / "token") as quoter:
        codes = [quoter.get("/quotes", Authorization=f"Bearer {given}")[0] for given in ("", TOKEN[1:], "é", TOKEN)]
        assert (codes, quoter.order("k")[0], TOKEN in quoter.log) == ([401, 401, 401, 200], 401, False)
        assert (
            len(feedhandler("send-orders", quoter.url, "--orders", 3, "--token-file", tmp_path / "token").lines()) == 3
        )
        assert "status 401" in feedhandler("send-orders", quoter.url).stderr


def test_a_full_disk_refuses_orders_and_loses_none_that_was_acknowledged(tmp_path):
    flags, answers = ["--state", tmp_path / "state", "--symbol", "AAPL=100"], {}
    with Quoter(tmp_path, *flags) as quoter:
        resource.prlimit(quoter.process.pid, resource.RLIMIT_FSIZE, (120_000, resource.RLIM_INFINITY))
        for number in range(30):
            answers[str(number)] = quoter.order(str(number), ["buy", "sell"][number % 2], [999, 0][number % 2])
        assert (answers["0"][0], answers["29"][0], quoter.get("/healthz")[0]) == (200, 507, 503)
        acknowledged = [key for key, (code, _) in answers.items() if code == 200]
        assert [fill["order_id"] for fill in quoter.json("/fills")] == acknowledged
        assert quoter.json("/positions") == {"AAPL": -3 * (len(acknowledged) % 2)}
        resource.prlimit(quoter.process.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
        assert (quoter.order("29", "sell", 0), quoter.get("/healthz")[0]) == ((200, {"filled": 3}), 200)
    with Quoter(tmp_path, *flags) as quoter:
        assert [fill["order_id"] for fill in quoter.json("/fills")] == [*acknowledged, "29"]


def assert_within_limits(quoter, limit):
    exposure = quoter.json("/exposure")
    for side in ("bid", "ask"):
        assert exposure[side] == sum(each[side] for each in exposure["symbols"].values()) <= limit


def test_after_sigkill_at_random_every_acknowledged_fill_is_there_once(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    flags = [
        "--state",
        tmp_path / "state",
        "--symbol",
        "A=100",
        "B=5",
        "C=0",
        "--limit",
        25,
        "--ttl-s",
        0.05,
        "--http",
        port,
    ]
    command = [
        *COMMAND,
        "send-orders",
        f"127.0.0.1:{port}",
        "--orders",
        "1000000",
        "--clients",
        "16",
        "--patience-s",
        "60",
    ]
    answers_path, rng = tmp_path / "answers.jsonl", random.Random(7)
    with answers_path.open("wb") as output, subprocess.Popen(command, stdout=output) as publisher:
        try:
            for _ in range(6):
                with Quoter(tmp_path, *flags) as quoter:
                    size = answers_path.stat().st_size
                    wait_until(lambda size=size: answers_path.stat().st_size > size + 2000)
                    assert_within_limits(quoter, 25)
                    time.sleep(rng.random() * 0.2)
        finally:
            publisher.kill()
    answers = [json.loads(line) for line in answers_path.read_text().split("\n")[:-1]]
    with Quoter(tmp_path, *flags, "--ttl-s", 99) as quoter:
        fills, positions = quoter.json("/fills?limit=10000"), Counter()
        sizes = {fill["order_id"]: fill["size"] for fill in fills}
        assert 30 < len(sizes) == len(fills) < 10_000
        assert [answer for answer in answers if sizes.get(answer["id"], 0) != answer["filled"]] == []
        for fill in fills:
            positions[fill["symbol"]] += fill["size"] * (1 if fill["side"] == "buy" else -1)
            assert abs(positions[fill["symbol"]]) <= 25
        assert Counter(quoter.json("/positions")) == positions
        reserved = {name: each for name, each in quoter.json("/exposure")["symbols"].items() if any(each.values())}
        assert reserved == {
            name: {"bid": q["bid_size"], "ask": q["ask_size"]} for name, q in quoter.json("/quotes").items()
        }
        for answer in rng.sample(answers, 20):
            assert quoter.order(*map(answer.get, ("id", "side", "price", "size", "symbol")))[1] == {
                "filled": answer["filled"]
            }


def test_on_a_live_channel(tmp_path, channel):
    with Quoter(tmp_path, "--state", tmp_path / "state", "--symbol", "S1", *channel.flags) as quoter:
        assert quoter.json("/quotes") == {}
        channel.send(definition(1), book(new(1, 1, 99), new(1, 2, 101, side=ASK)))
        assert wait_until(lambda: quoter.json("/quotes"))["S1"]["ask_price"] == "101"
        channel.send(trade(1, 3, 102, 4))
        wait_until(lambda: quoter.json("/positions") == {"S1": -4})
        channel.send(status("TradingHalt", security_id=1))
        wait_until(lambda: quoter.json("/quotes") == {})
        quoter.stop()


def test_the_dark_pool_on_a_live_channel(channel):
    orders = [
        {"op": "new", "id": n, "trader": "a", "symbol": "S1", "side": side, "peg": "mid", "size": 1}
        for n, side in enumerate(["buy", "sell"])
    ]
    command = [*COMMAND, "match", "-", "--dark", *map(str, channel.flags)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as pool:
        print(*map(json.dumps, orders), sep="\n", file=pool.stdin, flush=True)
        assert [json.loads(pool.stdout.readline())["type"] for _ in orders] == ["accepted"] * 2
        channel.send(definition(1), book(new(1, 1, 99), new(1, 2, 102, side=ASK)))
        assert json.loads(pool.stdout.readline())["price"] == "100.5"
    assert pool.returncode == 0
