"""Reads and writes CME's config.xml."""

import re
from collections.abc import Collection
from os import PathLike

from lxml import etree
from lxml.builder import E  # type: ignore[import-not-found]

from feedhandler.errors import InputError
from feedhandler.mdp.feeds import ChannelConfig, Endpoint, Feed, FeedKind, Line
from feedhandler.text_files import encoding_of, read_bytes

MAX_CONFIG_BYTES = 16 << 20
MAX_CHANNEL_ID = MAX_PORT = 65535
_FEED_KINDS = {
    "I": FeedKind.INCREMENTAL,
    "S": FeedKind.SNAPSHOT,
    "SMBO": FeedKind.ORDER_SNAPSHOT,
    "N": FeedKind.DEFINITION,
}


class _Mistake(Exception):
    def __init__(self, element: etree._Element, message: str) -> None:
        super().__init__(f"{element.sourceline}: {message}")


def load_config(path: str | PathLike[str]) -> dict[int, ChannelConfig]:
    root = _parse(path)
    channels: dict[int, ChannelConfig] = {}
    try:
        for element in root.iterfind("channel"):
            channel = _channel(element)
            if channels.setdefault(channel.id, channel) is not channel:
                raise _Mistake(element, f"channel {channel.id} is listed twice")
    except _Mistake as mistake:
        raise InputError(f"{path}:{mistake}") from None
    if not channels:
        raise InputError(f"{path}: lists no <channel>; this is not CME's config.xml")
    return channels


def select_channels(path: str | PathLike[str], wanted: Collection[int] = ()) -> list[ChannelConfig]:
    """Every channel of the file, or those wanted. No two of their feeds share an endpoint."""
    channels = load_config(path)
    if missing := set(wanted).difference(channels):
        raise InputError(f"{path}: has no channel {min(missing)}; it lists {', '.join(map(str, sorted(channels)))}")
    selected = [channel for channel in channels.values() if not wanted or channel.id in wanted]
    owners: dict[Endpoint, int] = {}
    for channel in selected:
        for feed in channel.feeds:
            if feed.endpoint in owners:
                raise InputError(
                    f"{path}: {feed.endpoint} is listed twice, in channels {owners[feed.endpoint]} and {channel.id}"
                )
            owners[feed.endpoint] = channel.id
    return selected


def _parse(path: str | PathLike[str]) -> etree._Element:
    text = read_bytes(path, MAX_CONFIG_BYTES, "this is not CME's config.xml")
    # An editor that saves as UTF-16 leaves the declaration saying UTF-8.
    is_wide = (encoding := encoding_of(text)).startswith("utf-16")
    text = text.decode(encoding, "replace").encode() if is_wide else text
    parser = etree.XMLParser(
        encoding="utf-8" if is_wide else None, resolve_entities=False, no_network=True, remove_comments=True
    )
    try:
        root = etree.fromstring(_without_leading_space(text), parser)
    except etree.XMLSyntaxError as error:
        raise InputError(f"{path}:{error.lineno}: not well-formed XML: {error.msg}") from None
    for element in root.iter("*"):
        element.tag = etree.QName(element).localname.lower()
        for name, value in element.items():
            element.set(name.lower(), value)
    return root


def _without_leading_space(text: bytes) -> bytes:
    """XML allows nothing before its declaration. Moving the space after it keeps line numbers true."""
    return re.sub(rb"\A(\xef\xbb\xbf)?(\s+)(<\?xml[^>]*>)", rb"\3\2", text)


def _channel(element: etree._Element) -> ChannelConfig:
    feeds, replay_servers = [], []
    for connection in element.iterfind("connections/connection"):
        feed_type = connection.find("type")
        if feed_type is None or feed_type.get("feed-type") is None:
            raise _Mistake(connection, "the connection has no <type feed-type=...>")
        code = feed_type.get("feed-type", "").strip().upper()
        if code in _FEED_KINDS:
            feeds.append(_feed(connection, _FEED_KINDS[code]))
        elif code == "H":
            replay_servers += [_endpoint(connection, host) for host in _hosts(connection)]
    channel_id = _number(element, "channel id", element.get("id", ""), MAX_CHANNEL_ID)
    return ChannelConfig(channel_id, element.get("label", ""), tuple(feeds), tuple(dict.fromkeys(replay_servers)))


def _feed(connection: etree._Element, kind: FeedKind) -> Feed:
    line = _text(connection, "feed").upper()
    if line not in Line.__members__:
        raise _Mistake(connection, f"<feed> must be A or B, not {line!r}")
    sources = tuple(_endpoint(connection, host).host for host in _hosts(connection))
    return Feed(kind, Line[line], _endpoint(connection, _text(connection, "ip")), sources)


def _hosts(connection: etree._Element) -> list[str]:
    hosts = ((host.text or "").strip() for host in connection.iterfind("host-ip"))
    return list(dict.fromkeys(filter(None, hosts)))


def _endpoint(connection: etree._Element, address: str) -> Endpoint:
    port = _number(connection, "port", _text(connection, "port"), MAX_PORT)
    try:
        return Endpoint.of(address, port)
    except ValueError:
        raise _Mistake(connection, f"{address!r} is not an IPv4 address") from None


def _text(connection: etree._Element, tag: str) -> str:
    text = (connection.findtext(tag) or "").strip()
    if not text:
        raise _Mistake(connection, f"the connection has no <{tag}>")
    return text


def _number(element: etree._Element, name: str, text: str, limit: int) -> int:
    text = text.strip()
    if not (text.isascii() and text.isdigit() and len(text) < 10 and 1 <= int(text) <= limit):
        raise _Mistake(element, f"{name} must be a number from 1 to {limit}, not {text!r}")
    return int(text)


def config_xml(channel: ChannelConfig) -> bytes:
    """A file that `load_config` reads back as this channel."""
    codes = {kind: code for code, kind in _FEED_KINDS.items()}
    connections = [
        E.connection(
            E.type({"feed-type": codes[feed.kind]}),
            E.ip(feed.endpoint.host),
            *(E("host-ip", source) for source in feed.sources),
            E.port(str(feed.endpoint.port)),
            E.feed(feed.line.name),
        )
        for feed in channel.feeds
    ] + [
        E.connection(E.type({"feed-type": "H"}), E("host-ip", server.host), E.port(str(server.port)), E.feed("A"))
        for server in channel.replay_servers
    ]
    root = E.configuration(E.channel(E.connections(*connections), id=str(channel.id), label=channel.label))
    return etree.tostring(root, xml_declaration=True, encoding="UTF-8", pretty_print=True)
