"""Restarts, full disks, and files that must be left alone."""

import gc
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest
from support import FIXTURES
from support.rig import A, B, Rig, move

from opmatsp_ros.dispatch import Journal, JournalError
from opmatsp_ros.dispatch.tasks.entry import Entry
from opmatsp_ros.model import Robot, Task

FIXTURE = FIXTURES / "journal-1.0.sqlite"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a folder? #1" / "journal.sqlite"


@pytest.fixture
def rig(path):
    rig = Rig(A, B, path=path)
    yield rig
    rig.journal.close()


def killed_copy(path, name):
    """The files as a killed allocator leaves them, with its last writes only in SQLite's log."""
    copy = path.with_name(name)
    for suffix in "", "-wal":
        shutil.copy(f"{path}{suffix}", f"{copy}{suffix}")
    return copy


def fill_disk(rig):
    """SQLite itself then answers that the disk is full."""
    db = rig.journal._db
    db.execute("CREATE TABLE ballast (data)")
    db.execute(
        "CREATE TRIGGER full AFTER UPDATE ON meta BEGIN INSERT INTO ballast VALUES (zeroblob(99999)); END"
    )
    db.execute("PRAGMA max_page_count = 1")
    return lambda: db.execute("DROP TRIGGER full")


def test_after_a_restart_every_task_is_known_and_is_done_once_and_revisions_keep_rising(rig):
    rig.drive()
    rig.submit(*(move(f"t{i}", 10 * i) for i in range(6)))
    rig.wait(9.5)
    before, count = rig.dispatcher.get(), len(rig.published)
    assert {event.state.name for event in before} == {"QUEUED", "ASSIGNED", "STARTED"}
    rig.answering = False
    rig.restart()
    assert rig.dispatcher.get() == before
    assert {task_list.robot for task_list in rig.published[count:]} == {"a", "b"}
    rig.answering = True
    rig.restart()
    assert sorted(trip.task for trip in rig.finish().log) == [f"t{i}" for i in range(6)]
    revisions = [task_list.revision for task_list in rig.published]
    assert revisions == sorted(set(revisions))
    assert len({task_list.epoch for task_list in rig.published}) == 1


def test_what_was_acknowledged_or_committed_survives_a_kill(rig, path):
    rig.submit(move("t0", 0), move("t1", 10))
    revived = Rig(path=killed_copy(path, "killed.sqlite"))
    assert (revived.ticket("t0"), revived.state("t1")) == (rig.ticket("t0"), "QUEUED")
    revived.journal.close()


def test_a_task_finished_while_the_allocator_was_down_is_closed_by_the_repeated_report(rig):
    rig.drive()
    rig.submit(move("t", 0))
    rig.now += 20
    assert [report.state.name for report in rig.fleet.advance(rig.now)] == ["DONE"]
    rig.restart()
    assert rig.state("t") == "ASSIGNED"
    rig.wait(1)
    assert (rig.state("t"), rig.fleet.advance(rig.now + 10)) == ("DONE", [])


def test_a_robot_that_does_not_come_back_after_a_restart_strands_its_task(rig):
    rig.submit(move("t", 0))
    rig.silent.add("a")
    rig.restart()
    rig.wait(6)
    assert (rig.state("t"), rig.listed("b")) == ("STRANDED", [])


def test_tickets_are_not_reused_after_a_restart_and_a_new_journal_has_a_new_epoch(rig):
    rig.submit(move("t0", 0))
    rig.say("DONE", "t0")
    rig.restart()
    rig.submit(move("t1", 0))
    assert rig.ticket("t1")[1] > rig.ticket("t0")[1]
    assert Rig(A).lists["a"].epoch != rig.lists["a"].epoch


