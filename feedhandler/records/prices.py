"""Prices are integers at 1e-9, in wire units."""

PRICE_SCALE = 10**9
NO_PRICE = 2**63 - 1
NO_COUNT = -1


def format_price(price: int, display_factor: int = PRICE_SCALE) -> str:
    """The exact decimal text of a price, times a display factor that is itself at 1e-9."""
    value = int(price) * int(display_factor)
    whole, fraction = divmod(abs(value), PRICE_SCALE**2)
    text = f"{whole}.{fraction:018}".rstrip("0") if fraction else str(whole)
    return f"-{text}" if value < 0 else text
