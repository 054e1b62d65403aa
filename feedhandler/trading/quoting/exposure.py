"""Reservations against the global limit, for one side of all quotes. Positions play no part."""


class Exposure:
    """A symbol that gets nothing waits in line, and room that frees up is kept for it until it next asks."""

    def __init__(self, limit: int) -> None:
        self.limit = limit
        self.reserved: dict[str, int] = {}
        self.waiting: dict[str, int] = {}

    @property
    def total(self) -> int:
        return sum(self.reserved.values())

    def room_for(self, symbol: str) -> int:
        room = self.limit - self.total + self.reserved.get(symbol, 0)
        for other, wanted in self.waiting.items():
            if other == symbol:
                break
            room -= wanted
        return max(room, 0)

    def reserve(self, symbol: str, wanted: int) -> int:
        """Replaces the symbol's reservation, and returns how much of `wanted` it got."""
        granted = min(wanted, self.room_for(symbol))
        self.resize(symbol, granted)
        if wanted and not granted:
            self.waiting[symbol] = wanted
        else:
            self.waiting.pop(symbol, None)
        return granted

    def resize(self, symbol: str, size: int) -> None:
        """Releases all but `size`. The symbol keeps any place in line."""
        if size:
            self.reserved[symbol] = size
        else:
            self.reserved.pop(symbol, None)
