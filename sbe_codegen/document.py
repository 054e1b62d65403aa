"""Safe XML loading, and attribute access that names the place of a mistake."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from lxml import etree

from sbe_codegen.errors import SchemaError

MAX_SCHEMA_BYTES = 16 << 20
_SYMBOL = re.compile(r"[A-Za-z_][A-Za-z0-9_]*")


@dataclass(frozen=True)
class Node:
    """An element, with namespaces ignored: venues disagree on them."""

    element: etree._Element
    path: Path

    @property
    def tag(self) -> str:
        return etree.QName(self.element).localname

    @property
    def text(self) -> str:
        return (self.element.text or "").strip()

    @property
    def name(self) -> str:
        # Names become identifiers in generated code, so nothing else may pass.
        name = self.require("name")
        if not _SYMBOL.fullmatch(name):
            raise self.error(f"name {name!r} is not a symbolic name")
        return name

    def children(self, *tags: str) -> Iterator[Node]:
        nodes = (Node(child, self.path) for child in self.element.iterchildren("*"))
        return (node for node in nodes if node.tag in tags)

    def get(self, attribute: str) -> str | None:
        return self.element.get(attribute)

    def require(self, attribute: str) -> str:
        value = self.get(attribute)
        if value is None:
            raise self.error(f"<{self.tag}> needs a {attribute} attribute")
        return value

    def count(self, attribute: str, default: int | None = None) -> int:
        """A whole-number attribute, required unless it has a default."""
        if default is not None and self.get(attribute) is None:
            return default
        text = self.require(attribute).strip()
        if not (text.isascii() and text.isdigit()):
            raise self.error(f"{attribute} {text!r} is not a whole number")
        return int(text)

    def error(self, message: str) -> SchemaError:
        return SchemaError(f"{self.path}:{self.element.sourceline}: {message}")


def load_document(path: Path) -> Node:
    try:
        with path.open("rb") as file:
            text = file.read(MAX_SCHEMA_BYTES + 1)
    except OSError as error:
        raise SchemaError(f"{path}: {error.strerror}") from None
    if len(text) > MAX_SCHEMA_BYTES:
        raise SchemaError(f"{path}: larger than the limit of {MAX_SCHEMA_BYTES >> 20} MiB")
    parser = etree.XMLParser(resolve_entities=False, no_network=True, remove_comments=True)
    try:
        return Node(etree.fromstring(text, parser), path)
    except etree.XMLSyntaxError as error:
        raise SchemaError(f"{path}:{error.lineno}: {error.msg}") from None
