"""A package generated from CME's own schema, against PyPI's two SBE decoders, on real packets in memory."""

import os
import time

import pytest
from sbedecoder import MDPMessageFactory, MDPSchema, SBEParser

from bench.measuring import best_times, full_run_only
from bench.peer import CME_SCHEMA
from tests.support.captures import datagrams_of
from tests.support.packages import compiled_package

PACKET_HEADER = 12


def with_sbedecoder(parser, packets):
    """It decodes a field when asked, so each is asked for."""
    count = 0
    for packet in packets:
        for message in parser.parse(packet, offset=PACKET_HEADER):
            values = [field.value for field in message.fields]
            values += [[f.value for f in entry.fields] for group in message.groups for entry in group.repeating_groups]
            count += 1
    return count


def with_sbe(schema, messages):
    """It has no framing, so its messages are cut out beforehand."""
    return len([schema.decode(message) for message in messages])


def unframed(packet):
    at = PACKET_HEADER
    while at < len(packet):
        size = int.from_bytes(packet[at : at + 2], "little")
        yield packet[at + 2 : at + size]
        at += size


@pytest.mark.skipif(not CME_SCHEMA.exists(), reason="needs CME's schema and a real capture in ../shared")
@full_run_only
def test_decoding_every_field(table, recorded_capture, tmp_path):
    sbe = pytest.importorskip("sbe")
    packets = [payload for *_, payload in datagrams_of(recorded_capture)]
    messages = [message for packet in packets for message in unframed(packet)]
    ours = compiled_package(CME_SCHEMA, tmp_path, "mktdata", os.environ)
    (peer := MDPSchema()).parse(str(CME_SCHEMA))
    with CME_SCHEMA.open() as file:
        other_peer = sbe.Schema.parse(file)

    def to_numpy():
        arrays = ours.to_numpy(packets, offset=PACKET_HEADER, frame="<H")
        return sum(len(array) for name, array in arrays.items() if "." not in name)

    def timed(decode):
        def job():
            start = time.perf_counter()
            assert decode() == len(messages)
            return time.perf_counter() - start

        return job

    peers = best_times(
        2,
        timed(lambda: with_sbedecoder(SBEParser(MDPMessageFactory(peer)), packets)),
        timed(lambda: with_sbe(other_peer, messages)),
    )
    objects, arrays = best_times(
        10, timed(lambda: len(ours.decode_all(packets, offset=PACKET_HEADER, frame="<H"))), timed(to_numpy)
    )
    faster, name = min(zip(peers, ("`sbedecoder`", "`sbe`"), strict=True))
    for form, seconds, at_least in (("objects", objects, 10), ("numpy", arrays, 100)):
        table.speed(f"SBE to {form}, per message", seconds / len(messages), name, faster / len(messages), at_least)
