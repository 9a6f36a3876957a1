"""The ledger on disk, in SQLite. Each write is one transaction, synced before it returns."""

import os
import secrets
import sqlite3
import uuid
import zlib
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import NamedTuple

from opmatsp_ros.dispatch.tasks.entry import Entry, decode, encode
from opmatsp_ros.errors import InputError

VERSION = 1
APPLICATION_ID = int.from_bytes(b"OPMJ", "big")
_PRUNE_BATCH = 2_000
_SCHEMA = (
    "CREATE TABLE meta (epoch TEXT NOT NULL, runs INTEGER NOT NULL, serial INTEGER NOT NULL,"
    " clock REAL NOT NULL)",
    "CREATE TABLE tasks (id TEXT PRIMARY KEY, pod_id TEXT NOT NULL, live INTEGER NOT NULL, ended REAL,"
    " entry TEXT NOT NULL, crc INTEGER NOT NULL)",
    "CREATE INDEX tasks_by_end ON tasks (ended) WHERE NOT live",
    "CREATE INDEX tasks_by_pod ON tasks (pod_id, ended) WHERE pod_id != ''",
    f"PRAGMA application_id = {APPLICATION_ID}",
    f"PRAGMA user_version = {VERSION}",
)


class JournalError(InputError):
    """The journal cannot be opened, read or written."""


class Meta(NamedTuple):
    epoch: str
    runs: int
    """How many times a dispatcher has started on this journal."""
    serial: int
    """The last number used for a ticket or for a task's place in the queue."""
    clock: float
    """Seconds that dispatchers have run on this journal."""


class Journal:
    """Opens or creates the journal at `path` and keeps others out of it. With no path it lives in memory."""

    def __init__(self, path: str | os.PathLike[str] | None = None) -> None:
        self.path = None if path is None else Path(path).expanduser().absolute()
        self._lock: int | None = None
        self._db: sqlite3.Connection | None = None
        try:
            with self._errors("opened"):
                self._open()
        except JournalError:
            self.close()
            raise

    def close(self) -> None:
        if self._db is not None:
            self._db.close()
        if self._lock is not None:
            os.close(self._lock)
        self._db = self._lock = None

    def begin_run(self) -> Meta:
        with self._transaction() as db:
            db.execute("UPDATE meta SET runs = runs + 1")
            return Meta(*db.execute("SELECT epoch, runs, serial, clock FROM meta").fetchone())

    def live(self) -> list[Entry]:
        return self._select("live")

    def find(self, task: str) -> Entry | None:
        return next(iter(self._select("id = ?", task)), None)

    def ended_on_pod(self, pod_id: str, since: float) -> list[Entry]:
        """The tasks with this pod that ended at or after a time, the latest last."""
        return self._select("pod_id != '' AND pod_id = ? AND ended >= ? ORDER BY ended, rowid", pod_id, since)

    def write(self, entries: Iterable[Entry], serial: int, clock: float) -> None:
        texts = ((entry, encode(entry)) for entry in entries)
        rows = ((e.task.id, e.task.pod_id, e.live, e.ended, text, _crc(text)) for e, text in texts)
        with self._transaction() as db:
            db.executemany("INSERT OR REPLACE INTO tasks VALUES (?, ?, ?, ?, ?, ?)", rows)
            db.execute("UPDATE meta SET serial = ?, clock = ?", (serial, clock))

    def prune(self, before: float, clock: float) -> bool:
        """Forget a batch of the tasks that ended before a time. Returns whether there may be more."""
        with self._transaction() as db:
            db.execute("UPDATE meta SET clock = ?", (clock,))
            old = "SELECT rowid FROM tasks WHERE NOT live AND ended < ? LIMIT ?"
            deleted = db.execute(f"DELETE FROM tasks WHERE rowid IN ({old})", (before, _PRUNE_BATCH))
            return deleted.rowcount == _PRUNE_BATCH

    def _open(self) -> None:
        if self.path is not None:
            self._take_lock(self.path)
            if self.path.stat().st_size:
                _inspect(self.path)
        self._db = sqlite3.connect(self.path or ":memory:", timeout=0.05, isolation_level=None)
        self._db.execute("PRAGMA journal_mode = WAL")
        self._db.execute("PRAGMA synchronous = FULL")
        if not self._db.execute("PRAGMA user_version").fetchone()[0]:
            with self._transaction() as db:
                for statement in _SCHEMA:
                    db.execute(statement)
                # Tickets start at random, so that a report meant for another journal matches nothing here.
                serial = (1 + secrets.randbelow(10**6)) * 10**9
                db.execute("INSERT INTO meta VALUES (?, 0, ?, 0)", (uuid.uuid4().hex, serial))

    def _take_lock(self, path: Path) -> None:
        import fcntl  # Not on Windows, where a journal in memory still works.

        path.parent.mkdir(parents=True, exist_ok=True)
        if path.exists() and not path.is_file():
            raise JournalError(f"journal {path} is not a file; give the path of a file")
        self._lock = os.open(path, os.O_RDWR | os.O_CREAT, 0o644)
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise JournalError(
                f"journal {path} is in use by another allocator; stop that one, or give this one its own "
                "namespace or journal"
            ) from None

    def _select(self, where: str, *values: object) -> list[Entry]:
        with self._errors("read"):
            rows = self._connection().execute(f"SELECT entry FROM tasks WHERE {where}", values)
            return [decode(text) for (text,) in rows]

    def _connection(self) -> sqlite3.Connection:
        if self._db is None:
            raise sqlite3.ProgrammingError("it is closed")
        return self._db

    @contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        with self._errors("written"), self._connection() as db:
            db.execute("BEGIN IMMEDIATE")
            yield db

    @contextmanager
    def _errors(self, verb: str) -> Iterator[None]:
        try:
            yield
        except JournalError:
            raise
        except (sqlite3.Error, OSError, ValueError, TypeError, KeyError) as error:
            raise JournalError(f"journal {self.path or 'in memory'} cannot be {verb}: {error}") from None


