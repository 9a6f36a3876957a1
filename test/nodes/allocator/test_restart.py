"""The journal, seen from outside: killed nodes, second allocators and zones."""

import json
import resource
from pathlib import Path

from diagnostic_msgs.msg import DiagnosticStatus
from support.live_zone import Event, Report, Zone, ids, move

from opmatsp_ros.dispatch import Journal


def test_a_killed_allocator_resumes_from_its_default_journal_which_no_other_may_open(ros):
    zone, other = Zone(ros, "/site/east"), Zone(ros, "/site/west")
    zone.start()
    other.start()
    zone.add_robot("r")
    other.add_robot("r")
    zone.submit(move("a"), move("b", pod=(2, 0)), move("c", pod=(3, 0)))
    other.submit(move("a", target=(0, 90)))
    before = zone.list_of("r", lambda held: held.committed and len(held.tasks) == 3)
    zone.report(before, Report.STARTED)
    zone.until_state(ids(before)[0], Event.STARTED)
    journal = Path(ros.env["ROS_HOME"], "opmatsp_ros/site/east/journal.sqlite3")
    assert zone.health()["journal"] == str(journal)

    second = ros.start("allocator", "-r", "__ns:=/site/east", "-r", "__node:=second")
    assert second.wait() == 2
    assert second.log.count("\n") == 1 and "in use by another allocator" in second.log

    zone.report(before, Report.STARTED)
    zone.allocator.kill()
    zone.report(before, Report.DONE)  # Nobody hears this one.
    zone.start()
    after = zone.list_of("r", lambda held: held.revision > before.revision)
    assert (after.epoch, ids(after)[0], after.tickets) == (before.epoch, ids(before)[0], before.tickets)
    ros.until(lambda: zone.report(before, Report.DONE) or before.tickets[0] not in zone.list_of("r").tickets)
    assert sorted(ids(zone.list_of("r", lambda held: len(held.tasks) == 2))) == sorted(ids(before)[1:])

    untouched = other.list_of("r", lambda held: held.committed)
    assert [task.target.y for task in untouched.tasks] == [90] and untouched.epoch != before.epoch
    assert [event.task for event in other.get()] == ["a"]


def test_every_task_is_done_once_though_allocator_and_solver_are_killed_in_mid_run(ros, tmp_path):
    def done():
        return len({event.task for event in zone.events if event.state == Event.DONE})

    def start_both():
        settings = {"solver_services": ["assign_tasks"], "time_limit": 0.02, "solver_grace": 0.3}
        patience = {"robot_timeout": 1000, "overdue_grace": 1e6}
        solver = ros.start("solver", workers=1, threads=1)
        return solver, zone.start(journal=journal, use_sim_time=True, **settings, **patience)

    journal, result = tmp_path / "scratch.sqlite3", tmp_path / "result.json"
    zone = Zone(ros)
    solver, allocator = start_both()
    fleet = ros.start(
        "mock_fleet",
        robot_count=6,
        task_count=60,
        load=1.5,
        speedup=150,
        scratch_journal=journal,
        result=result,
    )
    ros.until(lambda: done() >= 10)
    solver.kill()
    allocator.kill()
    killed_at = done()
    assert killed_at < 60
    _, allocator = start_both()
    ros.until(lambda: fleet.returncode is not None)

    assert fleet.returncode == 0
    log = json.loads(result.read_text())["allocator"]["log"]
    assert sorted(trip["task"] for trip in log) == sorted(f"t{i}" for i in range(60))
    assert allocator.interrupt() == 0
    stored = Journal(journal)
    assert [stored.find(f"t{i}").outcome.name for i in range(60)] == ["DONE"] * 60
    stored.close()


def test_nothing_is_acknowledged_while_the_disk_is_full(ros, tmp_path):
    zone = Zone(ros)
    allocator = zone.start(journal=tmp_path / "journal", policy="sta")
    zone.submit(move("stored"))
    before = resource.prlimit(allocator.pid, resource.RLIMIT_FSIZE)
    # Room for the node's log, but not for the pages of one transaction.
    resource.prlimit(allocator.pid, resource.RLIMIT_FSIZE, (4096, before[1]))
    (answer,) = zone.submit(move("unstored"))
    assert answer.state == Event.REJECTED and "could not be stored" in answer.detail
    zone.add_robot("r")
    assert not zone.list_of("r").tasks
    assert "journal" in zone.health(lambda values: values["level"] == DiagnosticStatus.ERROR)["message"]

    resource.prlimit(allocator.pid, resource.RLIMIT_FSIZE, before)
    assert ids(zone.list_of("r", lambda held: held.committed)) == ["stored"]
    assert zone.submit(move("unstored"))[0].state == Event.QUEUED


def test_a_damaged_journal_is_refused_in_one_line_and_left_as_it_is(ros, tmp_path):
    journal = tmp_path / "journal.sqlite3"
    journal.write_bytes(b"not a database" * 100)
    allocator = ros.start("allocator", journal=journal)
    assert allocator.wait() == 2
    assert allocator.log.count("\n") == 1 and "damaged" in allocator.log
    assert journal.read_bytes() == b"not a database" * 100
