"""Robots that say whether they have the pod."""

import pytest
from support.rig import A, B, Rig, move, pick

from opmatsp_ros.model import Robot


@pytest.fixture
def rig(tmp_path):
    """Robot a has lifted the pod of t, and b is idle."""
    rig = Rig(A, B, path=tmp_path / "journal")
    rig.submit(move("t", 5, 60))
    rig.say("STARTED", "t", pod="CARRIED")
    yield rig
    rig.journal.close()


@pytest.mark.parametrize("force", [False, True])
@pytest.mark.parametrize("task", [move("t", 5, 60), pick("t", 5)], ids=["move", "pick"])
def test_a_task_requeued_in_mid_carry_is_begun_again_only_once_its_pod_is_back(task, force):
    rig = Rig(A, Robot("b", (-5, 0))).drive()
    rig.submit(task)
    rig.wait(25)
    rig.requeue("t", force=force)
    rig.submit(move("other", 26))
    run = rig.finish()
    _, out, back = [leg for leg in run.legs if (leg.robot, leg.task) == ("a", "t")][:3]
    assert (out.end, back.destination, back.loaded) == (25, (5, 0), True)
    later = [trip for trip in run.log if trip.task == "t" or trip.robot == "a"]
    assert later and all(trip.start >= back.end for trip in later)


def test_a_report_that_was_overtaken_does_not_take_the_pod_off_the_robot(rig):
    rig.say("STARTED", "t", pod="IN_PLACE")
    assert rig.requeue("t", force=True)[0].state.name == "STRANDED"


def test_a_robot_that_is_forced_off_its_task_gets_nothing_while_it_has_the_pod(rig):
    rig.paused.add("b")
    rig.cancel("t", force=True)
    rig.submit(move("next", 0))
    assert "a still carries the pod of task 't'" in rig.event("next").detail
    rig.say("DROPPED", "t", pod="IN_PLACE")
    assert rig.committed("a") == ["next"]


@pytest.mark.parametrize("state", ["FAILED", "DROPPED"])
def test_a_robot_that_cannot_take_the_pod_back_waits_with_its_task_for_an_operator(rig, state):
    first = rig.ticket("t")
    for _ in range(2):
        rig.say(state, "t", detail="aisle blocked", pod="CARRIED")
    rig.restart()
    rig.submit(move("next", 0))
    rig.wait(300, tick=2)
    event, status = rig.event("t"), rig.dispatcher.status()
    assert (event.state.name, rig.lists["a"].tickets, rig.listed("b")) == ("STRANDED", first[1:], ["next"])
    assert "(aisle blocked); put the pod at (5, 0), then requeue" in event.detail
    assert status.troubled[0] == "a" and "carries the pod of task 't'" in status.robot_causes["a"]
    assert sum("waits for an operator" in warning for warning in rig.warnings) == 1
    rig.requeue("t")
    rig.say(state, "t", first, pod="CARRIED")
    rig.wait(60, tick=2)
    assert rig.state("t") == "ASSIGNED" and rig.ticket("t") != first
    assert "a" not in rig.dispatcher.status().troubled


def test_cancelling_does_not_unload_a_stuck_robot_unless_it_is_forced(rig):
    rig.say("FAILED", "t", pod="CARRIED")
    assert rig.cancel("t")[0].state.name == "STRANDED"
    assert rig.cancel("t", force=True)[0].state.name == "CANCELLED"
    assert (rig.listed("a"), rig.lists["a"].recalled) == ([], ())
    assert rig.submit(pick("later", 5))[0].state.name == "STRANDED"


def test_a_robot_that_gets_stuck_after_a_forced_cancel_is_freed_through_that_task(rig):
    rig.cancel("t", force=True)
    rig.say("FAILED", "t", pod="CARRIED")
    assert rig.lists["a"].recalled and "requeue this task to free the robot" in rig.event("t").detail
    rig.requeue("t")
    assert (rig.state("t"), rig.lists["a"].recalled) == ("CANCELLED", ())


def test_a_stuck_robot_is_relieved_of_its_other_tickets():
    rig = Rig(A, replan=False, window=0)
    rig.submit(move("t0", 0), move("t1", 10))
    rig.say("FAILED", "t0", pod="CARRIED")
    assert rig.lists["a"].recalled == rig.ticket("t1")[1:]


@pytest.mark.parametrize("pod", ["MISPLACED", "UNKNOWN"])
def test_a_pod_that_was_set_down_elsewhere_strands_its_task_and_frees_its_robot(rig, pod):
    rig.say("FAILED", "t", pod=pod)
    rig.submit(move("next", 0))
    assert (rig.state("t"), rig.committed("a"), rig.listed("b")) == ("STRANDED", ["next"], [])
    rig.requeue("t")
    assert rig.committed("b") == ["t"]


def test_forcing_a_task_off_a_lost_robot_says_that_its_pod_is_back(rig):
    rig.silent.add("a")
    rig.wait(6)
    assert rig.event("t").detail == "robot a is lost and has the pod, which belongs at (5, 0)"
    rig.requeue("t", force=True)
    assert rig.committed("b") == ["t"]


@pytest.mark.parametrize(("said", "recalled"), [("IN_PLACE", True), ("UNKNOWN", False)])
def test_word_of_a_lift_after_forcing_recalls_the_next_robot_only_if_that_reports_lifts(said, recalled):
    rig = Rig(A, B)
    rig.submit(move("t", 5))
    first = rig.ticket("t")
    rig.requeue("t", force=True)
    rig.say("STARTED", "t", pod=said)
    rig.say("STARTED", "t", first, pod="CARRIED")
    assert bool(rig.lists["b"].recalled) == recalled
