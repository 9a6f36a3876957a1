"""Whether a file is a whole, sound journal of a known version. Nothing here changes it."""

import os
import sqlite3
import struct
import zlib
from contextlib import closing
from pathlib import Path

from opmatsp_ros.dispatch.tasks.entry import decode

VERSION = 2
APPLICATION_ID = int.from_bytes(b"OPMJ", "big")

WRITES_MARK = struct.Struct(">Q")
WRITES_MARK_OFFSET = 72
"""While some writes are only in SQLite's log, the number of the last stands here in the file's header, in
bytes that SQLite reserves and does not read. Anywhere else it could be lost together with the log."""

_FORMAT_OFFSET, _IN_WAL_MODE = 18, b"\2"
_LOG_HEADER, _FRAME_HEADER = 32, 24


def checksum(text: str) -> int:
    return zlib.crc32(text.encode())


def fault(path: Path, descriptor: int) -> str:
    """What is wrong with the journal and what to do, as the rest of a sentence; empty if nothing is."""
    log = Path(f"{path.resolve()}-wal")
    has_log = log.exists() and log.stat().st_size > 0
    if not os.fstat(descriptor).st_size:
        return f"is empty, though {log.name} is not; move both away to start afresh" if has_log else ""
    try:
        # `immutable` touches nothing at all, but does not see the log that a killed allocator leaves.
        with _connect(path, "mode=ro" if has_log else "immutable=1") as db:
            return _foreign(db) or _incomplete(db, path, descriptor, log) or _damaged(db)
    except (sqlite3.DatabaseError, ValueError, TypeError, KeyError) as error:
        if isinstance(error, sqlite3.OperationalError) and not str(error).startswith("no such"):
            raise  # A full disk or a lock says nothing against the file, so nobody must be told to move it.
        return f"is damaged or is not a journal ({error}); move it away to start an empty one"


def _connect(path: Path, access: str) -> "closing[sqlite3.Connection]":
    return closing(sqlite3.connect(f"{path.as_uri()}?{access}", timeout=0.5, uri=True))


def _pragma(db: sqlite3.Connection, name: str) -> int:
    return int(db.execute(f"PRAGMA {name}").fetchone()[0])


def _is_blank(db: sqlite3.Connection) -> bool:
    named = _pragma(db, "application_id") or _pragma(db, "user_version")
    return not named and not db.execute("SELECT 1 FROM sqlite_master").fetchone()


def _foreign(db: sqlite3.Connection) -> str:
    version = _pragma(db, "user_version")
    if _is_blank(db):
        return ""
    if _pragma(db, "application_id") != APPLICATION_ID or version < 1:
        return "is a database of some other program; give the allocator a path of its own"
    if version > VERSION:
        return f"has version {version}, newer than the {VERSION} this release reads; upgrade opmatsp_ros"
    return ""


def _incomplete(db: sqlite3.Connection, path: Path, descriptor: int, log: Path) -> str:
    """SQLite takes a damaged or missing log for one that ends early, and says nothing."""
    remedy = "put the whole log back, or move the journal away and submit the open tasks again"
    cause = f"its log {log.name} is {'damaged' if log.exists() else 'missing'}"
    if _pragma(db, "user_version") < 2:
        # Version 1 did not count its writes, and kept up to a thousand pages of them in the log alone.
        blank = _is_blank(db) and os.pread(descriptor, 1, _FORMAT_OFFSET) == _IN_WAL_MODE
        broken = blank or (log.exists() and _is_broken(log.read_bytes()))
        return f"lacks its latest tasks and tickets: {cause}; {remedy}" if broken else ""
    writes = _writes(db)
    (marked,) = WRITES_MARK.unpack(os.pread(descriptor, WRITES_MARK.size, WRITES_MARK_OFFSET))
    if writes < marked:
        return f"lacks its last {marked - writes:,} changes to tasks and tickets: {cause}; {remedy}"
    try:
        with _connect(path, "immutable=1") as alone:
            newer = _pragma(alone, "user_version") == VERSION and _writes(alone) > writes
    except (sqlite3.DatabaseError, TypeError):
        newer = False  # It was killed while the log was copied in, and the log has the rest.
    return f"is newer than its log {log.name}, which is damaged or old; remove the log" if newer else ""


def _writes(db: sqlite3.Connection) -> int:
    return int(db.execute("SELECT writes FROM meta").fetchone()[0])


def _damaged(db: sqlite3.Connection) -> str:
    verdict = db.execute("PRAGMA integrity_check(1)").fetchone()[0]
    if verdict != "ok":
        raise ValueError(" ".join(verdict.split()))
    if db.execute("SELECT count(*) FROM meta").fetchone()[0] != 1:
        raise ValueError("its meta table does not have one row")
    for task, live, text, crc in db.execute("SELECT id, live, entry, crc FROM tasks"):
        if not isinstance(text, str) or checksum(text) != crc or (live and decode(text).task.id != task):
            raise ValueError(f"the record of task {task!r} fails its checksum")
    return ""


def _is_broken(log: bytes) -> bool:
    """Whether a whole frame of the log fails its checksum; the format is at sqlite.org/fileformat2.html."""
    if len(log) < _LOG_HEADER:
        return bool(log)
    words, sums = struct.Struct(">II" if log[3] & 1 else "<II"), (0, 0)

    def holds(data: bytes, stored: bytes) -> bool:
        nonlocal sums
        first, second = sums
        for even, odd in words.iter_unpack(data):
            first = (first + even + second) & 0xFFFFFFFF
            second = (second + odd + first) & 0xFFFFFFFF
        sums = first, second
        return struct.pack(">II", *sums) == stored

    if not holds(log[:24], log[24:32]):
        return True
    size = _FRAME_HEADER + int.from_bytes(log[8:12], "big")
    for start in range(_LOG_HEADER, len(log) - size + 1, size):
        frame = log[start : start + size]
        if frame[8:12] != log[16:20] and frame[12:16] != log[20:24]:
            break  # Both salts differ, so it is left over from before the log last began again.
        if frame[8:16] != log[16:24] or not holds(frame[:8] + frame[_FRAME_HEADER:], frame[16:24]):
            return True
    return False