def test_on_a_full_disk_nothing_is_acknowledged_or_committed_and_later_all_goes_on(rig):
    rig.submit(move("t0", 0), move("t1", 10), move("t2", 20))
    free_disk = fill_disk(rig)
    new, known = rig.submit(move("new", 0), move("t0", 0))
    assert (new.state.name, known.state.name) == ("REJECTED", "ASSIGNED")
    assert "disk is full" in new.detail
    assert rig.cancel("t2")[0].state.name == "REJECTED"
    rig.say("DONE", "t0")
    rig.paused.add("a")
    rig.wait(3)
    assert [rig.state(task) for task in ("new", "t0", "t2")] == ["REJECTED", "ASSIGNED", "QUEUED"]
    assert (rig.committed("a"), rig.committed("b")) == (["t0"], [])
    assert "disk is full" in rig.dispatcher.status().journal_error
    assert len(rig.warnings) == 1
    free_disk()
    rig.say("DONE", "t0")
    assert (rig.state("t0"), len(rig.committed("b")), rig.dispatcher.status().journal_error) == (
        "DONE",
        1,
        "",
    )


def test_a_second_allocator_is_refused_until_the_first_has_gone(rig, path):
    link = path.with_name("link.sqlite")
    link.symlink_to(path)
    for name in path, link:
        with pytest.raises(JournalError, match="in use by another allocator"):
            Journal(name)
    rig.journal.close()
    Journal(path).close()


def _run_sql(path, statement):
    with closing(sqlite3.connect(path, isolation_level=None)) as db:
        db.execute(statement)


def _replace_bytes(path, old, new):
    assert old in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(old, new))


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda path: path.write_text("id,kind\n" * 40), "damaged or is not a journal"),
        (lambda path: path.write_bytes(path.read_bytes()[:9000]), "damaged"),
        (
            lambda path: path.write_bytes(path.read_bytes()[:8192].ljust(path.stat().st_size, b"\7")),
            "damaged",
        ),
        (lambda path: _replace_bytes(path, b"1234.5", b"1234.6"), "'t' fails its checksum"),
        (lambda path: _run_sql(path, "DELETE FROM meta"), "damaged"),
        (lambda path: _run_sql(path, "DROP TABLE tasks"), "damaged"),
        (lambda path: _run_sql(path, "PRAGMA user_version = 3"), "version 3, newer"),
        (lambda path: _run_sql(path, "PRAGMA application_id = 7"), "some other program"),
    ],
)
def test_a_damaged_or_newer_journal_is_refused_and_left_untouched(rig, path, spoil, message):
    rig.submit(move("t", 1234.5))
    rig.journal.close()
    spoil(path)
    before = {file: file.read_bytes() for file in path.parent.iterdir()}
    with pytest.raises(JournalError, match=message):
        Journal(path)
    assert {file: file.read_bytes() for file in path.parent.iterdir()} == before


def test_a_newer_journal_whose_allocator_was_killed_is_left_untouched_too(rig, path):
    rig.journal._db.execute("PRAGMA user_version = 3")
    copy = killed_copy(path, "newer.sqlite")
    files = copy, Path(f"{copy}-wal")
    before = [file.read_bytes() for file in files]
    with pytest.raises(JournalError, match="newer"):
        Journal(copy)
    assert [file.read_bytes() for file in files] == before


def test_a_sound_journal_that_another_program_has_locked_is_not_called_damaged(rig, path):
    rig.journal.close()
    with closing(sqlite3.connect(path, isolation_level=None)) as other:
        other.execute("PRAGMA locking_mode = EXCLUSIVE")
        other.execute("UPDATE meta SET clock = 1")
        with pytest.raises(JournalError, match="cannot be opened: database is locked"):
            Journal(path)


def test_a_path_that_cannot_hold_a_journal_is_refused(tmp_path):
    (tmp_path / "file").touch()
    for path in tmp_path, tmp_path / "file" / "journal.sqlite":
        with pytest.raises(JournalError, match=str(path)):
            Journal(path)


def test_ids_stay_text(rig):
    ids = ["'); DROP TABLE tasks; --", "007", "7", "7.0", "a\0b", "a", "ü箱"]
    rig.submit(*(move(name, 0, pod_id=name) for name in ids))
    rig.restart()
    assert [event.task for event in rig.dispatcher.get()] == ids


