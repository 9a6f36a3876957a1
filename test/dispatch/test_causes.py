"""Whenever a task does not advance, or a robot gets no work, the true cause is told."""

from dataclasses import replace

import pytest
from support.rig import A, B, Rig, move

from opmatsp_ros.files import open_floor
from opmatsp_ros.model import Robot


@pytest.fixture
def split(tmp_path):
    (tmp_path / "split.map").write_text("type octile\nheight 1\nwidth 21\nmap\n.....@@@@@@@@@@@.....\n")
    return open_floor(map=tmp_path / "split.map")


def test_a_robot_paused_in_mid_task_is_named_by_its_task_by_new_ones_and_by_the_status():
    rig = Rig(A)
    rig.submit(move("t0", 5))
    rig.say("STARTED", "t0")
    rig.paused.add("a")
    rig.wait(3600, tick=2)
    assert rig.submit(move("t1", 5))[0].detail == "waiting for a robot: a is paused"
    assert rig.event("t0").detail == "robot a is paused, and has not moved for 3600 s"
    status = rig.dispatcher.status()
    assert (status.blocked, status.troubled, list(status.task_causes)) == (2, ("a",), ["t0", "t1"])
    assert status.robot_causes == {"a": "is paused, and has not moved for 3600 s"}
    assert rig.warnings == ["robot 'a' is paused, and has not moved for 32 s with task 't0'"]


def test_a_robot_that_moves_or_stands_for_its_handling_time_is_no_concern():
    rig = Rig(A).drive()
    rig.submit(move("t", 5, 80, handling_time=100))
    rig.paused.add("a")
    rig.finish()
    assert (rig.warnings, rig.dispatcher.status().troubled) == ([], ())


def test_a_recall_that_is_not_answered_and_a_task_planned_behind_it_name_the_robot():
    rig = Rig(A)
    rig.submit(move("t0", 5, 100), move("t1", 100))
    rig.cancel("t0")
    rig.wait(70)
    assert rig.dispatcher.status().task_causes["t0"].endswith("robot a has not moved for 70 s")
    assert rig.event("t1").detail == "planned as task 2 of robot a, which has not moved for 70 s"


@pytest.mark.parametrize(("how", "cause"), [("paused", "b is paused"), ("silent", "b is lost")])
def test_a_task_whose_only_fitting_robot_cannot_work_names_that_robot(how, cause):
    rig = Rig(A, replace(B, capabilities=["lift"]))
    getattr(rig, how).add("b")
    rig.wait(6)
    assert rig.submit(move("t", 5, needs=["lift"]))[0].detail == f"waiting for a robot: {cause}"
    assert rig.dispatcher.status().robot_causes["a"] == "lacks what every waiting task needs: lift"


def test_a_robot_that_strays_off_the_map_is_named_until_it_is_back(split):
    rig = Rig(A, floor=split)
    rig.put("a", (40, 0))
    rig.wait(1)
    assert rig.submit(move("t", 1, 2))[0].detail == "waiting for a robot: a at (40, 0) is outside the map"
    assert rig.warnings == ["robot 'a' at (40, 0) is outside the map, so it gets no tasks"]
    rig.wait(5)
    rig.put("a", (1, 0))
    rig.wait(1)
    assert (rig.committed("a"), rig.dispatcher.status().troubled) == (["t"], ())


def test_a_robot_that_is_walled_off_from_the_work_is_named(split):
    rig = Rig(A, Robot("b", (18, 0)), floor=split)
    rig.submit(move("t0", 1, 4), move("t1", 2, 4))
    assert rig.dispatcher.status().robot_causes == {"b": "is walled off from every waiting task"}


def test_a_robot_that_has_never_been_heard_is_named_with_what_the_caller_knows():
    rig = Rig()
    rig.dispatcher.note_unheard({"a": "nobody publishes /a/pose"})
    assert rig.submit(move("t", 1))[0].detail.endswith("a is not heard (nobody publishes /a/pose)")
    assert list(rig.dispatcher.status().robot_causes) == ["a"]


def test_a_task_that_cannot_be_committed_names_the_journal():
    rig = Rig()
    rig.submit(move("t", 1))
    rig.journal._db.execute("PRAGMA query_only = 1")
    rig.robots["a"] = A
    rig.wait(1)
    assert "nothing is committed while the journal in memory cannot be written" in rig.event("t").detail


@pytest.mark.parametrize(
    ("settings", "warning"),
    [
        ({"solver": "ilp", "delay_weight": 1}, "delay_weight has no effect: solver ilp has no delay term"),
        ({"solver": "sta", "travel_weight": 1}, "travel_weight has no effect: solver sta"),
        ({"replan": False, "commit_ahead": 3}, "commit_ahead has no effect: without replan"),
        ({"policy": "sta", "window": 3}, "window has no effect: policy sta"),
    ],
)
def test_a_setting_without_effect_gets_one_warning(settings, warning):
    rig = Rig(**settings)
    rig.dispatcher.settings = replace(rig.dispatcher.settings, retries=5)
    rig.step()
    assert len(rig.warnings) == 1 and rig.warnings[0].startswith(warning)
