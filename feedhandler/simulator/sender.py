"""Puts datagrams on the network at the pace of their times."""

import socket
import time
from collections.abc import Iterable
from dataclasses import dataclass
from ipaddress import IPv4Address

from feedhandler.errors import InputError

LOOPBACK = "127.0.0.1"
_MULTICAST_PREFIX = 0xE


@dataclass
class Sending:
    sent: int = 0
    # Only multicast is sent: a TTL of 0 would not keep unicast on this host.
    not_multicast: int = 0


def send(datagrams: Iterable[tuple[int, int, int, bytes]], *, speed: float, interface: str, ttl: int) -> Sending:
    """`speed` multiplies the pace; infinity does not wait."""
    outcome = Sending()
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender:
        try:
            sender.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, IPv4Address(interface).packed)
            sender.bind((interface, 0))
        except (OSError, ValueError):
            raise InputError(f"no interface has the address {interface!r}") from None
        sender.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_TTL, ttl)
        first_time = started = None
        for sent_time, address, port, payload in datagrams:
            if address >> 28 != _MULTICAST_PREFIX:
                outcome.not_multicast += 1
                continue
            if first_time is None or started is None:
                first_time, started = sent_time, time.monotonic()
            if (early := started + (sent_time - first_time) / 1e9 / speed - time.monotonic()) > 0:
                time.sleep(early)
            group = socket.inet_ntoa(address.to_bytes(4))
            try:
                sender.sendto(payload, (group, port))
            except OSError as error:
                raise InputError(f"cannot send to {group}:{port} from {interface}: {error.strerror}") from None
            outcome.sent += 1
    return outcome
