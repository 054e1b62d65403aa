"""Writes datagrams as a nanosecond pcap of Ethernet frames."""

import gzip
import struct
from collections.abc import Iterable
from contextlib import nullcontext
from itertools import islice
from os import PathLike, fsdecode

from feedhandler.capture._writer import pcap_records
from feedhandler.files import replacing
from feedhandler.mdp._datagrams import Datagrams

FILE_HEADER = struct.pack("<IHHiIII", 0xA1B23C4D, 2, 4, 0, 0, 262144, 1)


def save_pcap(path: str | PathLike[str], datagrams: Iterable[tuple[int, int, int, bytes]]) -> None:
    """Compresses if the name ends in .gz. The same datagrams always give the same bytes."""
    remaining = iter(datagrams)
    with replacing(path) as raw:
        is_gzip = fsdecode(path).endswith(".gz")
        with gzip.GzipFile("", "wb", 6, raw, mtime=0) if is_gzip else nullcontext(raw) as file:
            file.write(FILE_HEADER)
            while run := Datagrams(islice(remaining, 1024)):
                file.write(pcap_records(run))
