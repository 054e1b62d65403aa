"""Seeded trials of the whole core. tests/support/trial.py says what each one checks."""

import os
from collections import Counter

import pytest

from feedhandler.simulator.network import Faults, Network
from feedhandler.simulator.transmitter import MILLISECOND
from tests.support import trial
from tests.support.captures import datagrams_of
from tests.support.faults import FAULTS
from tests.support.paths import ROOT
from tests.support.script import CHANNEL, A, B, handler_with, play, records_of

SEEDS = int(os.environ.get("TRIAL_SEEDS", "800"))
REACHED = """gaps late_packets duplicates resets restarts hold_overflows cache_overflows unmatched_fills audits
    late_join gap_filled rpt_seq_continues snapshot absent_from_loop natural_refresh no_levels depth_known silence
    definition_unconfirmed definition_confirmed depth_changed retired"""


def test_no_wrong_record_is_published_and_everything_recovers(tmp_path):
    totals = sum((trial.run_trial(seed, tmp_path) for seed in range(SEEDS)), Counter())
    assert [name for name in REACHED.split() if not totals[name]] == []


@pytest.mark.parametrize(
    "seed",
    [70663, 70809, 148790, 167264, 111217, 165950],
    ids=[
        "a change from before the first packet is not awaited",
        "orders are lost with a reused id, though late packets fill the gap",
        "a session's statistics end when RptSeq begins again",
        "a snapshot from between a gap and a change of depth is not used",
        "limits from before a renumbering are not made current by a filled join",
        "nor by a filled gap",
    ],
)
def test_a_rare_trial(seed, tmp_path):
    assert trial.run_trial(seed, tmp_path)["book_entries"]


def test_a_failure_names_its_seed_and_leaves_a_capture(tmp_path, monkeypatch):
    monkeypatch.setattr(trial.session_for(0).history, "trades", Counter())
    with pytest.raises(AssertionError, match=r"seed 7: .*a trade is repeated.* the capture is .*seed-7\.pcap"):
        trial.run_trial(7, tmp_path)
    assert len(datagrams_of(tmp_path / "seed-7.pcap")) > 100


@pytest.mark.parametrize("number", range(12))
def test_one_whole_line_is_enough_to_publish_everything(number):
    def records(faults):
        datagrams = Network(number, CHANNEL, faults).carry(trial.session_for(number).stormy)
        found = records_of(play(handler_with(orders=True), list(datagrams)))
        return [record | {"receive_time": 0} for record in found if record["type"] != "status"]

    lossy = Faults(duplication=0.05, outages=((A, range(50, 120)),), lag={B: MILLISECOND}, loop_lag=9 * MILLISECOND)
    assert records(lossy) == records(Faults(loop_lag=9 * MILLISECOND))


@pytest.mark.parametrize(("name", "file", "right", "wrong"), FAULTS, ids=[fault[0] for fault in FAULTS])
def test_each_fault_to_plant_still_has_its_place(name, file, right, wrong):
    source = (ROOT / "feedhandler" / file).read_text()
    assert source.count(right) == 1
