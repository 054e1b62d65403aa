"""Prices are integers at 1e-9, in wire units."""

from decimal import Context, Decimal, Inexact

PRICE_SCALE = 10**9
NO_PRICE = 2**63 - 1
NO_COUNT = -1
_EXACT = Context(prec=40, traps=[Inexact])


def format_price(price: int, display_factor: int = PRICE_SCALE) -> str:
    """The exact decimal text of a price, times a display factor that is itself at 1e-9; or "none"."""
    if NO_PRICE in (price, display_factor):
        return "none"
    value = int(price) * int(display_factor)
    whole, fraction = divmod(abs(value), PRICE_SCALE**2)
    text = f"{whole}.{fraction:018}".rstrip("0") if fraction else str(whole)
    return f"-{text}" if value < 0 else text


def parse_price(text: str | int | Decimal) -> int:
    """The price of a decimal in wire units. ValueError if it is finer than 1e-9, or too large."""
    try:
        number = Decimal(text) if isinstance(text, str | int | Decimal) and not isinstance(text, bool) else None
        scaled = _EXACT.scaleb(number, 9) if number is not None and number.is_finite() else None
    except ArithmeticError:
        scaled = None
    if scaled is None or not -NO_PRICE < scaled < NO_PRICE or scaled != int(scaled):
        raise ValueError(f"{str(text)[:40]!r} is not a decimal of at most nine places, within 9 billion of zero")
    return int(scaled)
