"""Reads CME's secdef text files: one FIX security definition a line, plain or gzip."""

import gzip
import io
import re
import zlib
from collections.abc import Collection, Iterator, Sequence
from datetime import UTC, datetime
from os import PathLike
from typing import Any

import numpy as np

from feedhandler.errors import InputError
from feedhandler.records.dtypes import RECORD_DTYPES
from feedhandler.records.enums import DefinitionAction
from feedhandler.records.prices import NO_PRICE, parse_price
from feedhandler.text_files import encoding_of

MAX_LINE_CHARACTERS = 1 << 20
MAX_DEFINITIONS = 5_000_000
_FIELD = re.compile(r"([0-9]+)=([^\x01]*)")
_DEPTH = re.compile(r"\x011022=(GB[XI])\x01264=([^\x01]*)")
_OLD_ATTRIBUTE = re.compile(r"\x01871=(2[5-7])\x01872=([^\x01]*)")
_EXPIRY = re.compile(r"\x01865=7(?:\x01866=([^\x01]*))?\x011145=([^\x01]*)")
_ACTIONS = {"M": DefinitionAction.MODIFY, "D": DefinitionAction.DELETE}
_DTYPE = RECORD_DTYPES["definition"]


def load_catalog(paths: Sequence[str | PathLike[str]], channel_ids: Collection[int] = ()) -> bytes:
    """Definition records sorted by security id; a later line wins. With `channel_ids`, other channels are left out."""
    wanted = {str(channel_id) for channel_id in channel_ids}
    record = np.zeros(1, _DTYPE)
    found: dict[int, bytes] = {}
    for path in paths:
        count = 0
        for number, line in _lines(path):
            # Text tools often show the field separator as a bar.
            line = "\x01" + (line if "\x01" in line else line.replace("|", "\x01"))
            tags = dict(_FIELD.findall(line))
            if tags.get("35") != "d":
                raise InputError(f"{path}:{number}: not a FIX security definition (35=d)")
            count += 1
            if wanted and "1180" in tags and tags["1180"] not in wanted:
                continue
            try:
                terms = _terms(line, tags)
            except ValueError as error:
                raise InputError(f"{path}:{number}: {error}") from None
            record[0] = tuple(terms.get(name, 0) for name in _DTYPE.names or ())
            found[terms["security_id"]] = record.tobytes()
            if len(found) > MAX_DEFINITIONS:
                raise InputError(f"{path}:{number}: more than {MAX_DEFINITIONS:,} definitions")
        if not count:
            raise InputError(f"{path}: holds no security definition")
    return b"".join(found[security_id] for security_id in sorted(found))


def _lines(path: str | PathLike[str]) -> Iterator[tuple[int, str]]:
    try:
        with open(path, "rb") as raw:
            file: Any = gzip.open(raw) if raw.peek(2).startswith(b"\x1f\x8b") else raw  # noqa: SIM115
            with io.TextIOWrapper(file, encoding_of(file.peek(2)), errors="replace") as text:
                for number, line in enumerate(iter(lambda: text.readline(MAX_LINE_CHARACTERS), ""), 1):
                    if len(line) == MAX_LINE_CHARACTERS:
                        raise InputError(f"{path}:{number}: a line of over {MAX_LINE_CHARACTERS:,} characters")
                    if line := line.strip():
                        yield number, line
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path}: {getattr(error, 'strerror', None) or error}") from None


def _terms(line: str, tags: dict[str, str]) -> dict[str, Any]:
    if "48" not in tags:
        raise ValueError("the definition has no security id (tag 48)")
    # Files from before MDP 3.0 put the symbol in 107, the group in 55, and fractions among the attributes.
    if "107" in tags:
        attributes = dict(_OLD_ATTRIBUTE.findall(line))
        renamed = {"55": tags["107"], "1151": tags.get("55", ""), "6937": tags.get("1151", "")}
        tags = (
            tags
            | renamed
            | {tag: attributes.get(old, "") for tag, old in (("37702", "25"), ("37703", "26"), ("9800", "27"))}
        )
    tags = tags | dict(_DEPTH.findall(line))
    texts = {"symbol": "55", "group": "1151", "asset": "6937", "security_type": "167", "currency": "15"}
    prices = {"display_factor": "9787", "tick": "969", "strike_price": "202"}
    codes = {"tick_rule": "6350", "main_fraction": "37702", "sub_fraction": "37703", "fraction_digits": "9800"}
    codes |= {"depth": "GBX", "implied_depth": "GBI"}
    return {
        "security_id": _integer(tags, "48", 2**31 - 1),
        "action": _ACTIONS.get(tags.get("980", ""), DefinitionAction.ADD),
        "put_or_call": 1 + _integer(tags, "201", 1) if tags.get("201") else 0,
        "expiration_time": _expiration_time(line),
        **{name: tags.get(tag, "").encode("latin-1", "replace") for name, tag in texts.items()},
        **{name: _price(tags, tag) for name, tag in prices.items()},
        **{name: _integer(tags, tag, 255) for name, tag in codes.items()},
    }


def _integer(tags: dict[str, str], tag: str, limit: int) -> int:
    text = tags.get(tag) or "0"
    if not (re.fullmatch(r"[0-9]{1,10}", text) and int(text) <= limit):
        raise ValueError(f"{tag}={text[:40]!r} is not a number from 0 to {limit}")
    return int(text)


def _price(tags: dict[str, str], tag: str) -> int:
    if not (text := tags.get(tag)):
        return NO_PRICE
    try:
        return parse_price(text)
    except ValueError as error:
        raise ValueError(f"{tag}={error}") from None


def _expiration_time(line: str) -> int:
    """Files give nanoseconds, or a date and a time of day in one tag or two. Any other form counts as none."""
    if not (found := _EXPIRY.search(line)):
        return 0
    day, time = found.groups()
    digits = day + time.zfill(9) if day else re.sub(r"[-:.]", "", time)
    if not re.fullmatch(r"[0-9]{14,23}", digits):
        return 0
    if not day and len(time) == 19 and time.startswith("1"):
        return int(time)
    try:
        seconds = int(datetime.strptime(digits[:14], "%Y%m%d%H%M%S").replace(tzinfo=UTC).timestamp())
    except ValueError:
        return 0
    return seconds * 10**9 + int(digits[14:].ljust(9, "0")) if 0 <= seconds < 2**33 else 0
