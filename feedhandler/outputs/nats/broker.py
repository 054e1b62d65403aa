"""How to reach a NATS server. Nothing here may show a secret, in an error or a repr."""

import asyncio
import os
import re
import ssl
import tomllib
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass, field
from typing import Any

from feedhandler.errors import InputError
from feedhandler.extras import require
from feedhandler.text_files import read_text

DEFAULT_PREFIX = "cme"
PATIENCE_S = 2
_SERVER = re.compile(r"((nats|tls)://)?([\w.-]+|\[[0-9a-fA-F:]+\])(:[0-9]{1,5})?")
_PREFIX = re.compile(r"[\w-]+(\.[\w-]+)*", re.ASCII)
_LOGINS = ({"user", "password"}, {"token"})
Path = str | os.PathLike[str]


@dataclass(frozen=True)
class Broker:
    name: str
    servers: list[str]
    prefix: str
    options: dict[str, Any] = field(repr=False)

    @asynccontextmanager
    async def connection(self) -> AsyncIterator[Any]:
        """To the first server that answers. It never reconnects by itself, so that its user knows of every break."""
        nats, cause = require("nats"), ""

        async def note(error: Exception) -> None:
            nonlocal cause
            cause = cause or str(getattr(error, "strerror", None) or error) or "no answer"

        # A refusal by a server is often followed by a vaguer error, so the first cause is the one to tell.
        for server in self.servers:
            client, cause = nats.NATS(), ""
            retries = {"allow_reconnect": False, "max_reconnect_attempts": 1, "reconnect_time_wait": 0}
            limits = {"connect_timeout": PATIENCE_S, "flush_timeout": PATIENCE_S}
            is_connected = False
            try:
                await client.connect(server, **self.options, **retries, **limits, error_cb=note)
                is_connected = True
                yield client
                return
            except (OSError, nats.errors.Error) as error:
                await note(error)
                if is_connected:
                    break
            finally:
                with suppress(Exception):
                    await asyncio.wait_for(client.close(), PATIENCE_S / 2)
        raise ConnectionError(cause)


def check_servers(servers: str) -> list[str]:
    found = [server.strip() for server in servers.split(",")]
    if "@" in servers:
        raise ValueError("a NATS address must hold no password; give a credentials file")
    if not all(map(_SERVER.fullmatch, found)):
        raise ValueError(
            f"a NATS address must be HOST:PORT or tls://HOST:PORT, or several with commas, not {servers!r}"
        )
    return [server if "://" in server else f"nats://{server}" for server in found]


def check_prefix(prefix: str) -> str:
    if not _PREFIX.fullmatch(prefix):
        raise ValueError(f"a subject prefix must be words joined by dots, not {prefix!r}")
    return prefix


def make_broker(
    servers: str,
    prefix: str | None = None,
    credentials: Path | None = None,
    ca: Path | None = None,
    cert: Path | None = None,
    key: Path | None = None,
) -> Broker:
    require("nats")
    found, options = check_servers(servers), _login(credentials) if credentials else {}
    if ca or cert or key or "tls://" in servers:
        try:
            options["tls"] = context = ssl.create_default_context(cafile=ca)
            if cert or key:
                context.load_cert_chain(cert or "", key)
        except OSError as error:
            files = ", ".join(map(str, filter(None, (ca, cert, key))))
            raise InputError(f"{files}: cannot be used for TLS: {error.strerror or error}") from None
        found = [server.replace("nats://", "tls://") for server in found]
    return Broker(servers, found, check_prefix(prefix or DEFAULT_PREFIX), options)


def _login(path: Path) -> dict[str, Any]:
    text = read_text(path)
    try:
        table = tomllib.loads(text)
    except (ValueError, RecursionError):
        table = {}
    if set(table) not in _LOGINS or not all(isinstance(value, str) for value in table.values()):
        raise InputError(f'{path}: must hold user = "..." and password = "...", or token = "..."')
    return table
