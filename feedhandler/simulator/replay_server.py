"""The simulated exchange's TCP replay service, on loopback."""

import os
import re
import socket
import socketserver
import threading
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Self

from feedhandler.errors import InputError
from feedhandler.feed.options import MAX_REPLAY_PACKETS
from feedhandler.mdp.feeds import FeedKind
from feedhandler.mdp.replay_protocol import LENGTH_PREFIX, SERVICE_SCHEMA, Admin, admin_packet, parse_fix
from feedhandler.simulator.sender import LOOPBACK
from feedhandler.simulator.transmitter import Sent

KEPT_PACKETS = 100_000
_PATIENCE_S = 5
_MAX_MESSAGE_BYTES = 1024


class _Server(socketserver.ThreadingTCPServer):
    allow_reuse_address = daemon_threads = True


class ReplayServer:
    """With no `login`, any user and password will do."""

    def __init__(
        self, port: int, channel_id: int, login: tuple[str, str] | None = None, schema: int = SERVICE_SCHEMA
    ) -> None:
        self.requests: list[tuple[int, int]] = []
        self._channel_id = channel_id
        self._login = login
        self._schema = schema
        self._time = 0
        self._packets: dict[int, bytes] = {}
        service = self

        class Connection(socketserver.BaseRequestHandler):
            def handle(self) -> None:
                with suppress(OSError, ValueError, KeyError):
                    service.converse(self.request)

        try:
            self._server = _Server((LOOPBACK, port), Connection)
        except OSError as error:
            raise InputError(f"cannot serve TCP replay on {LOOPBACK}:{port}: {os.strerror(error.errno or 0)}") from None
        self.port = self._server.server_address[1]

    def __enter__(self) -> Self:
        threading.Thread(target=self._server.serve_forever, args=[0.05], daemon=True).start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._server.shutdown()
        self._server.server_close()

    def keeping(self, packets: Iterable[Sent]) -> Iterator[Sent]:
        """Passes the exchange's packets through, keeping the incremental ones."""
        for packet in packets:
            if packet.kind == FeedKind.INCREMENTAL:
                if packet.seq == 1:
                    self._packets = {}
                self._packets[packet.seq], self._time = packet.payload, packet.time
                self._packets.pop(packet.seq - KEPT_PACKETS, None)
            yield packet

    def converse(self, client: socket.socket) -> None:
        client.settimeout(_PATIENCE_S)
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        logon = _receive(client)
        if logon[35] != "A" or self._login not in (None, (logon[553], logon[554])):
            client.sendall(self._admin(Admin.LOGOUT, 1, "Invalid user or password"))
            return
        client.sendall(self._admin(Admin.LOGON, 1) + self._admin(Admin.HEARTBEAT, 2))
        request = _receive(client)
        first, last = int(request[1182]), int(request[1183])
        self.requests.append((first, last))
        packets = [self._packets.get(seq) for seq in range(first, last + 1)[: MAX_REPLAY_PACKETS + 1]]
        if request[35] != "V" or int(request[1180]) != self._channel_id:
            reply = self._admin(Admin.LOGOUT, 3, "Unknown channel")
        elif not 0 < len(packets) <= MAX_REPLAY_PACKETS or None in packets:
            reply = self._admin(Admin.LOGOUT, 3, "The range is not available")
        else:
            reply = b"".join(map(framed, filter(None, packets))) + self._admin(Admin.LOGOUT, 3, "Done")
        client.sendall(reply)
        # Closing with the client's logout unread would reset the connection under the reply.
        client.shutdown(socket.SHUT_WR)
        client.recv(_MAX_MESSAGE_BYTES)

    def _admin(self, admin: Admin, seq: int, text: str = "") -> bytes:
        return framed(admin_packet(admin, self._schema, seq, self._time + 1, text))


def framed(packet: bytes) -> bytes:
    return LENGTH_PREFIX.pack(len(packet)) + packet


def _receive(client: socket.socket) -> dict[int, str]:
    text = b""
    while not re.search(rb"\x0110=\d{3}\x01\Z", text):
        if len(text) > _MAX_MESSAGE_BYTES or not (more := client.recv(_MAX_MESSAGE_BYTES)):
            raise ValueError("no whole message")
        text += more
    return parse_fix(text)
