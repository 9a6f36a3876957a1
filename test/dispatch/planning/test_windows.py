"""When plans are asked for, and when their tasks are committed."""

from dataclasses import replace

import pytest
from support import ROOT
from support.rig import A, B, C, Rig, move

from opmatsp_ros.dispatch import DispatchSettings
from opmatsp_ros.errors import InputError
from opmatsp_ros.model import Robot


def test_a_task_reaches_an_idle_robot_at_once_after_a_short_solve():
    rig = Rig(A, window=30, time_limit=5)
    rig.submit(move("t", 3))
    assert rig.committed("a") == ["t"]
    assert [request.time_limit for request in rig.requests] == [0.05]


def test_tasks_for_a_busy_fleet_are_gathered_for_a_whole_window():
    rig = Rig(A, window=3, time_limit=2)
    rig.submit(move("long", 0, 100))
    rig.submit(move("t1", 100))
    rig.wait(2.5)
    rig.submit(move("t2", 110))
    assert len(rig.requests) == 1
    rig.wait(0.5)
    assert [task.id for task in rig.requests[1].problem.tasks] == ["t1", "t2"]
    assert rig.requests[1].time_limit == 2


def test_without_close_early_an_idle_robot_waits_for_the_window():
    rig = Rig(A, window=2, close_early=False)
    rig.submit(move("t", 3))
    rig.wait(1.5)
    assert rig.listed("a") == []
    rig.wait(0.5)
    assert rig.committed("a") == ["t"]


def test_the_solver_sees_a_robot_where_and_when_its_committed_work_ends():
    rig = Rig(Robot("a", (0, 0), speed=2)).drive()
    rig.submit(move("first", 4, 20, handling_time=3))
    rig.submit(move("second", 30))
    rig.wait(1)
    (robot,) = rig.requests[-1].problem.robots
    assert (robot.position, robot.ready_in) == ((20, 0), pytest.approx(20 / 2 + 3 - 1))


def test_the_last_plan_is_the_start_of_the_next():
    rig = Rig(A)
    rig.submit(move("t0", 0), move("t1", 10), move("t2", 20))
    rig.submit(move("t3", 30))
    rig.wait(1)
    assert rig.requests[-1].initial_routes == {"a": ["t1", "t2"]}


def test_the_next_task_is_committed_just_before_it_is_needed_so_no_time_is_lost():
    rig = Rig(A).drive()
    rig.submit(move("t0", 0), move("t1", 10), move("t2", 20))
    rig.wait(8.5)
    assert (rig.committed("a"), rig.listed("a")) == (["t0"], ["t0", "t1", "t2"])
    rig.wait(0.5)
    assert rig.committed("a") == ["t0", "t1"]
    assert rig.finish().makespan == 30


def test_in_the_papers_mode_a_full_window_is_committed_whole_and_never_cut_short():
    rig = Rig(A, replan=False, window=2, list_limit=2)
    rig.submit(*(move(f"t{i}", 10 * i) for i in range(4)))
    rig.wait(1.5)
    assert not rig.requests
    rig.wait(0.5)
    assert rig.committed("a") == ["t0", "t1", "t2", "t3"]


def test_a_list_is_capped_and_is_published_only_when_it_changes():
    rig = Rig(A, list_limit=3).drive()
    rig.submit(*(move(f"t{i}", 50 * i, 50 * i + 50) for i in range(6)))
    count = len(rig.published)
    rig.wait(30)
    assert rig.listed("a") == ["t0", "t1", "t2"]
    assert len(rig.requests) > 1
    assert len(rig.published) == count


def test_an_idle_robot_does_not_wait_for_a_long_solve():
    rig = Rig(A, time_limit=30)
    rig.submit(move("t0", 0, 100))
    rig.answering = False
    rig.submit(move("t1", 100), move("t2", 110))
    rig.wait(1)
    slow = rig.requests[-1]
    rig.robots["b"] = B
    rig.step()
    assert (slow.time_limit, rig.requests[-1].time_limit) == (30, 0.05)
    rig.dispatcher.resolve(slow, [], rig.now)
    assert not rig.dispatcher.status().fallback
    rig.answer({"b": ["t1", "t2"]})
    assert rig.committed("b") == ["t1"]


def test_tasks_wait_for_the_first_robot_and_say_so():
    rig = Rig()
    (answer,) = rig.submit(move("t", 5))
    rig.wait(10)
    assert (answer.state.name, answer.detail) == ("QUEUED", "waiting for a robot: there is no robot")
    assert not rig.requests
    rig.robots["a"] = A
    rig.step()
    assert rig.committed("a") == ["t"]


def test_spare_robots_stay_idle_with_empty_lists():
    rig = Rig(A, B, C)
    rig.wait(5)
    assert not rig.requests
    rig.submit(move("t", 101))
    assert [rig.listed(robot) for robot in "abc"] == [[], ["t"], []]


def test_a_backlog_for_one_kind_of_robot_does_not_keep_other_tasks_out_of_a_capped_plan():
    rig = Rig(replace(A, capabilities=["lift"]), B, plan_limit=4)
    rig.submit(*(move(f"heavy{i}", i, needs=["lift"]) for i in range(20)), move("light", 100))
    assert len(rig.requests[0].problem.tasks) == 4
    assert rig.committed("b") == ["light"]


def test_tasks_beyond_the_plan_limit_are_done_too():
    rig = Rig(A, plan_limit=2).drive()
    rig.submit(*(move(f"t{i}", 10 * i) for i in range(7)))
    assert len(rig.finish().log) == 7


def test_new_settings_apply_to_the_queue_that_is_waiting():
    rig = Rig(A)
    rig.submit(move("t0", 0, 100), move("t1", 100))
    rig.dispatcher.settings = replace(
        rig.dispatcher.settings, solver="exact", time_limit=3, makespan_weight=2
    )
    rig.wait(1.5)
    request = rig.requests[-1]
    assert (request.solver, request.time_limit, request.weights) == ("exact", 3, (0, 2, 0))


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("window", -1),
        ("window", float("nan")),
        ("window", "2"),
        ("time_limit", 0),
        ("time_limit", float("inf")),
        ("solver", "best"),
        ("solver", None),
        ("replan", "false"),
        ("delay_weight", -1),
        ("robot_timeout", 0),
        ("overdue_factor", 0.5),
        ("retries", -1),
        ("queue_limit", 0),
        ("plan_limit", 10**6),
        ("list_limit", 1.5),
        ("keep_finished", 0),
    ],
)
def test_a_bad_setting_is_refused_by_name(name, value):
    with pytest.raises(InputError, match=name):
        replace(DispatchSettings(), **{name: value})


def test_the_manual_gives_every_settings_default():
    manual = (ROOT / "docs" / "fleet.md").read_text(encoding="utf-8")
    for name, value in vars(DispatchSettings()).items():
        assert f"| `{name}` | {str(value).lower().removesuffix('.0')} |" in manual
