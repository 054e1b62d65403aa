"""Writes datagrams as a nanosecond pcap of Ethernet frames."""

import gzip
import struct
from collections.abc import Iterable
from contextlib import nullcontext
from os import PathLike, fsdecode

from feedhandler.mdp.feeds import Endpoint

_FILE_HEADER = struct.pack("<IHHiIII", 0xA1B23C4D, 2, 4, 0, 0, 262144, 1)
# An address reserved for documentation.
_SOURCE = Endpoint.of("192.0.2.1", 10000)
_SOURCE_MAC = bytes.fromhex("020000000001")


def save_pcap(path: str | PathLike[str], datagrams: Iterable[tuple[int, int, int, bytes]]) -> None:
    """Compresses if the name ends in .gz. The same datagrams always give the same bytes."""
    with open(path, "wb") as raw:
        is_gzip = fsdecode(path).endswith(".gz")
        with gzip.GzipFile("", "wb", 6, raw, mtime=0) if is_gzip else nullcontext(raw) as file:
            file.write(_FILE_HEADER)
            for time, address, port, payload in datagrams:
                frame = ethernet_frame(address, port, payload)
                file.write(struct.pack("<IIII", *divmod(time, 10**9), len(frame), len(frame)) + frame)


def ethernet_frame(address: int, port: int, payload: bytes) -> bytes:
    multicast_mac = (0x01005E000000 | address & 0x7FFFFF).to_bytes(6)
    udp = struct.pack("!HHHH", _SOURCE.port, port, 8 + len(payload), 0) + payload
    ip = bytearray(struct.pack("!BBHHHBBHII", 0x45, 0, 20 + len(udp), 0, 0x4000, 1, 17, 0, _SOURCE.address, address))
    ip[10:12] = (-int.from_bytes(ip) % 0xFFFF).to_bytes(2)
    return multicast_mac + _SOURCE_MAC + b"\x08\x00" + ip + udp
