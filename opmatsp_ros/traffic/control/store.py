"""What traffic control must know after a restart, in SQLite. Each write is one transaction."""

import json
import os
import sqlite3
import uuid
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from opmatsp_ros.errors import InputError

VERSION = 1
_APPLICATION_ID = int.from_bytes(b"OPMT", "big")


class StoreError(InputError):
    """The traffic file cannot be opened, read or written."""


class Store:
    """JSON values by name. One thread at a time may use it, and the journal's lock keeps others out."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        remedy = "; stop every robot, then move it away"
        with self._errors("opened", remedy):
            self._db = db = sqlite3.connect(
                self.path, timeout=0.05, isolation_level=None, check_same_thread=False
            )
            try:
                self._prepare()
                rows = db.execute("SELECT name, value FROM parts").fetchall()
                self.parts: dict[str, Any] = {
                    name: json.loads(zlib.decompress(value)) for name, value in rows
                }
                """As they were when it was opened."""
            except BaseException:
                db.close()
                raise
        self.epoch, run = self.parts.get("run", (uuid.uuid4().hex, 0))
        self.run: int = run + 1
        self.write({"run": (self.epoch, self.run)})

    def close(self) -> None:
        self._db.close()

    def write(self, parts: Mapping[str, Any]) -> None:
        """None removes a part. zlib's checksum guards the others."""
        rows = [
            (name, zlib.compress(json.dumps(value).encode(), 1)) for name, value in parts.items() if value
        ]
        with self._errors("written"), self._db as db:
            db.execute("BEGIN IMMEDIATE")
            db.executemany(
                "DELETE FROM parts WHERE name = ?", [(n,) for n, value in parts.items() if not value]
            )
            db.executemany("INSERT OR REPLACE INTO parts VALUES (?, ?)", rows)

    def _prepare(self) -> None:
        db = self._db
        owner, version = (
            db.execute(f"PRAGMA {name}").fetchone()[0] for name in ("application_id", "user_version")
        )
        if owner != _APPLICATION_ID and db.execute("SELECT 1 FROM sqlite_master").fetchone():
            raise ValueError("it is a database of some other program")
        if version > VERSION:
            raise ValueError(f"it has version {version}, and this release reads up to {VERSION}")
        db.execute("PRAGMA synchronous = FULL")
        if not version:
            with db:
                db.execute("BEGIN IMMEDIATE")
                db.execute("CREATE TABLE parts (name TEXT PRIMARY KEY, value BLOB NOT NULL)")
                db.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
                db.execute(f"PRAGMA user_version = {VERSION}")
        db.execute("PRAGMA journal_mode = WAL")

    @contextmanager
    def _errors(self, verb: str, remedy: str = "") -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, OSError, ValueError, TypeError, zlib.error) as error:
            remedy = "" if isinstance(error, sqlite3.OperationalError) else remedy
            raise StoreError(f"traffic file {self.path} cannot be {verb}: {error}{remedy}") from None
