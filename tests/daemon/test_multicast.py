"""End to end: real processes and real multicast. Each ends with the true books, and publishes no other."""

import gzip
import json
import socket
import subprocess
import time

import pytest

from feedhandler.capture.writer import save_pcap
from feedhandler.mdp._packets import encode_packet
from feedhandler.mdp.config import config_xml
from feedhandler.simulator.scenarios import Simulation
from feedhandler.simulator.truth import Truth
from tests.support.cli import feedhandler
from tests.support.daemon import COMMAND, Daemon, wait_until
from tests.support.messages import HEARTBEAT, definition
from tests.support.paths import PCAPS, ROOT, shared, tool
from tests.support.script import CHANNEL, SIDES, sides_of, trades_in

pytestmark = pytest.mark.multicast

EVENTS = 1500
FLAGS = ["--config", PCAPS / "config.xml", "--channel", 900, "--interface", "127.0.0.1"]
EMIT = ["--emit", "book,bbo,trade,state,definition"]


def serve(*flags, events=EVENTS):
    return subprocess.Popen([*COMMAND, "simulate", "--serve", "--events", str(events), "--idle-ms", "900", *flags])


def truth_of(**settings):
    truth = Truth()
    list(Simulation(**{"events": EVENTS, **settings}).packets(truth))
    return truth


def finish(daemon, exchange, truth):
    """Returns the final report."""
    assert exchange.wait(30) == 0
    report = daemon.report()
    daemon.stop()
    final = {each["security_id"]: (each["state"], sides_of(each)) for each in report["instruments"]}
    assert final == {key: ("Normal", history[-1][2]) for key, history in truth.books.items()}
    assert_true(daemon.records(), truth)
    return report


def assert_true(records, truth):
    existed = {(key, rpt_seq, sides) for key, history in truth.books.items() for _, rpt_seq, sides in history}
    existed |= {(key, 0, ((),) * len(SIDES)) for key in truth.books}
    published = {(r["security_id"], r["rpt_seq"], sides_of(r)) for r in records if r["type"] == "book"}
    assert len(published) > 50
    assert published <= existed
    unsent = list(truth.trades)
    for trade in trades_in(records):
        unsent.remove(trade)


def assert_recording_replays_the_same(daemon, folder):
    assert feedhandler("replay", *sorted(folder.iterdir()), *EMIT).lines() == daemon.records()


def groups_joined():
    with open("/proc/net/igmp") as table:
        rows = [line.split() for line in table if line.startswith("\t")]
    return {socket.inet_ntoa(bytes.fromhex(row[0])[::-1]) for row in rows} - {"224.0.0.1"}


def send_from(source, payload, feed=CHANNEL.feeds[0]):
    with socket.socket(type=socket.SOCK_DGRAM) as sender:
        sender.bind((source, 0))
        sender.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_TTL, 0)
        sender.sendto(payload, (feed.endpoint.host, feed.endpoint.port))


def test_late_join_uses_the_loops_and_then_leaves_them(tmp_path):
    exchange = serve(events=4000)
    wait_until(lambda: subprocess.run([tool("ss"), "-Hltn", "sport = 10900"], capture_output=True).stdout)
    with Daemon(tmp_path, *FLAGS, *EMIT) as daemon:
        wait_until(lambda: groups_joined() == {"239.255.0.1", "239.255.0.11"})
        assert daemon.metric("proofs_total", proof="snapshot") >= 1
        assert finish(daemon, exchange, truth_of(events=4000))["gaps"] == 0


def test_one_line_dying(tmp_path):
    with Daemon(tmp_path, *FLAGS, *EMIT, "--silent-line-s", 0.3) as daemon:
        exchange, truth = serve("--scenario", "line-failure"), truth_of()
        wait_until(lambda: daemon.metric("line_silent", line="A"))
        assert (daemon.metric("line_silent", line="B"), daemon.get("/healthz")[0]) == (0, 200)
        assert finish(daemon, exchange, truth)["gaps"] == 0
    assert trades_in(daemon.records()) == truth.trades
    assert "line A (239.255.0.1:14900) is silent" in daemon.log


