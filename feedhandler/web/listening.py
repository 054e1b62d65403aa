"""Where a server listens."""

import errno
import ipaddress
import os
import re
import socket
from typing import NamedTuple

from feedhandler.errors import InputError

LOOPBACK = "127.0.0.1"


class Address(NamedTuple):
    host: str
    port: int

    @classmethod
    def parse(cls, text: str | int) -> "Address":
        """HOST:PORT, or a port on loopback."""
        host, _, port = str(text).rpartition(":")
        if not (
            re.fullmatch(r"[0-9]{1,5}", port) and int(port) <= 65535 and re.fullmatch(r"[\w.-]*|\[[\w:.%]+\]", host)
        ):
            raise ValueError(f"must be HOST:PORT or a port, not {text!r}")
        return cls(host.strip("[]") or LOOPBACK, int(port))

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


def is_loopback(host: str) -> bool:
    try:
        return host.lower() == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def listen(address: Address) -> socket.socket:
    try:
        return socket.create_server(
            address, family=socket.AF_INET6 if ":" in address.host else socket.AF_INET, backlog=1024
        )
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else "the host name is unknown"
        cause = "the port is in use" if error.errno == errno.EADDRINUSE else cause
        raise InputError(f"cannot serve HTTP on {address}: {cause}") from None
