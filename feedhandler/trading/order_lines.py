"""The JSON lines that `feedhandler match` reads."""

import re
from decimal import Decimal
from typing import Annotated, Any, TypeVar

import msgspec

from feedhandler.records.enums import Labelled
from feedhandler.text_files import parse_json_line

_Time = Annotated[int, msgspec.Meta(ge=0, le=2**63 - 1)]
_Name = Annotated[str, msgspec.Meta(min_length=1, max_length=64)]
Price = Decimal | None
Label = TypeVar("Label", bound=Labelled)


class _Line(msgspec.Struct, tag_field="op", forbid_unknown_fields=True, kw_only=True):
    time: _Time | None = None


class New(_Line, tag="new", kw_only=True):
    id: int
    trader: _Name | int
    symbol: _Name
    side: str
    size: int
    price: Price = None
    type: str | None = None


class DarkNew(New, tag="new", kw_only=True):
    """The rest of a DarkOrder's fields, which keep their names and defaults."""

    peg: str = "none"
    expires_at: _Time | None = None
    locate: bool | None = None
    indication: bool | None = None
    firms_up: int | None = None
    category: int | None = None
    principal: bool | None = None
    no_self_cross: bool | None = None
    no_principal: bool | None = None
    round_lots_only: bool | None = None
    no_locked: bool | None = None
    midpoint_only: bool | None = None
    meets_indications: bool | None = None
    min_size: int | None = None
    contra_categories: frozenset[int] | None = None


class Cancel(_Line, tag="cancel", kw_only=True):
    id: int


class CancelAll(_Line, tag="cancel_all", kw_only=True):
    trader: _Name | int | None = None
    symbol: _Name | None = None


class Replace(_Line, tag="replace", kw_only=True):
    id: int
    size: int
    price: Price = None


class SetReference(_Line, tag="reference", kw_only=True):
    symbol: _Name
    bid: Price = None
    ask: Price = None
    low_limit: Price = None
    high_limit: Price = None
    is_normal: bool = True
    is_halted: bool = False


Line = New | Cancel | CancelAll | Replace | SetReference
_LIT: msgspec.json.Decoder[Any] = msgspec.json.Decoder(New | Cancel | CancelAll | Replace)
_DARK: msgspec.json.Decoder[Any] = msgspec.json.Decoder(DarkNew | Cancel | CancelAll | SetReference)
_ANY_OBJECT = msgspec.json.Decoder(dict[str, Any], float_hook=Decimal)
_EXACT = msgspec.json.Encoder(decimal_format="number")
_WHOLE_FIELDS = {"id", "size", "time", "expires_at", "firms_up", "category", "min_size"}


def parse_line(text: str, is_dark: bool) -> Line:
    decoder = _DARK if is_dark else _LIT
    try:
        line: Line = parse_json_line(text, decoder)
    except ValueError:
        # Only the lines that need forgiving pay for it.
        fields = dict(_tidied(name.lower(), value) for name, value in parse_json_line(text, _ANY_OBJECT).items())
        line = parse_json_line(_EXACT.encode(fields).decode(), decoder)
    return line


def _tidied(name: str, value: Any) -> tuple[str, Any]:
    """Exports from spreadsheets and data frames write a whole number as 5.0 or as text."""
    if name == "op" and isinstance(value, str):
        return name, value.strip().lower()
    if name in _WHOLE_FIELDS and (whole := re.fullmatch(r"([0-9]{1,20})(\.0+)?", str(value))):
        return name, int(whole[1])
    return name, value


def parse_label(kind: type[Label], text: str, field: str) -> Label:
    if (found := kind.__members__.get(text.strip().upper().replace("-", "_"))) is None:
        raise ValueError(
            f"`{field}` is {text[:40]!r}, not one of {', '.join(str(each) for each in kind if each.name != 'NONE')}"
        )
    return found
