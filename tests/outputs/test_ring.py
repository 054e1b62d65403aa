import asyncio
import multiprocessing
import os
import random
import struct
from contextlib import closing

import numpy as np
import pytest

import feedhandler
from feedhandler import Batch, InputError, Reason, State
from feedhandler.capture.replay import playback_of
from feedhandler.outputs.frames._frames import split_by_subject, whole_frame
from feedhandler.outputs.frames._mirror import Mirror
from feedhandler.outputs.frames.transport import WriterState
from feedhandler.outputs.outlets import Destinations, share_replay
from feedhandler.outputs.ring._ring import Overrun
from feedhandler.outputs.ring.reader import RingReader
from feedhandler.outputs.ring.writer import RingWriter
from feedhandler.records.dtypes import RECORD_DTYPES
from feedhandler.records.enums import KINDS
from tests.support.paths import PCAPS
from tests.support.script import records_of

CAPTURE = PCAPS / "late-join.pcap.gz"


def written(path, ring_mb=16, capture=CAPTURE):
    session = feedhandler.replay(capture, orders=True)
    share_replay(session, playback_of(session).handler.restate, Destinations(frozenset(KINDS), str(path), ring_mb))
    return session


@pytest.mark.parametrize(
    "wanted", [{}, {"security_ids": [101, 104]}, {"kinds": "bbo,order"}, {"symbols": "SIM*", "kinds": "state,book,bbo"}]
)
def test_a_reader_filters_and_keeps_books_as_the_core_does(tmp_path, wanted):
    written(tmp_path / "ring")
    ours, theirs = (
        feedhandler.read_ring(tmp_path / "ring", **wanted),
        feedhandler.replay(CAPTURE, orders=True, **wanted),
    )
    batches, times = (
        list(ours),
        dict.fromkeys(
            ["receive_time", "sending_time", "transact_time", "packet_seq", "rpt_seq"] if "symbols" in wanted else []
        ),
    )
    assert [record | times for record in records_of(batches)] == [record | times for record in records_of(theirs)] != []
    assert [(b.symbol, b.state, b.bids, b.consolidated_asks, b.statistics.keys() - {8}) for b in ours.books()] == [
        (b.symbol, b.state, b.bids, b.consolidated_asks, b.statistics.keys() - {8}) for b in theirs.books()
    ]


def test_an_overrun_reader_gets_the_last_books_even_after_the_writer_has_gone(tmp_path):
    async def read():
        async with feedhandler.read_ring(tmp_path / "ring") as reader:
            return [batch async for batch in reader], reader

    truth = written(tmp_path / "ring", ring_mb=0.05)
    batches, reader = asyncio.run(read())
    assert (reader.counters()["fell_behind"], set(batches[0].states["reason"])) == (1, {Reason.RESYNC})
    assert (reader.book("SIMH7").state, reader.book(101).bids) == (State.NORMAL, truth.book(101).bids)
    assert set(batches[0].orders["order_id"]) >= set(truth.orders(101).bids["order_id"])


def write_patterns(path, started, has_seen_both):
    """Every byte of a batch is its number, so a torn one shows."""
    writer, rng = RingWriter(path, 20_000, is_replay=True), random.Random(1)
    started.set()
    for number in range(600_000):
        # On a busy machine the reader may not run beside the writer, so it is then given time to keep up.
        if number >= 60_000 and has_seen_both.wait(0.001 * (number % 20 < 2)):
            break
        writer.write(Batch([None, None, bytes([number % 256]) * 80 * rng.randint(1, 200), *[None] * 10]))
    writer.close(WriterState.FINISHED)


def test_no_frame_is_torn_by_a_writer_that_laps_its_reader(tmp_path):
    context, path = multiprocessing.get_context("spawn"), str(tmp_path / "ring")
    started, has_seen_both = context.Event(), context.Event()
    writer = context.Process(target=write_patterns, args=(path, started, has_seen_both))
    writer.start()
    assert started.wait(30)
    with closing(RingReader(path)) as reader:
        ring, position, whole, overruns = reader._attached.ring, 0, 0, 0
        while not ring.state:
            if min(whole, overruns) == 1 and not has_seen_both.is_set():
                has_seen_both.set()
            try:
                if position != ring.head:
                    frame, position = ring.read(position)
                    assert frame[16:] == frame[-1:] * (80 * struct.unpack_from("<I", frame, 12)[0])
                    whole += 1
            except Overrun:
                position, overruns = ring.head, overruns + 1
    writer.join()
    assert whole > 0 < overruns