def test_finished_tasks_are_forgotten_after_the_stated_time_so_that_disk_and_memory_stay_flat():
    rig = Rig(A, keep_finished=20)
    rig.submit(move("open", 0, needs=["lift"]))
    sizes = []
    for i in range(120):
        rig.submit(move(f"t{i}", 0, pod_id=f"P{i}"))
        rig.cancel(f"t{i}", force=True) if i % 4 == 0 else rig.say("DONE", f"t{i}")
        rig.wait(1, tick=1)
        if i in (59, 119):
            gc.collect()
            entries = sum(type(thing) is Entry for thing in gc.get_objects())
            sizes.append((entries, rig.journal._db.execute("SELECT count(*) FROM tasks").fetchone()[0]))
    assert sizes[0] == sizes[1]
    assert [rig.state(task) for task in ("t85", "t101", "open")] == ["REJECTED", "DONE", "QUEUED"]
    assert len(rig.lists["a"].recalled) <= 30 / 4


def test_a_journal_of_release_1_0_opens_whole(tmp_path):
    rig = Rig(path=shutil.copy(FIXTURE, tmp_path))
    expected = {
        "done": ("DONE", "a"),
        "failed": ("FAILED", "a"),
        "cancelled": ("CANCELLED", ""),
        "forced": ("CANCELLED", "a"),
        "started": ("STARTED", "a"),
        "cancelling": ("CANCELLING", "b"),
        "pod lost": ("STRANDED", ""),
        "behind": ("QUEUED", ""),
    }
    assert {task: (rig.state(task), rig.event(task).robot) for task in expected} == expected
    assert rig.lists["a"].tasks == (
        Task("started", "replenish", (11, 0), (0, 8), None, 5, 2, ["lift"], "P1", 3),
    )
    assert (len(rig.lists["a"].recalled), rig.lists["b"].recalled) == (1, rig.lists["b"].tickets)
    rig.say("DONE", "started")
    assert rig.state("started") == "DONE"
    rig.journal.close()


def test_a_journal_of_version_2_opens_whole(tmp_path):
    rig = Rig(path=shutil.copy(FIXTURE.with_name("journal-2.sqlite"), tmp_path))
    expected = {
        "stuck": "STRANDED",
        "carried": "STARTED",
        "lost": "CANCELLED",
        "behind": "STRANDED",
        "retried": "QUEUED",
    }
    assert {task: rig.state(task) for task in expected} == expected
    assert "could not take the pod back" in rig.event("stuck").detail
    rig.cancel("carried")
    assert "take the pod back" in rig.event("carried").detail
    rig.journal.close()


def flip(path, share):
    data = bytearray(path.read_bytes())
    data[int(share * (len(data) - 1))] ^= 16
    path.write_bytes(data)


FLIPS = {
    f"a bit at {share:.0%}": lambda log, share=share: flip(log, share) for share in (0, 0.002, 0.1, 0.5, 1)
}
LOG_FAULTS = FLIPS | {
    "left behind": Path.unlink,
    "emptied": lambda log: log.write_bytes(b""),
    "cut short": lambda log: log.write_bytes(log.read_bytes()[:5000]),
}


@pytest.mark.parametrize("spoil", LOG_FAULTS.values(), ids=LOG_FAULTS)
def test_nothing_is_lost_with_the_log_of_a_killed_allocator(rig, path, spoil):
    for i in range(21):
        rig.submit(move(f"t{i}", 10 * i))
    copy = killed_copy(path, "killed.sqlite")
    spoil(Path(f"{copy}-wal"))
    revived = Rig(Robot("c", (0, 0)), path=copy)
    assert len(revived.dispatcher.get()) == 21
    old = [ticket for task_list in rig.published for ticket in task_list.tickets]
    assert revived.lists["c"].tickets[0] > max(old)
    revived.journal.close()


