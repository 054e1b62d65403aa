"""numpy's view of the structs in layout.pxd."""

import numpy as np
from numpy.typing import NDArray

Records = NDArray[np.void]

MAX_DEPTH = 10
MAX_IMPLIED_DEPTH = 2

LEVEL = np.dtype([("price", "i8"), ("size", "i8"), ("orders", "i4"), ("known", "?")], align=True)
# Implied and consolidated levels have no order count.
UNCOUNTED_LEVEL = LEVEL[["price", "size", "known"]]

_CURRENT_FLAGS = (("status_is_current", "?"), ("statistics_are_current", "?"))
_HEADER = np.dtype(
    [
        ("ordinal", "u8"),
        ("receive_time", "u8"),
        ("sending_time", "u8"),
        ("transact_time", "u8"),
        ("security_id", "i4"),
        ("rpt_seq", "u4"),
        ("packet_seq", "u4"),
        ("channel", "u2"),
    ],
    align=True,
)


def _record(*fields: tuple[str, object]) -> np.dtype[np.void]:
    """Lays the fields out after the header as C does, but flat, so that `records["security_id"]` works."""
    body = np.dtype(list(fields), align=True)
    placed = {
        name: (field[0], start + field[1])
        for start, part in ((0, _HEADER), (_HEADER.itemsize, body))
        for name, field in (part.fields or {}).items()
        if name != "spare"
    }
    formats, offsets = zip(*placed.values(), strict=True)
    size = _HEADER.itemsize + -(-body.itemsize // _HEADER.alignment) * _HEADER.alignment
    return np.dtype({"names": list(placed), "formats": formats, "offsets": offsets, "itemsize": size, "aligned": True})


RECORD_DTYPES = {
    "book": _record(
        ("state", "u1"),
        ("depth", "u1"),
        ("implied_depth", "u1"),
        ("bids", (LEVEL, MAX_DEPTH)),
        ("asks", (LEVEL, MAX_DEPTH)),
        ("implied_bids", (UNCOUNTED_LEVEL, MAX_IMPLIED_DEPTH)),
        ("implied_asks", (UNCOUNTED_LEVEL, MAX_IMPLIED_DEPTH)),
        *_CURRENT_FLAGS,
        ("is_inverted", "?"),
        ("spare", "V5"),
        ("third_implied_bid", UNCOUNTED_LEVEL),
        ("third_implied_ask", UNCOUNTED_LEVEL),
    ),
    "bbo": _record(
        ("bid_price", "i8"),
        ("bid_size", "i8"),
        ("ask_price", "i8"),
        ("ask_size", "i8"),
        ("bid_orders", "i4"),
        ("ask_orders", "i4"),
        ("state", "u1"),
        *_CURRENT_FLAGS,
    ),
    "trade": _record(
        ("price", "i8"),
        ("size", "i8"),
        ("trade_id", "i8"),
        ("orders", "i4"),
        ("aggressor", "u1"),
        ("action", "u1"),
        ("late", "?"),
        ("restated", "?"),
    ),
    "state": _record(("state", "u1"), ("reason", "u1"), *_CURRENT_FLAGS),
    "definition": _record(
        ("display_factor", "i8"),
        ("tick", "i8"),
        ("strike_price", "i8"),
        ("expiration_time", "u8"),
        ("symbol", "S20"),
        ("group", "S6"),
        ("asset", "S6"),
        ("security_type", "S6"),
        ("currency", "S3"),
        ("depth", "u1"),
        ("implied_depth", "u1"),
        ("action", "u1"),
        ("put_or_call", "u1"),
        ("tick_rule", "u1"),
        ("main_fraction", "u1"),
        ("sub_fraction", "u1"),
        ("fraction_digits", "u1"),
        ("instrument_class", "u1"),
        ("leg_count", "u1"),
        ("match_algorithm", "S1"),
        ("is_user_defined", "?"),
        ("is_inverted", "?"),
        ("maturity_day", "u1"),
        ("maturity_week", "u1"),
        ("activation_time", "u8"),
        ("contract_size", "i8"),
        ("point_value", "i8"),
        ("tick_value", "i8"),
        ("maturity_month", "u4"),
        ("min_order_size", "u4"),
        ("max_order_size", "u4"),
        ("underlying_id", "i4"),
        ("underlying_symbol", "S20"),
        ("unit", "S30"),
        ("exchange", "S4"),
        ("sub_type", "S5"),
    ),
    "order": _record(
        ("order_id", "u8"),
        ("priority", "i8"),
        ("price", "i8"),
        ("size", "i8"),
        ("side", "u1"),
        ("action", "u1"),
        ("restated", "?"),
        ("last", "?"),
        ("state", "u1"),
    ),
    "order_state": _record(("state", "u1"), ("reason", "u1")),
    "fill": _record(
        ("price", "i8"),
        ("size", "i8"),
        ("order_id", "u8"),
        ("trade_id", "i8"),
        ("is_aggressor", "?"),
        ("restated", "?"),
    ),
    "statistic": _record(
        ("price", "i8"),
        ("size", "i8"),
        ("trading_date", "u2"),
        ("statistic", "u1"),
        ("flags", "u1"),
        ("restated", "?"),
        ("statistics_are_current", "?"),
    ),
    "status": _record(
        ("trading_date", "u2"),
        ("trading_status", "u1"),
        ("halt_reason", "u1"),
        ("event", "u1"),
        ("implied_matching", "u1"),
        ("scope", "u1"),
        ("spare", "V1"),
        ("group", "S6"),
        ("asset", "S6"),
        *_CURRENT_FLAGS,
        ("restated", "?"),
    ),
    "quote_request": _record(("size", "i8"), ("request_id", "S23"), ("side", "u1"), ("quote_type", "u1")),
    "audit": _record(("ours", LEVEL), ("theirs", LEVEL), ("against", "u1"), ("side", "u1"), ("level", "u1")),
}

LEG = np.dtype(
    [("price", "i8"), ("delta", "i8"), ("spread_id", "i4"), ("security_id", "i4"), ("ratio", "i2"), ("side", "u1")],
    align=True,
)

CONSOLIDATED = np.dtype([("bids", UNCOUNTED_LEVEL, MAX_DEPTH), ("asks", UNCOUNTED_LEVEL, MAX_DEPTH)])

ORDER = np.dtype([("price", "i8"), ("order_id", "u8"), ("size", "i8"), ("priority", "i8")])
# The Order of book/orders.pxd, with its fields named in the same order as above.
STORED_ORDER = np.dtype(
    {"names": list(ORDER.names or ()), "formats": ["i8", "u8", "i4", "i8"], "offsets": [16, 0, 24, 8], "itemsize": 32}
)
