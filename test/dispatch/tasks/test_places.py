"""Order lines that name one shelf by its place alone."""

from itertools import pairwise

import pytest
from support.rig import A, B, C, Rig, move, pick

from opmatsp_ros.model import Robot, Task

NEAR = Robot("b", (1, 0))


@pytest.mark.parametrize("settings", [{}, {"replan": False}, {"policy": "sta"}], ids=str)
def test_picks_and_replenishments_at_one_place_run_in_turn_whatever_else_differs(settings):
    rig = Rig(Robot("a", (0, 0), capabilities=["cold"]), NEAR, C, **settings).drive()
    rig.submit(
        pick("plain", 5),
        pick("named", 5, pod_id="P"),
        pick("urgent", 5, priority=3),
        pick("cold", 5, needs=["cold"]),
        Task("refill", "replenish", (5.0000001, 0), station=(0, 9)),
    )
    log = rig.finish().log
    assert len(log) == 5 and all(one.finish <= other.start for one, other in pairwise(log))
    assert {task.pod for held in rig.published for task in held.tasks} == {(5, 0), (5.0000001, 0)}


def test_equal_lines_go_oldest_first_and_say_what_they_wait_for():
    rig = Rig(A, NEAR)
    rig.submit(*(pick(name, 5) for name in ("t0", "t1", "t2")))
    assert rig.event("t2").detail == "waiting for an earlier task with the pod at (5, 0): 't0'"
    assert [trip.task for trip in rig.drive().finish().log] == ["t0", "t1", "t2"]


def test_a_line_that_no_robot_can_do_holds_up_no_other():
    rig = Rig(A)
    rig.submit(pick("heavy", 5, needs=["crane"]), pick("light", 5))
    assert rig.committed("a") == ["light"]


def test_a_pod_that_is_moved_to_a_place_takes_its_turn_there():
    rig = Rig(A, B, C)
    rig.submit(move("bring", 5, 99, pod_id="P"), pick("then", 5, pod_id="P"), pick("there", 99))
    rig.say("DONE", "bring")
    assert "'there'" in rig.event("then").detail


def test_moves_from_one_place_do_not_wait_for_each_other_or_for_a_pick():
    rig = Rig(A, NEAR, Robot("c", (2, 0)), policy="sta")
    rig.submit(pick("p", 5), move("m0", 5, 500), move("m1", 5, -500))
    assert {rig.state(task) for task in ("p", "m0", "m1")} == {"ASSIGNED"}


def test_the_turn_outlasts_a_restart(tmp_path):
    rig = Rig(A, NEAR, path=tmp_path / "journal")
    rig.submit(pick("t0", 5), pick("t1", 5))
    rig.restart()
    rig.wait(2)
    assert (rig.state("t0"), rig.state("t1")) == ("ASSIGNED", "QUEUED")
    rig.journal.close()
