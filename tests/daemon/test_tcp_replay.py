import asyncio
import os
import socket
import time

import pytest

import sbe_codegen
from feedhandler import InputError
from feedhandler.daemon.tcp_replay.client import ReplayClient
from feedhandler.daemon.tcp_replay.credentials import Credentials, load_credentials
from feedhandler.daemon.tcp_replay.pacer import REQUESTS_PER_SECOND, Pacer
from feedhandler.feed.controls import replay_ended
from feedhandler.mdp import replay_protocol as protocol
from feedhandler.mdp._packets import encode_packet, frame_message
from feedhandler.mdp.feeds import FeedKind
from feedhandler.mdp.replay_protocol import Admin
from feedhandler.simulator.replay_server import ReplayServer, framed
from feedhandler.simulator.transmitter import Sent
from feedhandler.web.listening import Address
from tests.support.daemon import Daemon, wait_until
from tests.support.messages import HEARTBEAT, book, definition, new, snapshot
from tests.support.paths import shared
from tests.support.script import A

LOGIN = ("desk7", "s3cret-word")
PACKETS = {seq: encode_packet(seq, seq, [HEARTBEAT]) for seq in range(1, 3000)}


def admin(kind, text="", schema=9, seq=1, time=5000):
    return framed(protocol.admin_packet(kind, schema, seq, time, text))


class Scripted(ReplayServer):
    """Answers a logon with fixed bytes, or with nothing."""

    reply = b""

    def converse(self, client):
        client.sendall(self.reply)
        if self.reply:
            client.shutdown(socket.SHUT_WR)
        while client.recv(999):
            pass


@pytest.fixture(params=[9, 1], ids="schema {}".format)
def server(request):
    with ReplayServer(0, 900, LOGIN, request.param) as server:
        list(server.keeping(Sent(seq, FeedKind.INCREMENTAL, seq, payload) for seq, payload in PACKETS.items()))
        yield server


def ask(ports, ranges, login=LOGIN, timeout_s=5):
    """Returns each request's outcome, and all that the core was given."""

    async def main():
        given, outcomes = [], []
        servers = [Address("127.0.0.1", port) for port in ports]
        client = ReplayClient(900, servers, Credentials(*login), timeout_s, Pacer(), lambda _, data: given.append(data))
        for wanted in ranges:
            before = client.outcomes.copy()
            client.want(None)
            client.want(wanted)
            client.want(wanted)
            while client.outcomes == before:
                await asyncio.sleep(0.001)
            outcomes += (client.outcomes - before).elements()
        return outcomes, given

    return asyncio.run(main())


def closed_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def test_requests_byte_for_byte():
    assert protocol.logon("u", "p") == b"9=17\x0135=A\x01553=u\x01554=p\x0110=098\x01"
    assert protocol.request(310, 1, 5, 6).startswith(b"9=34\x0135=V\x011180=310\x01262=1\x011182=5\x011183=6\x0110=")
    with pytest.raises(ValueError, match="well-formed"):
        protocol.parse_fix(protocol.logout().replace(b"=5\x0110", b"=6\x0110"))


@pytest.mark.parametrize(("first", "last"), [(1, 3), (5, 9), (10, 2009)])
def test_a_range_is_fetched_once(server, first, last):
    expected = [*(PACKETS[seq] for seq in range(first, last + 1)), replay_ended(900, first)]
    assert ask([server.port], [(first, last)]) == (["filled"], expected)
    assert server.requests == [(first, last)]


def test_a_wrong_password_is_a_refusal(server, caplog):
    assert ask([server.port], [(5, 6)], ("desk7", "wrong")) == (["refused"], [replay_ended(900, 5)])
    assert "refused: Invalid user or password" in caplog.text


@pytest.mark.parametrize(
    ("reply", "outcome", "logged"),
    [
        (b"", "timed_out", "took over 300 ms"),
        (admin(Admin.LOGOUT, "Bad logon 553=desk7 554=s3cret-word"), "refused", "553=*** 554=***"),
        (admin(Admin.LOGON) + framed(PACKETS[5])[:-3], "failed", "closed the connection early"),
        (framed(b"not a packet, but long enough"), "failed", "malformed packet"),
        (admin(Admin.LOGON) + framed(PACKETS[99]) * 500, "failed", "not asked for"),
    ],
    ids=["silent", "echo", "cut", "garbage", "endless"],
)
def test_a_bad_server_ends_the_request(caplog, reply, outcome, logged):
    with Scripted(0, 900) as server:
        server.reply = reply
        assert ask([server.port], [(5, 6)], timeout_s=0.3) == ([outcome], [replay_ended(900, 5)])
    assert logged in caplog.text


