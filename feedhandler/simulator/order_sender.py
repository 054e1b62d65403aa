"""The external order publisher. It sees only the market maker's HTTP API."""

import asyncio
import secrets
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from random import Random
from typing import Any

import aiohttp

from feedhandler.errors import InputError

RETRY_S = 0.05
_PASSING = (503, 507)


@dataclass(frozen=True, kw_only=True)
class Publisher:
    """Each order is sent until it is answered, always under the same id."""

    url: str
    orders: int
    clients: int
    seed: int
    patience_s: float
    token: str | None = field(default=None, repr=False)
    max_size: int = 8

    async def run(self, on_answer: Callable[[dict[str, Any]], None]) -> None:
        headers = {} if self.token is None else {"Authorization": f"Bearer {self.token}"}
        connector, timeout = aiohttp.TCPConnector(limit=self.clients), aiohttp.ClientTimeout(self.patience_s)
        async with aiohttp.ClientSession(connector=connector, timeout=timeout, headers=headers) as session:
            numbers, prefix = iter(range(1, self.orders + 1)), secrets.token_hex(6)
            clients = [
                asyncio.create_task(self._client(session, numbers, prefix, on_answer)) for _ in range(self.clients)
            ]
            try:
                await asyncio.gather(*clients)
            finally:
                for client in clients:
                    client.cancel()
                await asyncio.wait(clients)

    async def _client(
        self,
        session: aiohttp.ClientSession,
        numbers: Iterator[int],
        prefix: str,
        on_answer: Callable[[dict[str, Any]], None],
    ) -> None:
        prices: dict[str, list[Decimal]] = {}
        for sent, number in enumerate(numbers):
            if sent % 8 == 0:
                prices = await self._prices(session)
            random = Random(f"{self.seed} {number}")
            symbol, side = random.choice(sorted(prices)), random.choice(["buy", "sell"])
            # Most orders reach well past the quote last seen, and some fall short of it.
            low, high = min(prices[symbol]), max(prices[symbol])
            reach = (high - low or 1) * random.choice([-2, 0, 8, 8])
            order = {
                "id": f"{prefix}-{number}",
                "symbol": symbol,
                "side": side,
                "size": random.randint(1, self.max_size),
            }
            order["price"] = f"{high + reach if side == 'buy' else low - reach:f}"
            on_answer(order | await self._ask(session, "orders", order))

    async def _prices(self, session: aiohttp.ClientSession) -> dict[str, list[Decimal]]:
        give_up_at = asyncio.get_running_loop().time() + self.patience_s
        while asyncio.get_running_loop().time() < give_up_at:
            quotes = await self._ask(session, "quotes")
            try:
                prices = {
                    s: [Decimal(q[key]) for key in ("bid_price", "ask_price") if q[key]] for s, q in quotes.items()
                }
            except (ArithmeticError, LookupError, TypeError, ValueError):
                raise InputError(f"{self.url}: its quotes are not a market maker's") from None
            if prices := {symbol: sides for symbol, sides in prices.items() if sides}:
                return prices
            await asyncio.sleep(RETRY_S)
        raise InputError(f"{self.url}: nothing was quoted for {self.patience_s:g} s")

    async def _ask(
        self, session: aiohttp.ClientSession, route: str, body: dict[str, Any] | None = None
    ) -> dict[str, Any]:
        url, loop = f"{self.url.rstrip('/')}/{route}", asyncio.get_running_loop()
        give_up_at = loop.time() + self.patience_s
        while True:
            try:
                async with session.request(
                    "POST" if body else "GET", url, json=body, allow_redirects=False
                ) as response:
                    if response.status == 200 and isinstance(answer := await response.json(), dict):
                        return answer
                    cause = f"status {response.status}: {(await response.content.read(200)).decode(errors='replace')}"
                    if response.status not in _PASSING:
                        raise InputError(f"{url}: {cause}")
            except (aiohttp.ClientError, TimeoutError, ValueError) as error:
                cause = str(error) or "no answer"
            if loop.time() > give_up_at:
                raise InputError(f"{url}: gave up after {self.patience_s:g} s: {cause}")
            await asyncio.sleep(RETRY_S)
