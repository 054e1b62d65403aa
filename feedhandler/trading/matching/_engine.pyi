from feedhandler.records.dtypes import Records
from feedhandler.trading.terms import Cause, EventKind, OrderSide, OrderType, RestingOrder, SelfTrade

class Event:
    def __init__(
        self,
        kind: EventKind,
        time: int,
        id: int,
        *,
        symbol: int = 0,
        trader: int = 0,
        side: OrderSide = ...,
        price: int = ...,
        size: int = 0,
        remaining: int = 0,
        resting_id: int = 0,
        resting_trader: int = 0,
        cause: Cause = ...,
    ) -> None: ...
    kind: EventKind
    time: int
    id: int
    symbol: int
    trader: int
    side: OrderSide
    price: int
    size: int
    remaining: int
    resting_id: int
    resting_trader: int
    cause: Cause

class MatchingEngine:
    def __init__(self, self_trade: SelfTrade = ...) -> None: ...
    def __len__(self) -> int: ...
    def add_symbol(self, tick: int = 1) -> int: ...
    def submit(
        self,
        time: int,
        id: int,
        trader: int,
        symbol: int,
        side: OrderSide,
        price: int | None,
        size: int,
        type: OrderType = ...,
    ) -> list[Event]: ...
    def cancel(self, time: int, id: int) -> list[Event]: ...
    def replace(self, time: int, id: int, price: int | None, size: int) -> list[Event]: ...
    def cancel_all(self, time: int, *, trader: int = ..., symbol: int = ...) -> list[Event]: ...
    def process(self, commands: Records) -> Records: ...
    def book(self, symbol: int) -> tuple[list[RestingOrder], list[RestingOrder]]: ...