@pytest.mark.parametrize("schema", [9, 1])
def test_no_packet_of_the_session_is_taken_for_a_lost_one(schema):
    session = [admin(Admin.HEARTBEAT, "", schema, 1), admin(Admin.LOGON, "", schema, 1)]
    session += [admin(Admin.HEARTBEAT, "", schema, 2, 5001), admin(Admin.LOGON, "", schema, 2)]
    session += [framed(encode_packet(2, 2, [frame_message(9, 411, 0, 0, b"")])), admin(Admin.LOGOUT, "", schema, 3)]
    with Scripted(0, 900) as server:
        server.reply = b"".join(session)
        assert ask([server.port], [(1, 3)]) == (["refused"], [replay_ended(900, 1)])


@pytest.mark.parametrize(
    ("kind", "name", "fields"),
    [
        (Admin.LOGON, "AdminLogin408", {"HeartBtInt": 30}),
        (Admin.LOGOUT, "AdminLogout409", {"Text": "Done"}),
        (Admin.HEARTBEAT, "AdminHeartbeat410", {}),
    ],
)
def test_the_admin_messages_are_those_of_the_services_published_schema(kind, name, fields):
    message = sbe_codegen.Interpreter(shared("cme/tcp-replay/tcprecovery.xml")).encode(name, fields)
    assert protocol.admin_packet(kind, 9, 1, 1, "Done")[14:] == message


def test_channels_take_turns_and_one_that_has_stopped_waiting_asks_nothing():
    class Slow(ReplayServer):
        running = most = 0

        def converse(self, client):
            self.running += 1
            self.most = max(self.most, self.running)
            time.sleep(0.05)
            self.running -= 1
            super().converse(client)

    async def main():
        shared_by_all = ([Address("127.0.0.1", server.port)], Credentials(*LOGIN), 5, Pacer(), lambda *_: None)
        clients = [ReplayClient(900, *shared_by_all) for _ in range(4)]
        for client in clients:
            client.want((5, 5))
        await asyncio.sleep(0)
        clients[3].want(None)
        await asyncio.gather(*asyncio.all_tasks() - {asyncio.current_task()})
        return [next(client.outcomes.elements()) for client in clients]

    with Slow(0, 900) as server:
        list(server.keeping([Sent(5, FeedKind.INCREMENTAL, 5, PACKETS[5])]))
        assert (asyncio.run(main()), server.most) == (["filled"] * 3 + ["not_tried"], 1)


def test_the_next_server_is_tried_after_a_failure(server):
    assert ask([closed_port(), server.port], [(5, 5)] * 3)[0] == ["failed", "filled", "filled"]


def test_repeated_failures_pause_requests_and_a_success_clears_the_count(server):
    good, bad = (5, 5), (9000, 9000)
    outcomes, _ = ask([server.port], [bad, bad, good, bad, bad, bad, good])
    assert outcomes == ["refused", "refused", "filled", "refused", "refused", "refused", "not_tried"]


def test_requests_keep_to_the_rate_limit():
    pacer = Pacer()
    allowed = [tick / 100 for tick in range(300) if pacer.allows(tick / 100)]
    assert len(allowed) == 3 * REQUESTS_PER_SECOND


@pytest.mark.parametrize(
    "text",
    [
        "s3cret-word",
        'user = "a"\npassword = s3cret-word',
        'user = "s3cret-word"',
        'user = "a"\npassword = "s3cret\\u0001"',
    ],
)
def test_a_bad_credentials_file_is_never_quoted(credentials, text):
    credentials.write_text(text)
    with pytest.raises(InputError, match="must hold two lines") as error:
        load_credentials(credentials)
    assert "s3cret" not in str(error.value)


def test_credentials_do_not_show_and_an_open_file_is_warned_of(credentials, caplog):
    credentials.chmod(0o644)
    assert repr(load_credentials(credentials)) == "Credentials()"
    assert "readable by every user" in caplog.text


def test_the_daemon_takes_systemds_credential_and_falls_back_to_snapshots(tmp_path, channel, credentials, server):
    environment = {**os.environ, "CREDENTIALS_DIRECTORY": str(credentials.parent)}
    flags = ["--tcp-replay", "--tcp-replay-server", server.port, "--tcp-replay-timeout-ms", 60_000]
    with Daemon(tmp_path, *channel.flags, *flags, "--record", tmp_path / "recording", env=environment) as daemon:
        channel.seq = 5000
        channel.send(definition(1))
        channel.make(book(new(1, 1, 100)))
        channel.send(HEARTBEAT)
        wait_until(lambda: daemon.metric("tcp_replays_total", outcome="refused"))
        channel.seq = 0
        channel.deliver([channel.make(snapshot(1, 1, 5003, [100]))], A, kind=FeedKind.SNAPSHOT)
        wait_until(lambda: daemon.metric("proofs_total", proof="snapshot"))
        shown = daemon.get("/metrics")[1] + daemon.get("/report")[1]
        daemon.stop()
    shown += daemon.log.encode() + next((tmp_path / "recording").iterdir()).read_bytes()
    assert (server.requests, any(secret.encode() in shown for secret in LOGIN)) == ([(5002, 5002)], False)
