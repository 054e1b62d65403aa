"""Text that is safe and tidy on a terminal."""

from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, timedelta


def printable(text: str) -> str:
    """Spells out control characters, so that a symbol or a file name cannot drive the terminal."""
    return "".join(character if character.isprintable() else ascii(character)[1:-1] for character in text)


def table(rows: Sequence[Sequence[object]], alignment: str) -> Iterator[str]:
    """`alignment` has a < or > for each column."""
    cells = [[f"{cell:,}" if isinstance(cell, int) else printable(str(cell)) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        padded = (f"{cell:{align}{width}}" for cell, align, width in zip(row, alignment, widths, strict=True))
        yield ("  " + "  ".join(padded)).rstrip()


def utc(nanoseconds: int) -> datetime:
    return datetime(1970, 1, 1, tzinfo=UTC) + timedelta(microseconds=nanoseconds // 1000)
