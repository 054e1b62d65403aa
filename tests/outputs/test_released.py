"""Rings and frames pass between this release and the first, in both directions."""

import gzip
import json
import struct

import feedhandler
from feedhandler import Batch, Reason
from feedhandler.capture.writer import save_pcap
from feedhandler.outputs.frames._frames import whole_frame
from feedhandler.outputs.frames._mirror import Mirror
from feedhandler.records.batch import joined
from feedhandler.records.enums import KINDS
from feedhandler.simulator.scenarios import Simulation
from tests.support.paths import ROOT
from tests.support.script import records_of

STORED = ROOT / "tests/outputs/stored"
# The first release's reader refuses a shorter record, and raises an error at any other reason.
FIRST_SIZES = dict(zip(KINDS, (632, 88, 80, 56, 136, 88, 56, 88, 72, 72, 88, 104), strict=True))
FIRST_REASONS = {*range(1, 12), *range(31, 47)}
REASON_AT = 49


def new_weeks_records(tmp_path):
    save_pcap(path := tmp_path / "weeks.pcap", Simulation(scenario="new-week", events=60).datagrams())
    return joined(list(feedhandler.replay(path, orders=True, silent_channel_s=0)))


def test_the_first_releases_reader_can_use_our_frames(tmp_path):
    batch = new_weeks_records(tmp_path)
    assert {Reason.DEFINITION_UNCONFIRMED, Reason.RETIRED} <= set(batch.states["reason"])
    frame = whole_frame(batch)
    frame_format, count = struct.unpack_from("<II", frame)
    at, reasons = 8 + 8 * count, []
    for kind, size, records in struct.iter_unpack("<HHI", frame[8:at]):
        assert size >= FIRST_SIZES[KINDS[kind]]
        if KINDS[kind] in ("state", "order_state"):
            reasons += frame[at + REASON_AT : at + size * records : size]
        at += size * records
    assert (frame_format, at, len(reasons)) == (1, len(frame), len(batch.states) + len(batch.order_states))
    assert set(reasons) <= FIRST_REASONS


def test_our_own_reader_gets_the_newer_reasons_and_forgets_what_is_retired(tmp_path):
    batch, mirror = new_weeks_records(tmp_path), Mirror((1 << len(KINDS)) - 1, None, None)
    mirror.read([whole_frame(batch)])
    assert records_of([Batch(mirror.take_records())]) == records_of([batch])
    assert mirror.selected() == {101: "SIMH7", 103: "THINM7", 106: "SIMH7-SIMM7"}
    assert mirror.find_symbol("SIMH7-SIMM7") == 106


def test_the_first_releases_ring_is_read_whole_and_its_stale_quotes_are_withdrawn(tmp_path):
    (ring := tmp_path / "ring").write_bytes(gzip.decompress((STORED / "ring-1.gz").read_bytes()))
    ring.chmod(0o640)
    records = records_of(reader := feedhandler.read_ring(ring))
    withdrawals = [record for record in records if record["type"] == "bbo" and record["state"] == "InRecovery"]
    assert [(each["security_id"], each["bid"], each["ask"]) for each in withdrawals] == [
        (security_id, None, None) for security_id in range(101, 106)
    ]
    expected = map(json.loads, gzip.decompress((STORED / "ring-1.jsonl.gz").read_bytes()).splitlines())
    for record, old in zip((each for each in records if each not in withdrawals), expected, strict=True):
        assert record.items() >= old.items()
    assert all(book.status_is_current for book in reader.books())
