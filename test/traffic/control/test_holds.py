"""An operator stops a robot where it is."""

import random

import pytest
from support.rig import move
from support.traffic_rig import TrafficRig, drawn

from opmatsp_ros.dispatch import TaskState
from opmatsp_ros.errors import InputError

RING = ("a.........", ".########.", "b.........")


def test_a_held_robot_stands_with_its_pod_through_a_restart_and_the_others_go_round(tmp_path):
    rig = TrafficRig(*drawn(*RING), folder=tmp_path)
    rig.submit(move("carried", (1, 0), (8, 0)))
    rig.until(lambda: rig.at("a")[0] > 3.3)
    rig.control.hold("a")
    released = rig.robots["a"].paths.release.waypoints[-1].point
    rig.wait(3)
    # A simulated robot brakes until its next waypoint.
    assert rig.at("a") == (4, 0) and released == (5, 0)
    rig.submit(move("beyond", (0, 0), (6, 0)))
    rig.restart()
    rig.until(lambda: rig.dispatcher.get(["beyond"])[0].state is TaskState.DONE)
    rig.wait(60)
    assert rig.at("a") == (4, 0) and (9, 1) in rig.visited("b")
    assert rig.dispatcher.get(["carried"])[0].state is TaskState.STARTED
    assert "is held by an operator" in rig.detail("carried") and not rig.dispatcher.status().troubled
    rig.control.hold("a", False)
    assert [trip.robot for trip in rig.finish().log] == ["a", "b"]


def test_a_task_whose_pod_it_has_not_lifted_goes_to_another():
    rig = TrafficRig(*drawn(*RING))
    rig.submit(move("t", (8, 0), (9, 1)))
    rig.until(lambda: rig.at("a")[0] > 1)
    rig.control.hold("a")
    assert [trip.robot for trip in rig.finish().log] == ["b"]


def test_only_a_robot_under_control_can_be_held_and_removing_one_ends_its_hold():
    rig = TrafficRig(*drawn(*RING))
    with pytest.raises(InputError, match="'c' is unknown, or follows no released"):
        rig.control.hold("c")
    rig.control.hold("a")
    rig.silent.add("a")
    rig.wait(7)
    assert "is silent" in rig.cause("a")
    assert rig.control.remove("a", rig.now) and rig.control.held == ()


@pytest.mark.parametrize("seed", range(3))
def test_holds_at_random_moments_cost_no_task_and_no_clearance(seed, tmp_path):
    rng, rows = random.Random(seed), ("a...b...c", ".###.###.", "d.......e")
    places = [(x, y) for y, row in enumerate(rows) for x, cell in enumerate(row) if cell != "#"]
    rig = TrafficRig(*drawn(*rows), folder=tmp_path, faults=0.2, seed=seed)
    rig.submit(
        *(move(f"t{i}", rng.choice(places), rng.choice(places), handling_time=i % 3) for i in range(12))
    )
    rig.wait(5)
    for _ in range(15):
        rig.control.hold(robot := rng.choice("abcde"), robot not in rig.control.held)
        rig.wait(rng.uniform(0.1, 4))
    for robot in rig.control.held:
        rig.control.hold(robot, False)
    assert sorted(trip.task for trip in rig.finish(600).log) == sorted(f"t{i}" for i in range(12))
