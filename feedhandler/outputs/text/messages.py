"""Every message of a capture, one JSON line each."""

from collections.abc import Iterable, Iterator

import msgspec

from feedhandler.feed.controls import is_control
from feedhandler.mdp._datagrams import Datagrams
from feedhandler.mdp._packets import decode_packet
from feedhandler.mdp.codec import Codec
from feedhandler.mdp.feeds import Endpoint
from feedhandler.outputs.formats import MESSAGE_FORMAT

MAX_NAMED_FEEDS = 4096


class MessageLines:
    """Iterates over runs of lines. No line is arbitrated, so A and B both appear."""

    def __init__(self, traffic: Iterable[Datagrams], codec: Codec) -> None:
        self._codec = codec
        self._traffic = traffic
        # The destinations that have carried MDP.
        self._feeds: dict[tuple[int, int], str] = {}
        self.decoded = 0
        self.undecodable = 0

    def __iter__(self) -> Iterator[bytes]:
        encoder = msgspec.json.Encoder()
        for datagrams in self._traffic:
            yield encoder.encode_lines([line for datagram in datagrams for line in self._decode(*datagram)])

    def _decode(self, time: int, address: int, port: int, payload: bytes) -> list[dict[str, object]]:
        feed = self._feeds.get((address, port))
        try:
            seq, sending_time, messages = decode_packet(payload, self._codec)
            if feed is None and not any(message["name"] for message in messages):
                raise ValueError("other traffic")
        except ValueError:
            self.undecodable += not is_control(address, payload)
            return []
        if feed is None:
            feed = str(Endpoint(address, port))
            if len(self._feeds) < MAX_NAMED_FEEDS:
                self._feeds[address, port] = feed
        self.decoded += 1
        packet = {"format": MESSAGE_FORMAT, "receive_time": time, "feed": feed, "packet_seq": seq}
        return [{**packet, "sending_time": sending_time, **message} for message in messages]
