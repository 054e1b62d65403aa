"""Writes capture files in many shapes, and reads them with an independent library."""

import bz2
import gzip
import lzma
import struct

import dpkt

from feedhandler.capture.reader import Captures
from feedhandler.unpacking import zstd

PACKERS = {"gzip": gzip.compress, "zstd": zstd.compress, "xz": lzma.compress, "bzip2": bz2.compress}
# A link type, and how an Ethernet frame is rewritten for it.
FRAMINGS = {
    "vlan": (1, lambda frame: frame[:12] + bytes.fromhex("81000064") + frame[12:]),
    "stacked vlans": (1, lambda frame: frame[:12] + bytes.fromhex("88a8000181000064") + frame[12:]),
    "trailer": (1, lambda frame: frame + b"a timestamp trailer."),
    "ip options": (1, lambda frame: frame[:14] + b"\x46" + frame[15:34] + b"\x01\x01\x01\x00" + frame[34:]),
    "cooked": (113, lambda frame: bytes(14) + frame[12:]),
    "cooked 2": (276, lambda frame: frame[12:14] + bytes(18) + frame[14:]),
    "raw": (101, lambda frame: frame[14:]),
    "loopback": (0, lambda frame: b"\x02\0\0\0" + frame[14:]),
}


def datagrams_of(*paths):
    return [datagram for run in Captures(paths) for datagram in run]


def udp_by_dpkt(path):
    with open(path, "rb") as file:
        for time, frame in dpkt.pcap.UniversalReader(file):
            ip = dpkt.ethernet.Ethernet(frame).data
            if isinstance(ip, dpkt.ip.IP) and isinstance(udp := ip.data, dpkt.udp.UDP):
                yield time, int.from_bytes(ip.dst), udp.dport, bytes(udp.data)[: udp.ulen - 8]


def ethernet_frame(address, port, payload):
    udp = dpkt.udp.UDP(sport=0, dport=port, ulen=8 + len(payload), data=payload)
    ip = dpkt.ip.IP(dst=address.to_bytes(4), p=17, ttl=1, df=1, data=bytes(udp))
    mac = (0x01005E000000 | address & 0x7FFFFF).to_bytes(6)
    return bytes(dpkt.ethernet.Ethernet(dst=mac, src=bytes.fromhex("020000000001"), data=bytes(ip)))


def pcap(frames, *, order="<", nanoseconds=True, link_type=1):
    """`frames` lists (time, bytes)."""
    header = struct.pack(f"{order}IHHiIII", 0xA1B23C4D if nanoseconds else 0xA1B2C3D4, 2, 4, 0, 0, 65535, link_type)
    return header + b"".join(
        struct.pack(f"{order}IIII", time // 10**9, time % 10**9 // (1 if nanoseconds else 1000), *[len(frame)] * 2)
        + frame
        for time, frame in frames
    )


def pcapng_block(block_type, body, order="<"):
    body += bytes(-len(body) % 4)
    return struct.pack(f"{order}II", block_type, len(body) + 12) + body + struct.pack(f"{order}I", len(body) + 12)


def pcapng(frames, *, order="<", resolution=9, offset=0, link_type=1):
    ticks_per_second = 2 ** (resolution & 0x7F) if resolution & 0x80 else 10**resolution
    options = struct.pack(f"{order}HHB3xHHqI", 9, 1, resolution, 14, 8, offset, 0)
    blocks = [
        (0x0A0D0D0A, struct.pack(f"{order}IHHq", 0x1A2B3C4D, 1, 0, -1)),
        (1, struct.pack(f"{order}HHI", 147, 0, 0)),
        (1, struct.pack(f"{order}HHI", link_type, 0, 0) + options),
        (0x0BAD, b"a block of no interest"),
    ]
    for time, frame in frames:
        ticks = (time - offset * 10**9) * ticks_per_second // 10**9
        blocks.append((6, struct.pack(f"{order}5I", 1, *divmod(ticks, 2**32), len(frame), len(frame)) + frame))
    return b"".join(pcapng_block(*block, order) for block in blocks)