@pytest.mark.parametrize("spoil", LOG_FAULTS.values(), ids=LOG_FAULTS)
def test_writes_that_a_reader_kept_in_the_log_are_missed_with_it(rig, path, spoil):
    with closing(sqlite3.connect(path, isolation_level=None)) as reader:
        reader.execute("BEGIN")
        reader.execute("SELECT * FROM meta").fetchall()
        assert rig.submit(move("t", 0))[0].state.name == "QUEUED"
        whole, spoilt = killed_copy(path, "whole.sqlite"), killed_copy(path, "spoilt.sqlite")
    log = Path(f"{spoilt}-wal")
    spoil(log)
    with pytest.raises(
        JournalError, match=r"lacks its last \d changes.*spoilt.sqlite-wal is (damaged|missing)"
    ):
        Journal(spoilt)
    revived = Rig(path=whole)
    assert revived.state("t") == "ASSIGNED"
    revived.journal.close()
    assert whole.read_bytes()[72:92] == bytes(20)


def test_an_old_log_beside_a_newer_journal_is_refused(rig, path):
    rig.submit(move("t0", 0))
    old = Path(f"{path}-wal").read_bytes()
    rig.submit(move("t1", 100))
    copy = killed_copy(path, "mixed.sqlite")
    Path(f"{copy}-wal").write_bytes(old)
    with pytest.raises(JournalError, match="newer than its log"):
        Journal(copy)


def test_a_journal_emptied_beside_its_log_is_refused(rig, path):
    copy = killed_copy(path, "emptied.sqlite")
    copy.write_bytes(b"")
    with pytest.raises(JournalError, match="is empty, though"):
        Journal(copy)


@pytest.fixture
def killed_version_1(tmp_path):
    """Like release 1.0 before its first checkpoint: everything is in the log."""
    with closing(sqlite3.connect(tmp_path / "running.sqlite", isolation_level=None)) as db:
        db.execute("PRAGMA journal_mode = WAL")
        with closing(sqlite3.connect(f"{FIXTURE.as_uri()}?immutable=1", uri=True)) as released:
            released.backup(db)
        db.execute("UPDATE meta SET runs = runs + 1")
        return killed_copy(tmp_path / "running.sqlite", "killed.sqlite")


def test_a_killed_journal_of_version_1_opens_whole_with_its_log(killed_version_1):
    with closing(Journal(killed_version_1)) as journal:
        assert len(journal.live()) == 5


@pytest.mark.parametrize("fault", LOG_FAULTS)
def test_a_killed_journal_of_version_1_is_refused_without_its_whole_log(killed_version_1, fault):
    LOG_FAULTS[fault](Path(f"{killed_version_1}-wal"))
    with pytest.raises(JournalError, match="lacks its latest tasks"):
        Journal(killed_version_1)


KILL_AT_STATEMENT = """
import os, sqlite3, sys
from opmatsp_ros.dispatch import Journal

def connect(*arguments, connect=sqlite3.connect, **options):
    db = connect(*arguments, **options)
    db.set_trace_callback(lambda sql: sql.startswith(sys.argv[2]) and os.kill(os.getpid(), 9))
    return db

sqlite3.connect = connect
Journal(sys.argv[1])
"""


@pytest.mark.parametrize(("statement", "version"), [("COMMIT", 1), ("PRAGMA wal_checkpoint", 2)])
def test_a_migration_that_is_killed_half_way_leaves_one_version_or_the_other(tmp_path, statement, version):
    path = shutil.copy(FIXTURE, tmp_path)
    assert subprocess.run([sys.executable, "-c", KILL_AT_STATEMENT, path, statement]).returncode == -9
    with closing(sqlite3.connect(f"file:{path}?mode=ro", uri=True)) as db:
        assert db.execute("PRAGMA user_version").fetchone() == (version,)
    with closing(Journal(path)) as journal:
        assert len(journal.live()) == 5