def test_only_its_writer_can_write_a_ring(tmp_path):
    path, umask = str(tmp_path / "ring"), os.umask(0)
    try:
        writer = RingWriter(path, 4096, is_replay=False)
        writer.give_books(Batch([None] * (len(KINDS) + 1)))
    finally:
        os.umask(umask)
    assert {each.stat().st_mode & 0o777 for each in tmp_path.iterdir()} == {0o640}
    with pytest.raises(InputError, match="another process is writing"):
        RingWriter(path, 4096, is_replay=False)
    writer.close(WriterState.STOPPED)
    with pytest.raises(InputError, match=r"nothing has written to it for 0\.05 s"):
        next(feedhandler.read_ring(path, timeout_s=0.05))
    os.chmod(path, 0o666)
    with pytest.raises(InputError, match="anybody can write"):
        feedhandler.read_ring(path)


def test_another_file_or_format_is_refused_and_left_alone(tmp_path):
    (tmp_path / "mine").write_text("precious")
    for use in (feedhandler.read_ring, written):
        with pytest.raises(InputError, match="is not a ring"):
            use(tmp_path / "mine")
    assert (tmp_path / "mine").read_text() == "precious"
    written(tmp_path / "ring", 0.01)
    with open(tmp_path / "ring", "r+b") as file:
        file.seek(8)
        file.write(b"\2")
    with pytest.raises(InputError, match="has format 2; a newer feedhandler"):
        feedhandler.read_ring(tmp_path / "ring")


def through_mirror(*frames):
    mirror = Mirror((1 << len(KINDS)) - 1, None, None)
    for each in frames:
        mirror.read(each)
    return Batch(mirror.take_records())


def test_rounds_by_subject_come_back_in_order():
    batch = next(feedhandler.replay(CAPTURE, orders=True))
    rounds = [list(frames.values())[::-1] for _, frames in split_by_subject(batch, 5000)]
    assert len(rounds) > 20
    assert whole_frame(through_mirror(*rounds)) == whole_frame(batch)


def test_a_frame_of_format_1_is_read_with_a_later_releases_fields_and_kinds_passed_over():
    trades = np.zeros(2, RECORD_DTYPES["trade"])
    trades["price"], trades["ordinal"] = [7, 8], [0, 1]
    longer = b"".join(trades[at : at + 1].tobytes() + b"new data" for at in range(2))
    frame = struct.pack("<II HHI HHI", 1, 2, 99, 48, 1, 2, 88, 2) + bytes(48) + longer
    assert through_mirror([frame]).trades["price"].tolist() == [7, 8]
    for bad in (
        frame[:-1],
        frame[:9],
        b"\2" + frame[1:],
        frame.replace(struct.pack("<HH", 2, 88), struct.pack("<HH", 2, 72)),
    ):
        with pytest.raises(ValueError, match="a frame"):
            through_mirror([bad])


def test_a_loss_flags_every_book_and_ordinals_never_go_back():
    mirror, batch = (
        Mirror((1 << len(KINDS)) - 1, None, None),
        next(feedhandler.replay(PCAPS / "reset.pcap.gz", orders=True)),
    )
    mirror.read([whole_frame(batch)])
    mirror.flag(900, Reason.DISCONNECTED, 5)
    assert mirror.copy(101)[0][48] == State.IN_RECOVERY
    mirror.read([whole_frame(batch)])
    out = Batch(mirror.take_records())
    assert [(kind["reason"] == Reason.DISCONNECTED).sum() for kind in (out.states, out.order_states)] == [5, 5]
    assert records_of([out])[-len(batch) :] == records_of([batch])


def test_a_loss_withdraws_quotes_and_statuses_from_a_reader_that_takes_no_states():
    mirror = Mirror(sum(1 << KINDS.index(kind) for kind in ("bbo", "status")), [101], None)
    mirror.read([whole_frame(next(feedhandler.replay(PCAPS / "reset.pcap.gz")))])
    mirror.take_records()
    mirror.flag(900, Reason.FELL_BEHIND, 5)
    bbo, status = records_of([Batch(mirror.take_records())])
    assert (bbo["state"], bbo["bid"], bbo["ask"], status["status_is_current"]) == ("InRecovery", None, None, False)
