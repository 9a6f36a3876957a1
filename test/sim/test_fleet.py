"""The simulated robots."""

import pytest
from support.rig import move

from opmatsp_ros.dispatch import TaskList
from opmatsp_ros.files import open_floor
from opmatsp_ros.model import Problem, Robot, Task
from opmatsp_ros.sim.fleet import SimulatedFleet

PICK = Task("pick", "pick", (4, 0), station=(4, 6), handling_time=5)


def started(robot, *tasks, **floor):
    fleet = SimulatedFleet(Problem([robot], tasks, **floor))
    fleet.release(0)
    fleet.receive(TaskList(robot.id, "e", 1, tasks, tuple(range(len(tasks)))), 0)
    return fleet


def test_a_pick_goes_to_the_station_waits_there_and_comes_back():
    fleet = started(Robot("a", (0, 0), speed=2), PICK)
    places = [fleet.robots(now)[0].position for now in (1, 3, 7, 11, 20)]
    assert places == [(2, 0), (4, 2), (4, 6), (4, 4), (4, 0)]


def test_times_are_exact_however_seldom_the_fleet_is_advanced():
    fleet = started(Robot("a", (0, 0), speed=2, ready_in=1), PICK, move("next", 6))
    assert (fleet.robots(0.25)[0].ready_in, fleet.finished) == (0.75, False)
    fleet.advance(1000)
    run = fleet.run()
    assert [(trip.start, trip.finish) for trip in run.log] == [(1, 14), (14, 20)]
    assert (run.travel, run.sum_of_cost, run.makespan, run.mean_flow, fleet.finished) == (6, 28, 20, 17, True)


def test_a_recalled_robot_stops_where_it_is():
    fleet = started(Robot("a", (0, 0)), PICK)
    fleet.receive(TaskList("a", "e", 2, (PICK,), (0,), (0,)), 3)
    assert fleet.advance(50)[-1].state.name == "DROPPED"
    assert (fleet.robots(50)[0].position, fleet.run().travel, fleet.run().unfinished) == (
        (3, 0),
        3,
        ("pick",),
    )


def test_on_a_map_it_drives_round_walls_and_fails_what_it_cannot_reach(tmp_path):
    (tmp_path / "u.map").write_text("type octile\nheight 3\nwidth 5\nmap\n.@.@.\n.@.@.\n...@.\n")
    floor = open_floor("manhattan", str(tmp_path / "u.map"), 0.0, "")
    fleet = started(Robot("a", (0, 0)), move("beyond", (4, 0), (4, 1)), move("round", 2, (2, 1)), floor=floor)
    assert fleet.robots(3)[0].position == (1, 2)
    assert [report.state.name for report in fleet.advance(7)] == ["FAILED", "DONE"]
    assert fleet.finished


def test_each_task_is_released_once_at_its_time_with_its_pod_where_it_will_be():
    late, early = move("late", 0, 5, pod_id="P", release=9), move("early", 0, 20, pod_id="P", release=2)
    fleet = SimulatedFleet(Problem([Robot("a", (0, 0))], [late, early]))
    assert [fleet.release(now) for now in (1.9, 2, 0, 8)] == [[], [early], [], []]
    assert fleet.release(9)[0].pod == pytest.approx((20, 0))
