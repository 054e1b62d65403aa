"""The TCP replay service's wire format: FIX text from the client, length-prefixed packets from the server."""

import struct

LENGTH_PREFIX = struct.Struct("<H")
LOGON, LOGOUT = "AdminLogin15", "AdminLogout16"
_SOH = "\x01"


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
