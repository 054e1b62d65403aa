"""The coded fields of records. The values are those of layout.pxd and of the wire."""

from enum import IntEnum

KINDS = ("book", "bbo", "trade", "state", "definition")


class State(IntEnum):
    NORMAL = 0
    IN_RECOVERY = 1

    def __str__(self) -> str:
        return self.name.title().replace("_", "")


class _Labelled(IntEnum):
    def __str__(self) -> str:
        return self.name.lower()


class Reason(_Labelled):
    """Why an instrument changed state. docs/recovery.md explains each."""

    START = 1
    RESET = 2
    RESTART = 3
    GAP_FILLED = 4
    RPT_SEQ_CONTINUES = 5
    SNAPSHOT = 6
    ABSENT_FROM_LOOP = 7
    DEPTH_KNOWN = 8
    FEED_RESUMED = 9

    RESYNC = 31

    LATE_JOIN = 32
    GAP = 33
    RPT_SEQ_BREAK = 34
    PRICE_MISMATCH = 35
    LEVEL_OUT_OF_RANGE = 36
    LEVELS_OUT_OF_ORDER = 37
    INVALID_ENTRY = 38
    DEPTH_UNKNOWN = 39
    DEPTH_CHANGED = 40
    DEPTH_UNSUPPORTED = 41
    SILENCE = 42


class Aggressor(_Labelled):
    NONE = 0
    BUY = 1
    SELL = 2


class TradeAction(_Labelled):
    NEW = 0
    ADJUST = 1
    CANCEL = 2
