"""Reads small text files as editors save them."""

import codecs
from os import PathLike

from feedhandler.errors import InputError

MAX_TEXT_BYTES = 1 << 20


def encoding_of(start: bytes) -> str:
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    return {0: "utf-16-be", 1: "utf-16-le"}.get(start.find(0, 0, 2), "utf-8-sig")


def read_text(path: str | PathLike[str]) -> str:
    """UTF-8 or UTF-16, with or without a byte-order mark. An error never quotes the content."""
    try:
        with open(path, "rb") as file:
            raw = file.read(MAX_TEXT_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    if len(raw) > MAX_TEXT_BYTES:
        raise InputError(f"{path}: larger than the limit of {MAX_TEXT_BYTES >> 20} MiB")
    encoding = encoding_of(raw)
    try:
        return raw.decode(encoding).replace("\r\n", "\n").replace("\r", "\n")
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}:{line}: not valid {encoding[:6].rstrip('-').upper()}; save it as UTF-8") from None
