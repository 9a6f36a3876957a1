import pytest
from support.rig import A, Rig, move

from opmatsp_ros.dispatch import DispatchSettings, Follower, PodState, TaskList
from opmatsp_ros.model import Problem, Robot
from opmatsp_ros.sim.simulate import run_allocator


def on_its_way(pod="IN_PLACE", **options):
    """Robot a has set off for a far task when one comes that lies at its feet."""
    rig = Rig(A, **options)
    rig.submit(move("far", 80))
    rig.wait(1.5)
    rig.say("STARTED", "far", pod=pod)
    rig.submit(move("near", 1, 2))
    rig.wait(2)
    return rig


def test_a_robot_that_accepts_takes_the_better_task_and_the_other_has_not_failed():
    rig = on_its_way(retries=0)
    assert rig.lists["a"].diverted == rig.lists["a"].tickets and not rig.lists["a"].recalled
    rig.say("DROPPED", "far", pod="IN_PLACE")
    assert (rig.committed("a"), rig.listed("a")) == (["near"], ["near", "far"])
    assert (rig.state("far"), rig.event("far").detail) == ("QUEUED", "")


def test_a_robot_that_has_begun_to_lift_declines_and_keeps_its_task():
    rig = on_its_way()
    rig.say("STARTED", "far", pod="CARRIED")
    rig.wait(2)
    assert not rig.lists["a"].diverted and rig.listed("a") == ["far", "near"]
    rig.say("DONE", "far")
    assert rig.history("far") == ["QUEUED", "ASSIGNED", "STARTED", "DONE"]


@pytest.mark.parametrize(
    "options", [{"pod": "UNKNOWN"}, {"divert": False}, {"replan": False}, {"policy": "sta"}]
)
def test_no_offer_goes_to_a_robot_that_reports_no_lifts_or_where_it_is_not_wanted(options):
    assert not any(task_list.diverted for task_list in on_its_way(**options).published)


def test_no_robot_is_turned_for_a_task_that_is_barely_better():
    rig = Rig(A)
    rig.submit(move("first", 20, 0))
    rig.say("STARTED", "first", pod="IN_PLACE")
    rig.submit(move("second", -19.9, 0))
    rig.wait(2)
    assert not any(task_list.diverted for task_list in rig.published)


def test_an_offer_outlasts_a_restart_and_a_cancellation_wins_over_it(tmp_path):
    rig = on_its_way(path=tmp_path / "journal", retries=0)
    rig.restart()
    assert rig.lists["a"].diverted
    rig.cancel("far")
    rig.say("DROPPED", "far", pod="IN_PLACE")
    assert rig.state("far") == "CANCELLED"


@pytest.mark.parametrize(
    ("lifts", "lifted", "recalled"), [(True, False, True), (True, True, False), (False, False, False)]
)
def test_a_follower_takes_an_offer_only_while_it_knows_the_pod_to_be_in_its_place(lifts, lifted, recalled):
    follower, tasks = Follower("a", reports_lifts=lifts), (move("t", 5),)
    follower.receive(TaskList("a", "e", 1, tasks, (7,)))
    follower.begin()
    if lifted:
        follower.report_pod(PodState.CARRIED)
    follower.receive(TaskList("a", "e", 2, tasks, (7,), diverted=(7,)))
    assert follower.recalled is recalled


def test_in_a_simulation_it_saves_the_way_back():
    problem = Problem([Robot("a", (0, 0))], [move("far", 80, 81), move("near", 10, 11, release=5)])
    kept, turned = (run_allocator(problem, DispatchSettings(divert=divert)) for divert in (False, True))
    assert (kept.travel, turned.travel) == (80 + 71, pytest.approx(79))
    assert sorted(trip.task for trip in turned.log) == ["far", "near"]
