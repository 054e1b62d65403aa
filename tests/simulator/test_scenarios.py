import pytest

from feedhandler.mdp._packets import decode_packet
from feedhandler.simulator import SCENARIOS
from feedhandler.simulator.scenarios import Simulation
from tests.support.captures import datagrams_of
from tests.support.cli import feedhandler
from tests.support.paths import PCAPS


@pytest.mark.parametrize("path", sorted(PCAPS.glob("*.pcap*")), ids=lambda path: path.name)
def test_the_sample_captures_are_what_simulate_writes(tmp_path, path):
    assert feedhandler("simulate", "--scenario", path.name.partition(".")[0], "-o", tmp_path / path.name).code == 0
    assert datagrams_of(tmp_path / path.name) == datagrams_of(path)


def test_the_seed_decides_the_traffic():
    assert (
        list(Simulation(seed=5, events=50).datagrams())
        == list(Simulation(seed=5, events=50).datagrams())
        != list(Simulation(seed=6, events=50).datagrams())
    )


# tests/feed/test_options_channel.py runs that one, which is large.
@pytest.mark.parametrize("scenario", [name for name in SCENARIOS if name != "options"])
def test_each_scenario_shows_its_fault_and_ends_normal(tmp_path, scenario):
    feedhandler("simulate", "--scenario", scenario, "-o", tmp_path / "x")
    report = feedhandler("replay", tmp_path / "x", "--json").json()
    line_a, line_b = report["channels"][0]["feeds"][:2]
    assert {instrument["state"] for instrument in report["instruments"]} == {"Normal"}
    assert (report["gaps"], report["resets"]) == (scenario == "gap-recovery", scenario == "reset")
    assert report["restarts"] == (scenario in ("reset", "new-week"))
    assert (line_a["packets"] < line_b["packets"]) == (scenario == "line-failure")
    assert ("snapshot" in {each["reason"] for each in report["instruments"]}) == (
        scenario in ("gap-recovery", "late-join")
    )


def test_the_exchange_uses_all_six_actions():
    messages = [
        message for *_, payload in Simulation(seed=1, events=1500).datagrams() for message in decode_packet(payload)[2]
    ]
    entries = [
        entry for message in messages if message["template_id"] == 46 for entry in message["fields"]["NoMDEntries"]
    ]
    actions = {entry["MDUpdateAction"] for entry in entries}
    assert actions == {"New", "Change", "Delete", "DeleteThru", "DeleteFrom", "Overlay"}


def test_an_unwritable_output_gets_one_line(tmp_path):
    code, _, errors = feedhandler("simulate", "-o", tmp_path / "absent" / "x.pcap")
    assert (code, errors.count("\n")) == (1, 1)
    assert "x.pcap: No such file" in errors
