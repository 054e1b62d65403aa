"""The replay service's user name and password. Nothing here may show them, in an error or a repr."""

import os
import tomllib
from dataclasses import dataclass, field
from pathlib import Path

from feedhandler.daemon.logs import log
from feedhandler.errors import InputError
from feedhandler.text_files import read_text

SYSTEMD_CREDENTIAL = "tcp-replay"


@dataclass(frozen=True)
class Credentials:
    user: str = field(repr=False)
    password: str = field(repr=False)

    def hide_in(self, text: str) -> str:
        """A server may quote the logon back."""
        for secret in sorted((self.user, self.password), key=len, reverse=True):
            text = text.replace(secret, "***")
        return text


def load_credentials(path: str | Path | None) -> Credentials:
    if path is None:
        if not (folder := os.environ.get("CREDENTIALS_DIRECTORY")):
            raise InputError(f"tcp_replay needs tcp_replay_credentials, or the systemd credential {SYSTEMD_CREDENTIAL}")
        path = Path(folder, SYSTEMD_CREDENTIAL)
    try:
        table = tomllib.loads(read_text(path))
    except (ValueError, RecursionError):
        table = {}
    usable = all(isinstance(value, str) and value and value.isprintable() for value in table.values())
    if not usable or set(table) != {"user", "password"}:
        raise InputError(f'{path}: must hold two lines, user = "..." and password = "..."')
    if os.stat(path).st_mode & 0o004:
        log.warning("%s is readable by every user; chmod 600 it", path)
    return Credentials(**table)
