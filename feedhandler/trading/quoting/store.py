"""The ledger on disk: SQLite in WAL mode, synced at every commit. docs/quoting.md gives the format."""

import fcntl
import os
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from feedhandler.errors import InputError
from feedhandler.trading.quoting.ledger import accounts_after
from feedhandler.trading.quoting.terms import Account, Answer, Commit, ExternalOrder, Fill
from feedhandler.trading.terms import OrderSide

STORE_FORMAT = 1
_APPLICATION_ID = int.from_bytes(b"FHQ1")
_SCHEMA = f"""
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = {STORE_FORMAT};
CREATE TABLE orders (
    id TEXT PRIMARY KEY, symbol TEXT NOT NULL, side INTEGER NOT NULL, price INTEGER NOT NULL, size INTEGER NOT NULL,
    filled INTEGER NOT NULL
) WITHOUT ROWID;
CREATE TABLE fills (
    number INTEGER PRIMARY KEY, time INTEGER NOT NULL, symbol TEXT NOT NULL, side INTEGER NOT NULL,
    price INTEGER NOT NULL, size INTEGER NOT NULL, order_id TEXT, position INTEGER NOT NULL
);
CREATE TABLE accounts (
    symbol TEXT PRIMARY KEY, position INTEGER NOT NULL, version INTEGER NOT NULL, cash TEXT NOT NULL,
    reference INTEGER, last_fill INTEGER NOT NULL
) WITHOUT ROWID;
CREATE TRIGGER fills_stay BEFORE UPDATE ON fills BEGIN SELECT RAISE(ABORT, 'a fill is immutable'); END;
PRAGMA journal_mode = WAL;
"""
_FILL_COLUMNS = "time, symbol, side, price, size, order_id"


class Unwritable(InputError):
    """Unlike damage, this can pass."""


class Store:
    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self._path = Path(folder, "quotes.db")
        self._cleanup = ExitStack()
        try:
            with self._explained():
                self._lock(Path(folder))
                if not self._path.exists():
                    self._create()
                self._reader = self._connect()
                self._check_format()
                self._writer = self._connect()
            self.accounts()
        except BaseException:
            self.close()
            raise

    def accounts(self) -> dict[str, Account]:
        """Checks each against its last fill, which takes the same time after any history."""
        query = """SELECT a.symbol, a.position, version, cash, reference, last_fill, f.symbol, f.position
            FROM accounts a LEFT JOIN fills f ON f.number = last_fill"""
        with self._explained():
            rows = self._reader.execute(query).fetchall()
            (self._fill_count,) = self._reader.execute("SELECT coalesce(max(number), 0) FROM fills").fetchone()
            self._accounts = {row[0]: Account(int(row[1]), int(row[2]), int(row[3]), row[4]) for row in rows}
        self._last_fills = {row[0]: row[5] for row in rows}
        agree = all(row[:2] == row[6:] if row[5] else row[1] == 0 for row in rows)
        if not agree or sum(account.version for account in self._accounts.values()) != self._fill_count:
            raise self._damaged("its positions do not follow from its fills")
        return dict(self._accounts)

    def answer(self, order_id: str) -> Answer | None:
        with self._explained():
            row = self._reader.execute("SELECT * FROM orders WHERE id = ?", [order_id]).fetchone()
            return row and Answer(ExternalOrder(row[0], row[1], OrderSide(row[2]), row[3], row[4]), row[5])

    def fills(self, after: int, limit: int) -> list[Fill]:
        query = f"SELECT {_FILL_COLUMNS} FROM fills WHERE number > ? ORDER BY number LIMIT ?"
        with self._explained():
            rows = self._reader.execute(query, [after, limit]).fetchall()
            return [Fill(time, symbol, OrderSide(side), *rest) for time, symbol, side, *rest in rows]

    def write(self, commit: Commit) -> dict[str, Account]:
        changed = accounts_after(commit, self._accounts)
        last_fills, fills = {symbol: self._last_fills.get(symbol, 0) for symbol in changed}, []
        running = {symbol: self._accounts.get(symbol, Account()) for symbol in changed}
        for number, fill in enumerate(commit.fills, self._fill_count + 1):
            running[fill.symbol], last_fills[fill.symbol] = running[fill.symbol].after(fill), number
            fills.append((number, *fill, running[fill.symbol].position))
        # Cash can pass 64 bits.
        accounts = [
            (name, a.position, a.version, str(a.cash), a.reference, last_fills[name]) for name, a in changed.items()
        ]
        with self._explained(), self._writer as writer:
            writer.executemany(
                "INSERT INTO orders VALUES (?, ?, ?, ?, ?, ?)", [(*a.order, a.filled) for a in commit.answers]
            )
            writer.executemany("INSERT INTO fills VALUES (?, ?, ?, ?, ?, ?, ?, ?)", fills)
            writer.executemany("REPLACE INTO accounts VALUES (?, ?, ?, ?, ?, ?)", accounts)
        self._accounts |= changed
        self._last_fills |= last_fills
        self._fill_count += len(fills)
        return changed

    def close(self) -> None:
        self._cleanup.close()

    def _lock(self, folder: Path) -> None:
        """The kernel lets go of it when the process dies, so a crash leaves nothing to clear."""
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        self._folder = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
        self._cleanup.callback(os.close, self._folder)
        try:
            fcntl.flock(self._folder, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"{folder}: another process is using this state") from None

    def _create(self) -> None:
        """Whole or not at all, so that an empty database always means damage."""
        if Path(f"{self._path}-wal").exists():
            raise self._damaged("it is missing, but its log is there")
        partial = self._path.with_name("creating.db")
        for leftover in self._path.parent.glob("creating.db*"):
            leftover.unlink()
        with closing(sqlite3.connect(partial)) as connection:
            connection.executescript(_SCHEMA)
        partial.replace(self._path)
        os.fsync(self._folder)

    def _connect(self) -> sqlite3.Connection:
        if not self._path.stat().st_size:
            raise self._damaged("it is empty")
        connection = self._cleanup.enter_context(closing(sqlite3.connect(self._path, check_same_thread=False)))
        connection.executescript("PRAGMA synchronous = FULL; PRAGMA cell_size_check = ON")
        return connection

    def _check_format(self) -> None:
        application, version = (
            self._reader.execute(f"PRAGMA {name}").fetchone()[0] for name in ("application_id", "user_version")
        )
        if application != _APPLICATION_ID:
            raise InputError(f"{self._path}: not a market maker's state")
        if version != STORE_FORMAT:
            raise InputError(
                f"{self._path}: has format {version}, and this release reads {STORE_FORMAT}; upgrade feedhandler"
            )

    def _damaged(self, cause: str) -> InputError:
        return InputError(f"{self._path}: damaged ({cause}); restore the folder from a backup")

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(f"{error.filename or self._path}: {error.strerror}") from None
        except (sqlite3.Error, ValueError, TypeError) as error:
            code = getattr(error, "sqlite_errorcode", 0) & 0xFF
            if code in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR, sqlite3.SQLITE_BUSY):
                cause = (
                    "another program has locked it" if code == sqlite3.SQLITE_BUSY else "the disk is full or failing"
                )
                raise Unwritable(f"{self._path}: cannot write: {cause} ({error})") from None
            if code in (sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_READONLY, sqlite3.SQLITE_PERM):
                raise InputError(f"{self._path}: {error}") from None
            raise self._damaged(str(error)) from None
