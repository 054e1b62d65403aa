"""The ring and NATS between real processes, with a real broker."""

import signal
import subprocess
import time
from contextlib import ExitStack
from itertools import islice

import pytest

import feedhandler
from feedhandler import InputError, format_price
from feedhandler.simulator.scenarios import Simulation
from feedhandler.simulator.truth import Truth
from tests.support.cli import feedhandler as command
from tests.support.daemon import Daemon, LoopbackChannel, Quoter, wait_until
from tests.support.messages import ASK, book, change, definition, new
from tests.support.paths import PCAPS, tool
from tests.support.sharing import NatsServer, Tail, run

EVERY_KIND = "book,bbo,trade,state,definition,order,order_state,fill,statistic,status,quote_request,audit"


@pytest.fixture
def channel(tmp_path):
    return LoopbackChannel(tmp_path)


@pytest.fixture
def nats():
    with NatsServer() as server:
        yield server


@pytest.fixture(params=["ring", "nats"])
def link(request, tmp_path):
    return ["--ring", tmp_path / "ring"] if request.param == "ring" else ["--nats", request.getfixturevalue("nats").url]


class Session:
    """A simulated session, played a part at a time. Its loops let a new daemon catch up."""

    def __init__(self, channel):
        truth = Truth()
        self.channel, self.datagrams = channel, iter(list(Simulation(events=900).datagrams(truth)))
        self.true_books = {
            key: [
                [[format_price(price), size, *[orders] * (orders is not None)] for price, size, orders in side]
                for side in history[-1][2]
            ]
            for key, history in truth.books.items()
        }

    def play(self, count=10**6):
        for _ in range(count // 100):
            if not (part := list(islice(self.datagrams, 100))):
                return
            self.channel.play(part)
            time.sleep(0.005)


def test_every_output_gives_the_records_of_json_lines(tmp_path, link):
    capture = [PCAPS / "gap-recovery.pcap", "--config", PCAPS / "config.xml"]
    expected = command("replay", *capture, "--emit", EVERY_KIND).lines()
    with Tail(tmp_path, *link) as first, Tail(tmp_path, *link, "--emit", "trade", "--security-id", 102) as second:
        assert (
            run("replay", *capture, "--orders", *link).returncode
            == first.process.wait(20)
            == second.process.wait(20)
            == 0
        )
    assert first.records() == expected
    assert (
        second.records() == [each for each in expected if (each["type"], each["security_id"]) == ("trade", 102)] != []
    )


def test_a_late_reader_starts_from_current_books_and_disturbs_no_other(tmp_path, channel, link):
    session = Session(channel)
    with Tail(tmp_path, *link) as early, Daemon(tmp_path, *channel.flags, *link):
        session.play()
        wait_until(lambda: early.books() == session.true_books)
        with Tail(tmp_path, *link, "--symbol", "SIM*") as late:
            wait_until(lambda: late.books() == {key: session.true_books[key] for key in (101, 102)})
        assert (set(late.reasons()), "resync" in early.reasons()) == ({"resync"}, False)
        assert "trade" not in {record["type"] for record in late.records()}


def test_a_stopped_reader_is_told_and_ends_with_the_true_books(tmp_path, channel, link):
    session = Session(channel)
    with Tail(tmp_path, *link) as reader, Daemon(tmp_path, *channel.flags, *link, "--ring-mb", 0.1):
        session.play(500)
        wait_until(reader.books)
        reader.pause()
        session.play()
        reader.resume()
        wait_until(lambda: reader.books() == session.true_books)
        # A broker holds what a reader has yet to take, so only the ring overruns on so little.
        assert ("fell_behind" in reader.reasons()) == (link[0] == "--ring")


@pytest.mark.parametrize("ending", [signal.SIGKILL, signal.SIGTERM])
def test_a_writers_end_flags_the_books_and_the_next_restores_them(tmp_path, channel, link, ending):
    session = Session(channel)
    with Tail(tmp_path, *link) as reader:
        with Daemon(tmp_path, *channel.flags, *link) as daemon:
            session.play(500)
            wait_until(reader.books)
            daemon.process.send_signal(ending)
            wait_until(lambda: reader.books() == {} and reader.reasons()[-1] == "disconnected")
        with Daemon(tmp_path, *channel.flags, *link):
            session.play()
            wait_until(lambda: reader.books() == session.true_books)


def test_a_stalled_writer_flags_the_books_until_it_moves(tmp_path, channel, link):
    with Tail(tmp_path, *link) as reader, Daemon(tmp_path, *channel.flags, *link) as daemon:
        channel.send(definition(1), book(new(1, 1, 100)))
        books = wait_until(lambda: reader.books().get(1, [[]])[0] and reader.books())
        daemon.pause()
        wait_until(lambda: reader.books() == {})
        daemon.resume()
        wait_until(lambda: reader.books() == books)


def test_a_broker_restart_loses_records_but_not_the_books(tmp_path, channel):
    session, server = Session(channel), NatsServer()
    with ExitStack() as running:
        with server:
            reader = running.enter_context(Tail(tmp_path, "--nats", server.url))
            daemon = running.enter_context(Daemon(tmp_path, *channel.flags, "--nats", server.url))
            session.play(500)
            wait_until(reader.books)
        wait_until(lambda: reader.books() == {} and daemon.metric("nats_connected") == 0)
        session.play()
        wait_until(lambda: daemon.metric("nats_dropped_records_total") > 1000)
        with server:
            wait_until(lambda: reader.books() == session.true_books)
        assert daemon.metric("gaps_total") == 0


def test_a_stalled_broker_never_stalls_receiving(tmp_path, channel, nats):
    with (
        Tail(tmp_path, "--nats", nats.url) as reader,
        Daemon(tmp_path, *channel.flags, "--nats", nats.url, "--queue-mb", 0.1) as daemon,
    ):
        channel.send(definition(1), book(new(1, 1, 100)))
        wait_until(reader.books)
        nats.process.send_signal(signal.SIGSTOP)
        for start in range(2, 2002, 100):
            channel.send(*(book(change(1, rpt_seq, 100, rpt_seq)) for rpt_seq in range(start, start + 100)))
            wait_until(lambda: daemon.metric("line_wins_total") == channel.seq, seconds=1.5)
        assert daemon.metric("nats_dropped_records_total") > 0
        nats.process.send_signal(signal.SIGCONT)
        wait_until(lambda: reader.books().get(1, [0])[0] == [["100", 2001, 1]])
        assert {"fell_behind", "disconnected"} & set(reader.reasons())


def test_credentials_and_tls(tmp_path):
    key, cert, login = tmp_path / "key.pem", tmp_path / "cert.pem", tmp_path / "login.toml"
    names = ["-subj", "/CN=test", "-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", cert]
    subprocess.run(
        [tool("openssl"), "req", "-x509", "-newkey", "ed25519", "-nodes", *names], check=True, capture_output=True
    )
    flags = [
        "--nats-credentials",
        login,
        "--nats-ca",
        cert,
        "--nats-cert",
        cert,
        "--nats-key",
        key,
        "--nats-prefix",
        "md.eu",
    ]
    with NatsServer(
        "--tlsverify", "--tlscert", cert, "--tlskey", key, "--tlscacert", cert, "--user", "u", "--pass", "s3cret"
    ) as server:
        login.write_text('user = "u"\npassword = "wr0ng"')
        refused = run("replay", PCAPS / "reset.pcap.gz", "--nats", server.url, *flags)
        assert (refused.returncode, "Authorization" in refused.stderr, "wr0ng" in refused.stderr) == (1, True, False)
        with pytest.raises(InputError, match=r"cannot subscribe to NATS.*certificate"):
            feedhandler.subscribe(f"tls://{server.url}")
        login.write_text('user = "u"\npassword = "s3cret"')
        with Tail(tmp_path, "--nats", f"127.0.0.1:1,{server.url}", *flags) as reader:
            assert (
                run("replay", PCAPS / "reset.pcap.gz", "--nats", server.url, *flags).returncode
                == reader.process.wait(20)
                == 0
            )
        assert len(reader.books()) == 5


def test_tls_is_never_given_up_for_plain_text(nats):
    with pytest.raises(InputError, match="cannot subscribe"):
        feedhandler.subscribe(f"tls://{nats.url}")
    with pytest.raises(ValueError, match="must hold no password"):
        feedhandler.subscribe(f"nats://u:s3cret@{nats.url}")


def test_the_market_maker_runs_beside_the_daemon_and_withdraws_when_it_dies(tmp_path, channel):
    with Quoter(tmp_path, "--state", tmp_path / "state", "--symbol", "S1", "--ring", tmp_path / "ring") as quoter:
        with Daemon(tmp_path, *channel.flags, "--ring", tmp_path / "ring"):
            channel.send(definition(1), book(new(1, 1, 99), new(1, 2, 101, side=ASK)))
            wait_until(lambda: quoter.json("/quotes"))
        wait_until(lambda: quoter.json("/quotes") == {})
        quoter.stop()
