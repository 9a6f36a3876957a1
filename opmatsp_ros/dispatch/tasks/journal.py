"""The ledger on disk, in SQLite. Each write is one transaction, and is in the file itself when it returns."""

import os
import secrets
import sqlite3
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from opmatsp_ros.dispatch.tasks import journal_checks
from opmatsp_ros.dispatch.tasks.entry import Entry, decode, encode
from opmatsp_ros.errors import InputError

_PRUNE_BATCH = 2_000
_SCHEMA = (
    "CREATE TABLE meta (epoch TEXT NOT NULL, runs INTEGER NOT NULL, serial INTEGER NOT NULL,"
    " clock REAL NOT NULL)",
    "CREATE TABLE tasks (id TEXT PRIMARY KEY, pod_id TEXT NOT NULL, live INTEGER NOT NULL, ended REAL,"
    " entry TEXT NOT NULL, crc INTEGER NOT NULL)",
    "CREATE INDEX tasks_by_end ON tasks (ended) WHERE NOT live",
    "CREATE INDEX tasks_by_pod ON tasks (pod_id, ended) WHERE pod_id != ''",
    f"PRAGMA application_id = {journal_checks.APPLICATION_ID}",
)
"""Version 1. A new journal is made so and then migrated, so that all journals are alike."""
_MIGRATIONS = {2: "ALTER TABLE meta ADD COLUMN writes INTEGER NOT NULL DEFAULT 0"}
"""What brings a journal to each version from the one before."""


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
        self._marked = True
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
        rows = (
            (e.task.id, e.task.pod_id, e.live, e.ended, text, journal_checks.checksum(text))
            for e, text in texts
        )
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
            is_new = not self.path.exists()
            descriptor = self._take_lock(self.path)
            if not is_new and (fault := journal_checks.fault(self.path, descriptor)):
                raise JournalError(f"journal {self.path} {fault}")
        self._db = sqlite3.connect(self.path or ":memory:", timeout=0.05, isolation_level=None)
        self._db.execute("PRAGMA synchronous = FULL")
        if (version := self._db.execute("PRAGMA user_version").fetchone()[0]) < journal_checks.VERSION:
            self._migrate(version)
        # Only now, so that a file in WAL mode with no tables can only have lost its log.
        self._db.execute("PRAGMA journal_mode = WAL")

    def _migrate(self, version: int) -> None:
        with self._transaction() as db:
            if not version:
                for statement in _SCHEMA:
                    db.execute(statement)
                # Tickets start at random, so that a report meant for another journal matches nothing here.
                serial = (1 + secrets.randbelow(10**6)) * 10**9
                db.execute("INSERT INTO meta VALUES (?, 0, ?, 0)", (uuid.uuid4().hex, serial))
            for later in range(max(version, 1) + 1, journal_checks.VERSION + 1):
                db.execute(_MIGRATIONS[later])
            db.execute(f"PRAGMA user_version = {journal_checks.VERSION}")

    def _take_lock(self, path: Path) -> int:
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
        return self._lock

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
        with self._errors("written"):
            with self._connection() as db:
                db.execute("BEGIN IMMEDIATE")
                yield db
                db.execute("UPDATE meta SET writes = writes + 1")
            if self._lock is not None:
                self._copy_log_in(db, self._lock)

    def _copy_log_in(self, db: sqlite3.Connection, descriptor: int) -> None:
        """Make the file whole without SQLite's log, or else leave word in it that it is not.

        Another program's open read, or a full disk, can keep a write in the log alone.
        """
        busy, frames, copied = 1, 0, 0
        with suppress(sqlite3.OperationalError):
            busy, frames, copied = db.execute("PRAGMA wal_checkpoint(PASSIVE)").fetchone()
        behind = bool(busy or copied < frames)
        if behind or self._marked:
            writes = db.execute("SELECT writes FROM meta").fetchone()[0] if behind else 0
            os.pwrite(descriptor, journal_checks.WRITES_MARK.pack(writes), journal_checks.WRITES_MARK_OFFSET)
            os.fsync(descriptor)
        self._marked = behind

    @contextmanager
    def _errors(self, verb: str) -> Iterator[None]:
        try:
            yield
        except JournalError:
            raise
        except (sqlite3.Error, OSError, ValueError, TypeError, KeyError) as error:
            raise JournalError(f"journal {self.path or 'in memory'} cannot be {verb}: {error}") from None
