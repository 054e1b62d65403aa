"""Moments as people write them."""

import operator
import re
from datetime import UTC, datetime, timedelta

Time = int | str | datetime
_DAY = 86_400 * 10**9
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
# A whole number below this is more likely seconds or milliseconds than a moment in January 1970.
_SMALLEST_COUNT = 10**16


def parse_time(time: Time, first: int = 0) -> int:
    """Nanoseconds since 1970. With no zone it is UTC, and a time of day is on the UTC date of `first`."""
    if isinstance(time, datetime):
        since = time.replace(tzinfo=time.tzinfo or UTC) - _EPOCH
        found = since // timedelta(microseconds=1) * 1000 + getattr(time, "nanosecond", 0)
    elif isinstance(time, str):
        found = _parse_text(time.strip(), first)
    else:
        found = operator.index(time)
    if not 0 <= found < 2**63:
        raise ValueError(f"the time {time} is out of range")
    return found


def _parse_text(text: str, first: int) -> int:
    if re.fullmatch(r"[0-9]{1,19}", text) and int(text) >= _SMALLEST_COUNT:
        return int(text)
    is_time_of_day = bool(re.match(r"[0-9]{2}:", text))
    fraction = re.search(r":[0-9]{2}[.,]([0-9]+)", text)
    try:
        if text.isdigit():
            raise ValueError
        moment = datetime.fromisoformat(f"1970-01-02T{text}" if is_time_of_day else text).replace(microsecond=0)
    except ValueError:
        raise ValueError(
            f"{text!r} is not a time such as 2026-01-05T14:30:00.25, 14:30 or nanoseconds since 1970"
        ) from None
    found = parse_time(moment) + (int(fraction[1][:9].ljust(9, "0")) if fraction else 0)
    return first // _DAY * _DAY + found % _DAY if is_time_of_day else found