@pytest.mark.parametrize("polling", [[], ["--busy-poll-core", 0]], ids=["sleeping", "busy"])
def test_loss_on_both_lines_and_its_recording(tmp_path, polling):
    recording = ["--record", tmp_path / "recording", "--record-file-mb", 0.1]
    with Daemon(tmp_path, *FLAGS, *EMIT, *recording, *polling, "--gap-wait-ms", 4) as daemon:
        exchange = serve("--loss", "0.05", "--duplication", "0.02", "--delay-ms", "3", "--outage", "AB:700-730")
        assert finish(daemon, exchange, truth_of())["gaps"] >= 2
    assert len(list((tmp_path / "recording").iterdir())) > 2
    assert_recording_replays_the_same(daemon, tmp_path / "recording")


def test_tcp_replay_fills_every_gap(tmp_path, credentials):
    replay = ["--tcp-replay", "--tcp-replay-credentials", credentials, "--tcp-replay-timeout-ms", 5000]
    with Daemon(tmp_path, *FLAGS, *EMIT, *replay, "--record", tmp_path / "recording") as daemon:
        exchange, truth = serve("--outage", "AB:300-330", "--outage", "AB:900-900"), truth_of()
        report = finish(daemon, exchange, truth)
    assert [report[name] for name in ("gaps", "replayed_packets", "lost_packets")] == [2, 32, 0]
    assert trades_in(daemon.records()) == truth.trades
    assert_recording_replays_the_same(daemon, tmp_path / "recording")


def test_order_books_recover_live_and_their_loop_is_left(tmp_path):
    with Daemon(tmp_path, *FLAGS, "--orders", "--audit") as daemon:
        assert serve("--outage", "AB:300-330").wait(30) == 0
        wait_until(lambda: daemon.metric("feed_joined", feed="order_snapshot") == 0)
        report = json.loads(daemon.get("/report?orders=1")[1])
        assert daemon.metric("feed_joined", feed="snapshot") == 2
    found = {
        each["security_id"]: {row[1] for side in SIDES[:2] for row in each["orders"][side]}
        for each in report["instruments"]
    }
    assert found == {key: set(history[-1]) for key, history in truth_of().orders.items()}
    assert (report["gaps"], report["audits"] > 100, report["audit_differences"]) == (1, True, 0)


def test_a_reset(tmp_path):
    with Daemon(tmp_path, *FLAGS, *EMIT) as daemon:
        report = finish(daemon, serve("--scenario", "reset"), truth_of(scenario="reset"))
    assert [report[name] for name in ("resets", "restarts", "gaps")] == [1, 1, 0]


def test_sigstop_long_enough_to_overflow_the_socket(tmp_path):
    with Daemon(tmp_path, *FLAGS, *EMIT, "--receive-buffer-mb", 0.02) as daemon:
        exchange = serve(events=2500)
        wait_until(daemon.records)
        daemon.pause()
        time.sleep(0.8)
        daemon.resume()
        report = finish(daemon, exchange, truth_of(events=2500))
    assert report["kernel_drops"] > 100
    assert report["gaps"] >= 1
    assert "the kernel dropped" in daemon.log


def test_a_restart_after_kill_9(tmp_path):
    truth, recording = truth_of(events=5000), ["--record", tmp_path / "recording"]
    with Daemon(tmp_path, *FLAGS, *EMIT, *recording) as first:
        exchange = serve(events=5000)
        wait_until(lambda: len(first.records()) > 500)
    assert_true(first.records(), truth)
    with Daemon(tmp_path, *FLAGS, *EMIT, *recording) as second:
        finish(second, exchange, truth)
    killed = min((tmp_path / "recording").iterdir())
    replayed = feedhandler("replay", killed, *EMIT)
    assert (replayed.code, replayed.lines()[:300]) == (0, first.records()[:300])