def _crc(text: str) -> int:
    return zlib.crc32(text.encode())


def _inspect(path: Path) -> None:
    """Refuse a file that is not a sound journal of a known version, without changing it."""
    # `immutable` touches nothing at all, but does not see the log that a killed allocator leaves.
    log = Path(f"{path.resolve()}-wal")
    access = "mode=ro" if log.exists() and log.stat().st_size else "immutable=1"
    try:
        with closing(sqlite3.connect(f"{path.as_uri()}?{access}", timeout=0.5, uri=True)) as db:
            fault = _fault(db)
    except (sqlite3.DatabaseError, ValueError, TypeError, KeyError) as error:
        if isinstance(error, sqlite3.OperationalError) and not str(error).startswith("no such"):
            raise  # A full disk or a lock says nothing against the file, so nobody must be told to move it.
        fault = f"is damaged or is not a journal ({error}); move it away to start an empty one"
    if fault:
        raise JournalError(f"journal {path} {fault}")


def _fault(db: sqlite3.Connection) -> str:
    application, version = (
        db.execute(f"PRAGMA {n}").fetchone()[0] for n in ("application_id", "user_version")
    )
    if not application and not version and not db.execute("SELECT 1 FROM sqlite_master").fetchone():
        return ""  # Its creation was interrupted.
    if application != APPLICATION_ID or version < 1:
        return "is a database of some other program; give the allocator a path of its own"
    if version > VERSION:
        return f"has version {version}, newer than the {VERSION} this release reads; upgrade opmatsp_ros"
    verdict = db.execute("PRAGMA integrity_check(1)").fetchone()[0]
    if verdict != "ok":
        raise ValueError(" ".join(verdict.split()))
    if db.execute("SELECT count(*) FROM meta").fetchone()[0] != 1:
        raise ValueError("its meta table does not have one row")
    for task, live, text, crc in db.execute("SELECT id, live, entry, crc FROM tasks"):
        if not isinstance(text, str) or _crc(text) != crc or (live and decode(text).task.id != task):
            raise ValueError(f"the record of task {task!r} fails its checksum")
    return ""
