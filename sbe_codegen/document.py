"""Safe XML loading, and attribute access that names the place of a mistake."""

from __future__ import annotations

import codecs
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote

from lxml import etree

from sbe_codegen.errors import Problems, SchemaError
from sbe_codegen.limits import MAX_DEPTH, MAX_FILES, MAX_NAME_LENGTH, MAX_SCHEMA_BYTES

_SYMBOL = re.compile(r"[A-Za-z_][A-Za-z0-9_]*")
_URL = re.compile(r"[A-Za-z][A-Za-z0-9+.-]*:|//")
_INCLUDES = ("{http://www.w3.org/2001/XInclude}include", "{http://www.w3.org/2003/XInclude}include")
_REMARKS = ("annotation", "documentation", "description")


@dataclass(frozen=True, eq=False)
class Node:
    """An element, with namespaces ignored: venues disagree on them."""

    tag: str
    attributes: Mapping[str, str]
    text: str
    elements: tuple[Node, ...]
    place: str

    @property
    def name(self) -> str:
        # Names become identifiers in generated code, so nothing else may pass.
        name = self.require("name")
        if len(name) > MAX_NAME_LENGTH:
            raise self.error(f"name {name[:40]!r}... is longer than the limit of {MAX_NAME_LENGTH}")
        if not _SYMBOL.fullmatch(name):
            raise self.error(f"name {name!r} is not a symbolic name")
        return name

    @property
    def label(self) -> str:
        """How an error refers to it."""
        return f"{self.tag} {self.attributes['name'][:MAX_NAME_LENGTH]!r}" if self.get("name") else f"<{self.tag}>"

    def children(self, problems: Problems, *tags: str) -> Iterator[Node]:
        """Any other element is a mistake: a misspelt field would shift those after it."""
        for node in self.elements:
            if node.tag in tags:
                yield node
            elif node.tag not in _REMARKS:
                problems.add(node.error(f"{node.label} does not belong in {self.label}"))

    def get(self, attribute: str) -> str | None:
        return self.attributes.get(attribute)

    def require(self, attribute: str) -> str:
        value = self.get(attribute)
        if value is None:
            raise self.error(f"{self.label} has no {attribute} attribute")
        return value

    def choice(self, attribute: str, *allowed: str) -> str:
        """The first is the default."""
        value = self.attributes.get(attribute, allowed[0])
        if value not in allowed:
            raise self.error(f"{self.label} has unknown {attribute} {value!r}; use {' or '.join(allowed)}")
        return value

    def count(self, attribute: str, default: int | None = None) -> int:
        """A whole-number attribute, required unless it has a default."""
        if default is not None and self.get(attribute) is None:
            return default
        text = self.require(attribute).strip()
        if not (text.isascii() and text.isdigit() and len(text) < 20 and int(text) < 1 << 32):
            raise self.error(f"{attribute} {text[:40]!r} of {self.label} is not a whole number below 2**32")
        return int(text)

    def error(self, message: str) -> SchemaError:
        return SchemaError(f"{self.place}: {message}")


def load_document(path: Path) -> Node:
    """Includes are followed here, not by libxml2, so that each is local, counted, and keeps its own file name."""
    return _Loader().load(path, str(path), 0)


class _Loader:
    def __init__(self) -> None:
        self._bytes = 0
        self._files = 0
        self._open: list[Path] = []

    def load(self, path: Path, asked_at: str, depth: int) -> Node:
        try:
            with path.open("rb") as file:
                text = file.read(MAX_SCHEMA_BYTES + 1 - self._bytes)
        except OSError as error:
            raise SchemaError(f"{asked_at}: {error.strerror}") from None
        self._bytes += len(text)
        self._files += 1
        if self._bytes > MAX_SCHEMA_BYTES or self._files > MAX_FILES:
            raise SchemaError(f"{asked_at}: past the limit of {MAX_SCHEMA_BYTES >> 20} MiB in {MAX_FILES} files")
        self._open.append(path.resolve())
        root = self._convert(_parse(text, path), path, depth)
        self._open.pop()
        return root

    def _convert(self, element: etree._Element, path: Path, depth: int) -> Node:
        place = f"{path}:{element.sourceline}"
        if depth > MAX_DEPTH:
            raise SchemaError(f"{place}: nested deeper than the limit of {MAX_DEPTH}")
        if element.tag in _INCLUDES:
            return self._include(element, path, place, depth + 1)
        return Node(
            etree.QName(element).localname,
            {str(name): str(value) for name, value in element.items()},
            element.text or "",
            tuple(self._convert(child, path, depth + 1) for child in element.iterchildren("*")),
            place,
        )

    def _include(self, element: etree._Element, path: Path, place: str, depth: int) -> Node:
        href = element.get("href", "")
        asked_at = f"{place}: cannot include {href!r}"
        if _URL.match(href):
            raise SchemaError(f"{asked_at}: only a local path is read, never a URL")
        if element.get("xpointer") or element.get("parse", "xml") != "xml":
            raise SchemaError(f"{asked_at}: only a whole XML file can be included")
        target = path.parent / unquote(href)
        try:
            if not target.is_file():
                raise SchemaError(f"{asked_at}: no such file")
        except OSError as error:
            raise SchemaError(f"{asked_at}: {error.strerror}") from None
        if target.resolve() in self._open:
            raise SchemaError(f"{asked_at}: it includes itself")
        return self.load(target, asked_at, depth)


def _parse(text: bytes, path: Path) -> etree._Element:
    # An editor that saves as UTF-16 leaves the declaration saying UTF-8.
    is_wide = text.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    if is_wide:
        text = text.decode("utf-16", "replace").encode()
    # XML allows nothing before its declaration, but a pasted file often has blank lines there.
    text = re.sub(rb"\A(?:\xef\xbb\xbf)?(\s+)(<\?xml[^>]*>)", rb"\2\1", text)
    parser = etree.XMLParser(
        encoding="utf-8" if is_wide else None,
        resolve_entities=False,
        no_network=True,
        remove_comments=True,
        remove_pis=True,
    )
    try:
        root = etree.fromstring(text, parser)
    except etree.XMLSyntaxError as error:
        raise SchemaError(f"{path}:{error.lineno}: {error.msg}") from None
    if root.getroottree().docinfo.internalDTD is not None:
        raise SchemaError(f"{path}:1: a DOCTYPE is not allowed, since entities are never read")
    return root
