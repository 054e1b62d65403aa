"""The TCP replay service's wire format: FIX text from the client, length-prefixed packets from the server."""

import struct
from enum import Enum
from typing import NamedTuple

from feedhandler.mdp._packets import encode_packet, frame_message, split_packet

LENGTH_PREFIX = struct.Struct("<H")
# The service answered in the feed's own schema until November 2024.
FEED_SCHEMA, SERVICE_SCHEMA = 1, 9
_SOH = "\x01"
_TEXT_BYTES = 180
_HEARTBEAT_INTERVAL_S = 30


class Admin(Enum):
    """The session's messages, by their templates in the feed's schema and in the service's."""

    LOGON = 15, 408
    LOGOUT = 16, 409
    HEARTBEAT = 12, 410


_ADMINS = {key: admin for admin in Admin for key in zip((FEED_SCHEMA, SERVICE_SCHEMA), admin.value, strict=True)}


class Reply(NamedTuple):
    seq: int
    sending_time: int
    schema: int
    admin: Admin | None
    text: str = ""


def read_reply(payload: bytes) -> Reply:
    """ValueError for a malformed packet. A message that the service's schema may gain counts as a heartbeat."""
    seq, time, messages = split_packet(payload)
    for schema, template, body in messages:
        if (admin := _ADMINS.get((schema, template))) in (Admin.LOGON, Admin.LOGOUT):
            return Reply(seq, time, schema, admin, body[:_TEXT_BYTES].partition(b"\0")[0].decode("latin-1"))
    is_data = any(key[0] == FEED_SCHEMA and key[:2] not in _ADMINS for key in messages)
    return Reply(seq, time, messages[0][0], None if is_data else Admin.HEARTBEAT)


def is_replayed(reply: Reply, logon: Reply) -> bool:
    """A lost packet may itself be a heartbeat. It was sent before the logon, and in the feed's schema."""
    if reply.admin != Admin.HEARTBEAT:
        return reply.admin is None
    is_earlier = reply.sending_time < logon.sending_time or not logon.sending_time
    return reply.schema == FEED_SCHEMA and (logon.schema == SERVICE_SCHEMA or is_earlier)


def admin_packet(admin: Admin, schema: int, seq: int, sending_time: int, text: str = "") -> bytes:
    bodies = {Admin.LOGON: bytes([_HEARTBEAT_INTERVAL_S]), Admin.LOGOUT: text.encode().ljust(_TEXT_BYTES, b"\0")}
    body, template = bodies.get(admin, b""), admin.value[schema == SERVICE_SCHEMA]
    return encode_packet(seq, sending_time, [frame_message(schema, template, 0, len(body), body)])


def fix_message(message_type: str, fields: dict[int, object]) -> bytes:
    body = "".join(f"{tag}={value}{_SOH}" for tag, value in {35: message_type, **fields}.items()).encode()
    text = f"9={len(body)}{_SOH}".encode() + body
    return text + f"10={sum(text) % 256:03}{_SOH}".encode()


def logon(user: str, password: str) -> bytes:
    return fix_message("A", {553: user, 554: password})


def request(channel_id: int, request_id: int, first: int, last: int) -> bytes:
    return fix_message("V", {1180: channel_id, 262: request_id, 1182: first, 1183: last})


def logout() -> bytes:
    return fix_message("5", {})


def parse_fix(text: bytes) -> dict[int, str]:
    """ValueError unless the length and checksum are right."""
    pairs = (field.partition("=") for field in text.decode().rstrip(_SOH).split(_SOH))
    fields = {int(tag): value for tag, _, value in pairs}
    body: dict[int, object] = {tag: value for tag, value in fields.items() if tag not in (9, 10, 35)}
    if fix_message(fields.get(35, ""), body) != text:
        raise ValueError("not a well-formed FIX message")
    return fields
