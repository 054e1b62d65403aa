import gzip
import random
import re
import struct
import warnings

import pytest

from feedhandler import CaptureWarning, InputError, unpacking
from feedhandler.capture._parser import Parser
from feedhandler.capture.writer import save_pcap
from tests.support.captures import FRAMINGS, datagrams_of, ethernet_frame, pcap, pcapng, pcapng_block, udp_by_dpkt
from tests.support.paths import shared

# Whole eighths of a second, which every time resolution below can hold.
DATAGRAMS = [
    (1_700_000_000 * 10**9 + n * 125_000_000, 0xEFFF0000 + n, 14000 + n, bytes([n]) * (7 * n)) for n in range(40)
]
FRAMES = [(time, ethernet_frame(*rest)) for time, *rest in DATAGRAMS]


@pytest.fixture
def read(tmp_path):
    def read(content):
        # The name says nothing of the format.
        path = tmp_path / "capture.txt"
        path.write_bytes(content)
        return datagrams_of(path)

    return read


@pytest.mark.parametrize(
    "compress", [bytes, gzip.compress, lambda raw: gzip.compress(raw[:999]) + gzip.compress(raw[999:])]
)
@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize(
    ("container", "options"),
    [
        (pcap, {}),
        (pcap, {"nanoseconds": False}),
        (pcapng, {}),
        (pcapng, {"resolution": 3}),
        (pcapng, {"resolution": 12, "offset": 1_700_000_000}),
        (pcapng, {"resolution": 0x80 + 20}),
        (pcapng, {"resolution": 0x80 + 40, "offset": 1_700_000_000}),
    ],
)
def test_every_container_gives_the_same_datagrams(read, container, options, order, compress):
    assert read(compress(container(FRAMES, order=order, **options))) == DATAGRAMS


def test_sections_may_change_byte_order(read):
    assert read(pcapng(FRAMES[:9], order=">") + pcapng(FRAMES[9:], resolution=6)) == DATAGRAMS


@pytest.mark.parametrize(("link_type", "wrap"), FRAMINGS.values(), ids=FRAMINGS)
def test_every_framing_gives_the_same_datagrams(read, link_type, wrap):
    assert read(pcap([(time, wrap(frame)) for time, frame in FRAMES], link_type=link_type)) == DATAGRAMS


def test_other_traffic_is_passed_over(read):
    time, frame = FRAMES[5]
    others = [frame[:12] + b"\x08\x06" + frame[14:], frame[:23] + b"\x06" + frame[24:], frame[:20], b""]
    assert read(pcap([*((time, other) for other in others), *FRAMES])) == DATAGRAMS


@pytest.mark.parametrize("container", [pcap, pcapng])
@pytest.mark.parametrize("chunk_bytes", [1, 17, 100, 4096])
def test_records_may_straddle_chunks(read, monkeypatch, container, chunk_bytes):
    monkeypatch.setattr(unpacking, "PIECE_BYTES", chunk_bytes)
    assert read(container(FRAMES)) == DATAGRAMS


@pytest.mark.parametrize("container", [pcap, pcapng])
def test_a_cut_capture_is_read_up_to_the_cut(read, container):
    whole = len(container(FRAMES[:30]))
    for extra in (1, 8, 20, 100):
        with pytest.warns(CaptureWarning, match=f"cut short after 30 whole frames, at byte {whole}"):
            assert read(container(FRAMES)[: whole + extra]) == DATAGRAMS[:30]


def test_a_cut_gzip_loses_nothing_that_it_holds(read):
    stored = gzip.compress(pcap(FRAMES), compresslevel=0)
    with pytest.warns(CaptureWarning, match="cut short after 39 whole frames"):
        assert read(stored[:-20]) == DATAGRAMS[:39]


def test_a_short_snap_length_never_passes_for_a_whole_packet(read):
    with pytest.warns(CaptureWarning, match="1 UDP packets were captured only in part; capture with a larger snap"):
        assert [payload for *_, payload in read(pcap([(0, FRAMES[9][1][:-1])]))] == [b""]


