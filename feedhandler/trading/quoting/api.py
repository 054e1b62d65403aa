"""The market maker's HTTP API."""

import hmac
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

import msgspec
from aiohttp import web
from aiohttp.typedefs import Handler
from prometheus_client import CollectorRegistry, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric

from feedhandler.errors import InputError
from feedhandler.records.prices import parse_price
from feedhandler.text_files import parse_json_line
from feedhandler.trading.quoting import wording
from feedhandler.trading.quoting.market_maker import checked_order
from feedhandler.trading.quoting.service import Busy, QuoteService
from feedhandler.trading.quoting.store import Unwritable
from feedhandler.trading.quoting.terms import IdInUse
from feedhandler.trading.terms import OrderSide
from feedhandler.web.listening import is_loopback
from feedhandler.web.routes import serve_page

MAX_BODY_BYTES = 4096
MAX_FILLS = 10_000
_SIDES = {"buy": OrderSide.BUY, "sell": OrderSide.SELL}
_COUNTERS = {
    "orders": "Orders answered, retries included",
    "fills": "Fills committed",
    "commits": "Transactions synced to disk",
    "failed_commits": "Transactions that could not be written",
}


class _Order(msgspec.Struct, forbid_unknown_fields=True):
    id: str
    symbol: str
    side: str
    price: Decimal
    size: int


_ORDER = msgspec.json.Decoder(_Order)


class QuoteApi:
    def __init__(self, service: QuoteService, token: str | None) -> None:
        self._service, self._token = service, token

    def application(self) -> web.Application:
        app = web.Application(middlewares=[self._guard], client_max_size=MAX_BODY_BYTES)
        app.router.add_get("/", serve_page("quotes"))
        app.router.add_post("/orders", self._order)
        for name in ("positions", "quotes", "fills", "exposure", "accounts", "metrics", "healthz"):
            app.router.add_get(f"/{name}", getattr(self, f"_{name}"))
        return app

    @web.middleware
    async def _guard(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        # A page in the user's browser can reach loopback, by a form or by a name that it has pointed there.
        if request.headers.get("Origin", f"//{request.host}").partition("//")[2] != request.host:
            return _error(403, "the Origin header names another site")
        if self._token is None and not is_loopback(_without_port(request.host)):
            return _error(403, "the Host header must name loopback")
        given = request.headers.get("Authorization", "").encode(errors="replace")
        # The page holds no data, and asks for the token itself.
        if (
            self._token is not None
            and request.path != "/"
            and not hmac.compare_digest(given, f"Bearer {self._token}".encode())
        ):
            return _error(401, "the Authorization header must be Bearer and the token", {"WWW-Authenticate": "Bearer"})
        try:
            return await handler(request)
        except web.HTTPRequestEntityTooLarge:
            return _error(413, f"the body is past the limit of {MAX_BODY_BYTES} bytes")
        except Busy:
            return _error(503, "too many orders are waiting, or the maker is stopping; retry with the same id")
        except Unwritable:
            return _error(507, "the disk is full or failing; retry with the same id")
        except InputError:
            return _error(500, "the state is damaged, and the maker is stopping")
        except ValueError as error:
            return _error(409 if isinstance(error, IdInUse) else 400, str(error))

    async def _order(self, request: web.Request) -> web.Response:
        try:
            body = await request.read()
        except (ConnectionError, web.RequestPayloadError):
            raise ValueError("the body is cut short or damaged") from None
        given = parse_json_line(body.decode("utf-8-sig", "surrogateescape"), _ORDER)
        try:
            price = parse_price(given.price)
        except ValueError as error:
            raise ValueError(f"`price` {error}") from None
        side = _SIDES.get(given.side.lower(), OrderSide.NONE)
        return _json(
            {"filled": await self._service.order(checked_order(given.id, given.symbol, side, price, given.size))}
        )

    async def _positions(self, _: web.Request) -> web.Response:
        return _json({symbol: account.position for symbol, account in self._service.maker.accounts().items()})

    async def _accounts(self, _: web.Request) -> web.Response:
        return _json({symbol: wording.account(account) for symbol, account in self._service.maker.accounts().items()})

    async def _quotes(self, _: web.Request) -> web.Response:
        return _json({symbol: wording.quote(quote) for symbol, quote in self._service.desk.quotes().items()})

    async def _exposure(self, _: web.Request) -> web.Response:
        return _json(wording.exposure(self._service.desk))

    async def _fills(self, request: web.Request) -> web.Response:
        after, limit = _number(request, "after", 0, 10**18), _number(request, "limit", 1000, MAX_FILLS)
        fills = self._service.maker.fills(after, limit)
        return _json([wording.fill(number, fill) for number, fill in enumerate(fills, after + 1)])

    async def _healthz(self, _: web.Request) -> web.Response:
        return _json({"healthy": self._service.is_writable}, 200 if self._service.is_writable else 503)

    async def _metrics(self, _: web.Request) -> web.Response:
        registry = CollectorRegistry()
        registry.register(self)
        return web.Response(
            body=generate_latest(registry), headers={"Content-Type": "text/plain; version=0.0.4; charset=utf-8"}
        )

    def collect(self) -> Iterator[Metric]:
        desk = self._service.desk
        for name, meaning in _COUNTERS.items():
            yield CounterMetricFamily(f"feedhandler_quoter_{name}", meaning, self._service.counts[name])
        positions = GaugeMetricFamily("feedhandler_quoter_position", "Committed net position", labels=["symbol"])
        reserved = GaugeMetricFamily(
            "feedhandler_quoter_reserved", "Size of the active quote", labels=["symbol", "side"]
        )
        errors = CounterMetricFamily(
            "feedhandler_quoter_strategy_errors", "Quotes that the strategy failed to give", labels=["symbol"]
        )
        for symbol, maker in desk.makers.items():
            positions.add_metric([symbol], maker.account.position)
            errors.add_metric([symbol], maker.strategy_errors)
            reserved.add_metric([symbol, "bid"], desk.bids.reserved.get(symbol, 0))
            reserved.add_metric([symbol, "ask"], desk.asks.reserved.get(symbol, 0))
        yield from (positions, reserved, errors)


def _json(value: Any, status: int = 200, headers: dict[str, str] | None = None) -> web.Response:
    return web.Response(
        body=msgspec.json.encode(value), status=status, content_type="application/json", headers=headers
    )


def _error(status: int, message: str, headers: dict[str, str] | None = None) -> web.Response:
    return _json({"error": message}, status, headers)


def _number(request: web.Request, name: str, default: int, most: int) -> int:
    text = request.query.get(name, str(default))
    if not (text.isascii() and text.isdigit() and len(text) < 20 and int(text) <= most):
        raise ValueError(f"`{name}` must be a whole number up to {most}")
    return int(text)


def _without_port(host: str) -> str:
    return host.partition("]")[0][1:] if host.startswith("[") else host.partition(":")[0]