def test_a_capture_with_gaps_played_live(tmp_path):
    cases = shared("acceptance/cases")
    expected = json.loads(gzip.decompress((cases / "gaps.expected.json.gz").read_bytes()))
    config = ["--config", shared("cme/config") / expected["config"], "--channel", "310,311", "--interface", "lo"]
    with Daemon(tmp_path, *config, *EMIT, "--gap-wait-ms", 50) as daemon:
        subprocess.run([*COMMAND, "simulate", "--play", cases / "gaps.pcap.gz", "--speed", "2"], check=True)
        wait_until(lambda: daemon.metric("instruments", state="InRecovery") == 0)
        report = daemon.report()
        daemon.stop()
    assert report["gaps"] == expected["gaps"]
    final = {each["symbol"]: (each["state"], sides_of(each)) for each in report["instruments"]}
    assert final == {each["symbol"]: ("Normal", sides_of(each)) for each in expected["final"]}
    published = {(r["security_id"], r["rpt_seq"], sides_of(r)) for r in daemon.records() if r["type"] == "book"}
    assert published <= {(each["security_id"], each["rpt_seq"], sides_of(each)) for each in expected["books"]}
    assert len(published) >= expected["min_books"]


@pytest.mark.parametrize("interface", ["127.0.0.1", "lo"])
def test_a_source_specific_join_hears_only_the_listed_hosts(tmp_path, interface):
    with Daemon(tmp_path, *FLAGS, "--interface", interface, "--source-specific") as daemon:
        for source, security_id in (("127.0.0.9", 9), ("127.0.0.1", 1)):
            send_from(source, encode_packet(1, 1, [definition(security_id)]))
        report = wait_until(lambda: (report := daemon.report())["packets"] and report)
    assert (report["packets"], [each["security_id"] for each in report["instruments"]]) == (1, [1])


def test_each_line_has_its_own_interface_and_feeds_that_share_a_port_stay_apart(tmp_path):
    subprocess.run([tool("ip"), "link", "add", "line-b", "type", "veth", "peer", "name", "far-end"], check=True)
    with Daemon(tmp_path, *FLAGS, "--interface-b", "line-b") as daemon, Daemon(tmp_path, *FLAGS) as neighbour:
        for feed in CHANNEL.feeds[1], CHANNEL.feeds[0]:
            send_from("127.0.0.1", encode_packet(1, 1, [HEARTBEAT]), feed)
        wait_until(lambda: neighbour.metric("packets_total") == 2)
        wait_until(lambda: daemon.metric("packets_total", feed="incremental", line="A") == 1)
        assert daemon.metric("packets_total") == 1


def test_without_a_route_or_an_interface_the_error_says_so(tmp_path):
    subprocess.run([tool("ip"), "route", "del", "224.0.0.0/4"], check=True)
    (tmp_path / "config.xml").write_bytes(config_xml(CHANNEL))
    code, _, errors = feedhandler("run", "--config", tmp_path / "config.xml", "--channel", 900)
    assert (code, "no route leads to the group; name an interface" in errors) == (1, True)


def test_the_simulator_sends_multicast_only_and_with_ttl_0(tmp_path):
    group = CHANNEL.feeds[0].endpoint
    save_pcap(tmp_path / "mixed.pcap", [(0, 0x7F000001, group.port, b"unicast"), (10**8, *group, b"multicast")])
    with socket.socket(type=socket.SOCK_DGRAM) as receiver:
        receiver.bind(("", group.port))
        receiver.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, socket.inet_aton(group.host) + bytes(4))
        ip_recvttl = 12
        receiver.setsockopt(socket.IPPROTO_IP, ip_recvttl, 1)
        assert "left out 1" in feedhandler("simulate", "--play", tmp_path / "mixed.pcap").stderr
        payload, ((_, _, ttl),), _, (source, _) = receiver.recvmsg(99, 99)
    assert (payload, ttl, source) == (b"multicast", bytes(4), "127.0.0.1")


def test_the_live_demo(monkeypatch):
    monkeypatch.setenv("PATH", COMMAND[0].rpartition("/")[0], prepend=":")
    result = subprocess.run([ROOT / "deploy/live-demo"], capture_output=True, text=True, check=True)
    assert "TCP replay brought packets 1000 to 1010" in result.stderr
    assert "5 instruments: 5 Normal" in result.stdout
