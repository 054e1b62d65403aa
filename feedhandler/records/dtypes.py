"""numpy's view of the structs in layout.pxd."""

import numpy as np

MAX_DEPTH = 10
MAX_IMPLIED_DEPTH = 2

LEVEL = np.dtype([("price", "i8"), ("size", "i8"), ("orders", "i4"), ("known", "?")], align=True)
# Implied and consolidated levels have no order count.
UNCOUNTED_LEVEL = LEVEL[["price", "size", "known"]]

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
    ),
    "bbo": _record(
        ("bid_price", "i8"),
        ("bid_size", "i8"),
        ("ask_price", "i8"),
        ("ask_size", "i8"),
        ("bid_orders", "i4"),
        ("ask_orders", "i4"),
    ),
    "trade": _record(
        ("price", "i8"), ("size", "i8"), ("orders", "i4"), ("aggressor", "u1"), ("action", "u1"), ("late", "?")
    ),
    "state": _record(("state", "u1"), ("reason", "u1")),
    "definition": _record(("display_factor", "i8"), ("symbol", "S20"), ("depth", "u1"), ("implied_depth", "u1")),
}

CONSOLIDATED = np.dtype([("bids", UNCOUNTED_LEVEL, MAX_DEPTH), ("asks", UNCOUNTED_LEVEL, MAX_DEPTH)])
