"""The robot's side of the protocol."""

import shutil

import pytest
from support import FIXTURES
from support.rig import move

from opmatsp_ros import Task
from opmatsp_ros.dispatch import Follower, PodState, Report, ReportState, TaskList
from opmatsp_ros.errors import InputError

TASKS = move("t0", 0), move("t1", 10), move("t2", 20)


def listing(revision, tasks=TASKS, tickets=(7, 8), recalled=(), epoch="e"):
    return TaskList("a", epoch, revision, tasks, tickets, recalled)


def said(follower, now):
    return [(report.state.name, report.task, report.ticket) for report in follower.reports(now)]


@pytest.fixture
def follower(tmp_path):
    follower = Follower("a", tmp_path / "new" / "a.json")
    follower.receive(listing(5))
    return follower


def test_only_committed_tasks_are_begun_one_at_a_time_and_once(follower):
    for ticket, task in (7, TASKS[0]), (8, TASKS[1]):
        assert follower.begin() == (ticket, task)
        assert follower.begin() is None
        follower.end(ReportState.DONE)
    follower.receive(listing(6))
    assert follower.begin() is None


def test_a_final_report_is_repeated_until_its_ticket_leaves_the_list(follower):
    follower.begin()
    assert said(follower, 0) == [("STARTED", "t0", 7)]
    follower.end(ReportState.FAILED, "blocked")
    failed = [("FAILED", "t0", 7)]
    assert [said(follower, now) for now in (0.1, 0.6, 1.2, -50)] == [failed, [], failed, failed]
    follower.receive(listing(6, TASKS[1:], (8,)))
    assert said(follower, 10) == []


def test_older_lists_and_other_robots_lists_are_ignored_but_a_new_epoch_is_not(follower):
    follower.begin()
    follower.receive(listing(4, (), ()))
    follower.receive(TaskList("b", "e", 9))
    assert not follower.recalled
    follower.receive(listing(1, (), (), epoch="new"))
    assert follower.recalled


def test_a_recalled_ticket_that_was_not_begun_is_dropped_unasked_even_if_never_seen(follower):
    follower.receive(listing(6, recalled=(3, 7)))
    assert said(follower, 0) == [("DROPPED", "", 3), ("DROPPED", "t0", 7)]
    assert follower.begin().ticket == 8


def test_a_recalled_job_is_answered_only_when_the_robot_has_stopped(follower):
    follower.begin()
    follower.receive(listing(6, recalled=(7,)))
    assert (follower.recalled, said(follower, 0)) == (True, [("STARTED", "t0", 7)])
    follower.end(ReportState.DROPPED)
    assert said(follower, 1) == [("STARTED", "t0", 7), ("DROPPED", "t0", 7)]


def test_a_task_done_before_its_forced_recall_is_still_reported_done(follower):
    follower.begin()
    follower.end(ReportState.DONE)
    follower.receive(listing(6, (), (), recalled=(7,)))
    assert said(follower, 0) == [("DONE", "t0", 7)]


def test_finished_tickets_outlast_a_restart(follower, tmp_path):
    follower.begin()
    follower.end(ReportState.DONE)
    again = Follower("a", tmp_path / "new" / "a.json")
    again.receive(listing(5))
    assert said(again, 0) == [("DONE", "t0", 7)]
    assert again.begin().ticket == 8


def test_no_listed_ticket_is_forgotten_however_many_are_finished():
    follower = Follower("a")
    follower.receive(listing(1, tuple(move(f"t{i}", i) for i in range(150)), tuple(range(150))))
    for ticket in range(150):
        assert follower.begin().ticket == ticket
        follower.end(ReportState.DONE)
    assert (follower.begin(), len(follower.reports(0))) == (None, 150)


@pytest.mark.parametrize(
    "text", ["", "[]", '{"version": 3, "finished": [], "lifted": null}', '{"version": 1, "finished": [[1]]}']
)
def test_a_memory_that_cannot_be_read_is_refused(tmp_path, text):
    (tmp_path / "a.json").write_text(text)
    with pytest.raises(InputError, match="cannot be read"):
        Follower("a", tmp_path / "a.json")


def test_only_a_job_under_way_can_end(follower):
    with pytest.raises(InputError, match="under way"):
        follower.end(ReportState.DONE)


def test_the_ticket_file_of_release_1_0_still_keeps_a_task_from_being_repeated(tmp_path):
    memory = shutil.copy(FIXTURES / "tickets-1.0.json", tmp_path)
    follower = Follower("r", memory)
    follower.receive(TaskList("r", "epoch", 1, (Task("t1", "move", (0, 0), target=(1, 1)),), (7,)))
    assert follower.begin() is None
    assert follower.reports(0.0) == [Report("r", "t1", 7, ReportState.DONE, "all well")]


def test_a_follower_says_nothing_of_the_pod_unless_it_has_promised_to(follower):
    follower.receive(listing(6, recalled=(8,)))
    follower.begin()
    assert {report.pod for report in follower.reports(0)} == {PodState.UNKNOWN}
    with pytest.raises(InputError, match="reports_lifts"):
        follower.report_pod(PodState.CARRIED)


def test_each_change_of_the_pod_is_reported_at_once_and_the_final_report_says_where_it_is():
    follower = Follower("a", reports_lifts=True)
    follower.receive(listing(5))
    follower.begin()
    heard = follower.reports(0)
    for pod in PodState.CARRIED, PodState.MISPLACED:
        follower.report_pod(pod)
        heard += follower.reports(0)
    follower.end(ReportState.FAILED)
    assert [(report.state.name, report.pod.name) for report in heard + follower.reports(0)] == [
        ("STARTED", "IN_PLACE"),
        ("STARTED", "CARRIED"),
        ("STARTED", "MISPLACED"),
        ("FAILED", "MISPLACED"),
    ]


def test_a_robot_left_with_a_pod_still_waits_after_a_restart(tmp_path):
    before = Follower("a", tmp_path / "a.json", reports_lifts=True)
    before.receive(listing(5))
    before.begin()
    before.report_pod(PodState.CARRIED)
    before.end(ReportState.FAILED)
    after = Follower("a", tmp_path / "a.json", reports_lifts=True)
    after.receive(listing(5))
    assert after.begin() is None
    after.receive(listing(6, TASKS[1:], (8,)))
    assert (after.begin().ticket, after.carrying) == (8, False)


def test_a_ticket_file_of_version_2_still_tells_a_robot_that_it_has_a_pod(tmp_path):
    memory = shutil.copy(FIXTURES / "tickets-2.json", tmp_path)
    follower = Follower("a", memory, reports_lifts=True)
    follower.receive(listing(5))
    assert (follower.begin(), follower.carrying) == ((8, TASKS[1]), True)
    assert follower.reports(0)[0] == Report("a", "t0", 7, ReportState.FAILED, "blocked", PodState.IN_PLACE)
