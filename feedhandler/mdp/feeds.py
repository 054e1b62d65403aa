"""Names for the parts of a channel."""

from enum import IntEnum
from ipaddress import IPv4Address
from typing import NamedTuple


class FeedKind(IntEnum):
    """The values are those of FeedKind in feed/routes.pxd."""

    INCREMENTAL = 1
    SNAPSHOT = 2
    ORDER_SNAPSHOT = 3
    DEFINITION = 4
    REPLAY = 5


class Line(IntEnum):
    A = 0
    B = 1


class Endpoint(NamedTuple):
    """Feeds share ports and groups, so only the two together identify one."""

    address: int
    port: int

    @classmethod
    def of(cls, address: str, port: int) -> "Endpoint":
        return cls(int(IPv4Address(address)), port)

    @property
    def host(self) -> str:
        return str(IPv4Address(self.address))

    @property
    def is_datamine(self) -> bool:
        """Whether it was made up for a packet that was stored with no address. Its port is then the channel, or 0."""
        return self.address >> 8 == 240 << 16

    def __str__(self) -> str:
        return f"{self.host}:{self.port}"


class Feed(NamedTuple):
    kind: FeedKind
    line: Line
    endpoint: Endpoint
    # The hosts that send it.
    sources: tuple[str, ...] = ()


class ChannelConfig(NamedTuple):
    id: int
    label: str
    feeds: tuple[Feed, ...]
    replay_servers: tuple[Endpoint, ...] = ()