def test_fragments_are_named(read):
    frame = FRAMES[9][1]
    with pytest.warns(CaptureWarning, match="skipped 1 IP fragments"):
        assert read(pcap([(0, frame[:20] + b"\x20" + frame[21:])])) == []


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        (b"", "is empty"),
        (gzip.compress(b""), "is empty"),
        (b"8=FIX.4.4\x019=12\x01", "is text FIX"),
        (gzip.compress(b"1128=9\x019=500\x01"), "is text FIX"),
        (b"\n\r\r\nA text file that starts like pcapng", "is not a pcap or pcapng capture"),
        (pcap([])[:10], "ends before a capture's header would"),
        (b"\x28\xb5\x2f\xfd" + b"\xff" * 30, "the zstd data is damaged"),
        (b"\xfd7zXZ\0" + bytes(30), "the xz data is damaged"),
        (b"PK\x03\x04" + bytes(30), "unpack it"),
        (b"\x1f\x8b" + bytes(30), "the gzip data is damaged"),
        (pcap(FRAMES, link_type=147), "link type 147 is not supported"),
        (pcap(FRAMES, link_type=197), "holds ERF records; convert it with `editcap"),
        (pcap([]) + struct.pack("<4I", 0, 0, 2**32 - 1, 0), "damaged at byte 24, after 0 frames: .* impossible length"),
        (pcapng([]) + pcapng_block(6, struct.pack("<5I", 2, 0, 0, 0, 0)), "undeclared interface"),
        (pcapng([]) + pcapng_block(6, struct.pack("<5I", 1, 0, 0, 9, 9)), "impossible length"),
        (pcapng([]) + struct.pack("<3I", 6, 0, 0), "impossible length"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_unusable_file_is_named_with_the_cause(read, content, complaint):
    with pytest.raises(InputError, match=f"capture.txt: .*{complaint}"):
        read(content)


@pytest.mark.parametrize("seed", range(40))
def test_random_damage_is_survived(seed):
    rng = random.Random(seed)
    content = bytearray(rng.choice([pcap, pcapng])(FRAMES))
    first = rng.randrange(len(content) // 2, len(content))
    for at in (first, *(rng.randrange(first, len(content)) for _ in range(30))):
        content[at] = rng.choice([0, 255, rng.randrange(256)])
    parser = Parser()
    datagrams = parser.parse(bytes(content))
    assert list(datagrams)[:20] == DATAGRAMS[:20]
    assert parser.offset + len(parser.rest) == len(content)
    assert all(payload in content for *_, payload in datagrams)


def assert_agrees_with_dpkt(path):
    ours, theirs = datagrams_of(path), list(udp_by_dpkt(path))
    assert [datagram[1:] for datagram in ours] == [datagram[1:] for datagram in theirs] != []
    assert all(abs(our[0] / 1e9 - float(their[0])) < 1e-6 for our, their in zip(ours, theirs, strict=True))


def test_what_we_write_reads_the_same_with_dpkt(tmp_path):
    save_pcap(tmp_path / "out.pcap", DATAGRAMS)
    assert_agrees_with_dpkt(tmp_path / "out.pcap")
    assert (tmp_path / "out.pcap").read_bytes()[24:] == pcap(FRAMES)[24:]


def test_real_captures_read_the_same_as_with_dpkt():
    for path in (*shared("cme/captures").iterdir(), shared("acceptance/cases/recorded-340.pcap")):
        assert_agrees_with_dpkt(path)


def test_the_pcapng_test_suite_gives_its_documented_packet_counts():
    paths = sorted(shared("pcapng").glob("*/*/*.pcapng"))
    assert paths
    for path in paths:
        counts = re.findall(r"^\s+[ES]PB: (\d+)", path.with_suffix(".txt").read_text(), re.MULTILINE)
        parser, content = Parser(), path.read_bytes()
        parser.parse(content)
        assert parser.offset == len(content)
        assert (parser.frames, parser.error) == (sum(map(int, counts)), None), path
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", CaptureWarning)
            datagrams_of(path)
