"""Datagrams from the JSON lines that `decode` prints, or that a person writes."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Annotated, Any, Literal

import msgspec

from feedhandler.errors import InputError
from feedhandler.mdp._packets import PACKET_HEADER_SIZE, encode_message, encode_packet, frame_message
from feedhandler.mdp.codec import Codec
from feedhandler.mdp.feeds import Endpoint
from feedhandler.text_files import parse_json_line

DEFAULT_FEED = "239.255.0.1:14900"
MAX_PAYLOAD = 65_507
# A pcap counts seconds in 32 bits.
_Time = Annotated[int, msgspec.Meta(ge=0, lt=10**9 << 32)]
_Short = Annotated[int, msgspec.Meta(ge=0, lt=1 << 16)]


class _Line(msgspec.Struct, forbid_unknown_fields=True):
    format: Literal[1] = 1
    receive_time: _Time | None = None
    feed: str | None = None
    packet_seq: Annotated[int, msgspec.Meta(ge=0, lt=1 << 32)] | None = None
    sending_time: Annotated[int, msgspec.Meta(ge=0)] | None = None
    index: _Short = 0
    schema_id: _Short | None = None
    version: _Short | None = None
    template_id: _Short | None = None
    name: str | None = None
    fields: dict[str, Any] | None = None


@dataclass
class _Packet:
    receive_time: int
    feed: Endpoint
    seq: int
    sending_time: int
    messages: list[bytes] = field(default_factory=list)
    size: int = PACKET_HEADER_SIZE

    def datagram(self) -> tuple[int, int, int, bytes]:
        return self.receive_time, *self.feed, encode_packet(self.seq, self.sending_time, self.messages)


class LineEncoder:
    def __init__(self, codec: Codec) -> None:
        self._codec = codec
        self._template_ids = {name: template_id for template_id, name in codec.TEMPLATES.items()}
        self._last_seqs: dict[Endpoint, int] = {}

    def datagrams(self, lines: Iterable[tuple[str, str]]) -> Iterator[tuple[int, int, int, bytes]]:
        decoder, packet = msgspec.json.Decoder(_Line, float_hook=Decimal), None
        for place, text in lines:
            try:
                line = parse_json_line(text, decoder)
                if packet is None or not _continues(line, packet):
                    if packet:
                        yield packet.datagram()
                    packet = self._start(line, packet)
                packet.messages.append(self._message(line))
                packet.size += len(packet.messages[-1])
                if packet.size > MAX_PAYLOAD:
                    raise ValueError(f"the packet is past UDP's limit of {MAX_PAYLOAD:,} bytes")
            except ValueError as error:
                raise InputError(f"{place}: {error}") from None
        if packet:
            yield packet.datagram()

    def _start(self, line: _Line, previous: _Packet | None) -> _Packet:
        feed = previous.feed if previous and line.feed is None else _endpoint(line.feed or DEFAULT_FEED)
        seq = (self._last_seqs.get(feed, 0) + 1) % (1 << 32) if line.packet_seq is None else line.packet_seq
        self._last_seqs[feed] = seq
        time = (previous.receive_time if previous else 0) + 1000 if line.receive_time is None else line.receive_time
        if line.sending_time and line.sending_time >> 64:
            raise ValueError("sending_time does not fit 64 bits")
        return _Packet(time, feed, seq, time if line.sending_time is None else line.sending_time)

    def _message(self, line: _Line) -> bytes:
        codec = self._codec
        if line.name is not None and line.name not in self._template_ids:
            raise ValueError(f"the schema has no message {line.name[:80]!r}")
        template_id = line.template_id if line.name is None else self._template_ids[line.name]
        if template_id is None:
            raise ValueError("a line needs a name or a template_id")
        if line.template_id not in (None, template_id):
            raise ValueError(f"{line.name} is template {template_id}, not {line.template_id}")
        schema_id = codec.SCHEMA_ID if line.schema_id is None else line.schema_id
        version = codec.SCHEMA_VERSION if line.version is None else line.version
        if schema_id == codec.SCHEMA_ID and template_id in codec.TEMPLATES:
            return encode_message(template_id, line.fields or {}, version, codec)
        if line.fields or line.name:
            raise ValueError(f"template {template_id} of schema {schema_id} is unknown; give its schema with --schema")
        return frame_message(schema_id, template_id, version, 0, b"")


def _continues(line: _Line, packet: _Packet) -> bool:
    return (
        line.index > 0
        and line.packet_seq in (None, packet.seq)
        and line.receive_time in (None, packet.receive_time)
        and line.sending_time in (None, packet.sending_time)
        and line.feed in (None, str(packet.feed))
    )


def _endpoint(text: str) -> Endpoint:
    address, _, port = text.partition(":")
    try:
        if 0 <= int(port) < 1 << 16:
            return Endpoint.of(address, int(port))
    except ValueError:
        pass
    raise ValueError(f"feed {text[:80]!r} is not an IPv4 address and port, such as {DEFAULT_FEED}")
