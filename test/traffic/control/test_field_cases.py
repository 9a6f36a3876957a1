"""What goes wrong in real fleets, and what is to happen instead."""

import math
from dataclasses import replace

import pytest
from support.graphs import RING, RING_EDGES, lane_floor
from support.rig import move, pick
from support.traffic_rig import TrafficRig, drawn

from opmatsp_ros.dispatch import TaskState
from opmatsp_ros.errors import InputError
from opmatsp_ros.floor.lanes.graph import Details
from opmatsp_ros.floor.open import OpenFloor
from opmatsp_ros.model import Robot
from opmatsp_ros.traffic.control.values import Closure

LOOP = ("a........", ".#######.", ".#######.", "........b")


def own_rig(floor, robots, **options):
    """Each robot's one capability is its name."""
    return TrafficRig(floor, [replace(robot, capabilities=[robot.id]) for robot in robots], **options)


def job(robot, pod, target, **more):
    return move(f"{robot}'s", pod, target, needs=[robot], **more)


@pytest.mark.parametrize(
    ("rows", "of_a", "of_b"),
    [
        (("a.......b", "####.####"), [(0, 0), (8, 0)], [(8, 0), (0, 0)]),
        (("ab.....", "#####.#"), [(0, 0), (1, 0)], [(1, 0), (0, 0)]),
        (("a.b", "#.#", "#.#", "#.#"), [(1, 3), (0, 0)], [(1, 3), (2, 0)]),
    ],
    ids=["head on", "swap", "one dead end"],
)
def test_of_two_robots_in_each_others_way_one_yields(rows, of_a, of_b):
    rig = own_rig(*drawn(*rows))
    rig.submit(job("a", *of_a), job("b", *of_b))
    assert rig.finish().makespan < 35
    assert not rig.warnings


def test_robots_that_cannot_pass_say_who_blocks_whom():
    rig = own_rig(*drawn("a...b"))
    rig.submit(job("a", (0, 0), (4, 0)))
    rig.until(lambda: rig.warnings)
    assert "finds no way to its target (4, 0) past b" in rig.warnings[0]
    assert "past b" in rig.detail("a's") and rig.dispatcher.status().blocked == 1
    rig.wait(60)
    assert len(rig.warnings) == 1 and rig.visited("b") == {(4, 0)}


def test_idle_robots_are_moved_off_a_lane_and_off_a_goal():
    rig = own_rig(*drawn("a..b..c..", "####.####"))
    rig.submit(job("a", (1, 0), (6, 0)))
    assert rig.finish().makespan < 12


def test_a_task_that_comes_for_a_robot_on_its_way_to_park_starts_at_once():
    rig = own_rig(*drawn("a" + "." * 30), parking=[(30, 0)])
    rig.until(lambda: rig.at("a")[0] >= 10)
    since = rig.now
    rig.submit(job("a", (8, 0), (7, 0)))
    # It drives the 2 or 3 m that are released, and then back.
    assert rig.finish().log[0].pickup - since <= 2 + 2 * 3
    rig.until(lambda: rig.at("a") == (30, 0))


def test_a_robot_parks_at_the_nearest_place_that_is_free_and_in_reach():
    rig = own_rig(*drawn("b.a....#.", "......##.", "......#.."), parking=[(0, 0), (8, 0), (5, 2)])
    rig.wait(20)
    assert (rig.at("a"), rig.visited("b")) == ((5, 2), {(0, 0)})


def test_robots_come_to_rest_though_one_parking_place_is_behind_another():
    rig = own_rig(*drawn("a.b", "#.#", "#.#", "#.#"), parking=[(1, 2), (1, 3)])
    rig.wait(60)
    driven = rig.fleet.run().travel
    rig.wait(60)
    assert rig.fleet.run().travel == driven > 0


def test_others_go_round_a_silent_robot_which_keeps_its_release_until_it_is_removed():
    rig = own_rig(*drawn("a...c....", *LOOP[1:]))
    rig.silent.add("c")
    with pytest.raises(InputError, match="not silent"):
        rig.control.remove("c", rig.now)
    rig.wait(6)
    rig.submit(job("a", (1, 0), (7, 0)), job("b", (4, 0), (8, 3)))
    rig.until(lambda: rig.fleet.run().log)
    assert (4, 3) in rig.visited("a") and rig.closest() >= 0.7
    assert "is silent at (4, 0)" in rig.cause("c") and "cut off by robot c" in rig.detail("b's")

    del rig.robots["c"]
    assert rig.control.remove("c", rig.now)
    assert len(rig.finish().log) == 2


def test_others_go_round_a_robot_that_reports_but_does_not_drive():
    rig = own_rig(*drawn("a..c.....", *LOOP[1:]))
    rig.robots["c"]._set_off = lambda now: None
    rig.submit(job("c", (6, 0), (7, 0)), job("a", (1, 0), (8, 0)))
    rig.until(lambda: rig.fleet.run().log)
    assert (4, 3) in rig.visited("a") and "does not drive on" in rig.cause("c")


def test_a_closed_area_is_driven_round_and_its_tasks_say_so_and_resume():
    rig = TrafficRig(*drawn(*LOOP[:3], "........."))
    rig.control.close(Closure("spill", ((2.6, -1), (5.4, 1))))
    rig.wait(1)
    rig.submit(move("inside", (4, 0), (0, 0)), move("beyond", (1, 0), (7, 0)))
    rig.until(lambda: rig.fleet.run().log)
    assert not rig.visited("a") & {(3, 0), (4, 0), (5, 0)}
    (event,) = rig.dispatcher.get(["inside"])
    assert event.state is TaskState.QUEUED and "cut off by closure 'spill'" in event.detail
    assert rig.control.reopen("spill") and not rig.control.reopen("spill")
    assert [trip.task for trip in rig.finish().log] == ["beyond", "inside"]


def test_a_task_says_so_when_only_the_robots_that_could_do_it_are_cut_off():
    rig = own_rig(*drawn("a.......b"))
    rig.control.close(Closure("gate", ((4, -1), (4.2, 1))))
    rig.wait(1)
    rig.submit(job("a", (6, 0), (7, 0)))
    rig.wait(1)
    assert "cut off by closure 'gate'" in rig.detail("a's")


def test_a_robot_gives_up_a_task_that_a_closure_cuts_off_before_it_has_lifted():
    rig = TrafficRig(*drawn("a" + "." * 12))
    rig.submit(move("far", (12, 0), (11, 0)))
    rig.wait(2)
    rig.control.close(Closure("gate", ((9, -1), (9.2, 1))))
    rig.submit(move("near", (1, 0), (2, 0)))
    rig.until(lambda: rig.fleet.run().log)
    assert rig.fleet.run().log[0].task == "near"
    rig.control.reopen("gate")
    assert len(rig.finish().log) == 2


def test_a_laden_robot_waits_at_a_closed_lane_and_one_inside_may_leave():
    rig = own_rig(lane_floor(RING, RING_EDGES), [Robot("a", (0, 0))])
    rig.submit(job("a", (1, 0), (5, 5)))
    rig.wait(4)
    for name, ends in {"south": ((0, 0), (10, 0)), "east": ((10, 5), (10, 0))}.items():
        rig.control.close(Closure(name, ends, is_lane=True))
    rig.wait(20)
    assert rig.at("a")[1] == 0 and "closure 'east'" in rig.detail("a's")
    rig.control.reopen("east")
    assert len(rig.finish().log) == 1


@pytest.mark.parametrize(
    ("closure", "cause"),
    [
        (Closure("x", ((0, 0),)), "2 to 100 corners"),
        (Closure("x", ((0, 0), (math.nan, 1))), "finite"),
        (Closure("x", ((0, 0), (50, 50)), True), "from the nearest lane"),
        (Closure("x", ((0, 0), (0, 0)), True), "no lane leads"),
        (Closure("x", ((4000, 1000), (6000, 2000))), "covers no place"),
    ],
)
def test_a_closure_that_cannot_be_is_refused(closure, cause):
    rig = TrafficRig(lane_floor(RING, RING_EDGES), [Robot("a", (0, 0))])
    with pytest.raises(InputError, match=cause):
        rig.control.close(closure)
    assert not rig.control.closures


def test_a_closure_of_any_size_costs_only_what_lies_on_the_site():
    rig = TrafficRig(OpenFloor(), [Robot("a", (0, 0))])
    rig.control.close(Closure("vast", ((6, 1), (1e11, 1e11))))
    rig.wait(1)
    rig.submit(move("inside", (1, 0), (9, 5)), move("beside", (5, 4), (9, 0)))
    rig.until(lambda: rig.fleet.run().log)
    assert "closure 'vast'" in rig.detail("inside") and not any(x > 5 and y > 0 for x, y in rig.visited("a"))


def test_one_robot_at_a_time_is_in_a_mutex_group_also_at_a_stop_between_its_nodes():
    floor = lane_floor(
        {"A": (0, 0), "B": (4, 0), "C": (10, 0), "D": (14, 0), "E": (7, 5)}, "A>B B>C C>D D>E E>A"
    )
    floor.graph.edge_details[1] = Details(mutex="gate")
    rig = own_rig(floor, [Robot("a", (1, 0)), Robot("b", (0, 0))])
    rig.submit(job("a", (8.3, 0), (14, 0), handling_time=1), job("b", (5.1, 0), (12, 0)))
    while rig.dispatcher.get():
        rig.step()
        assert sum(4 < x < 10 and y == 0 for x, y in map(rig.at, "ab")) < 2 and rig.now < 100


def test_eight_robots_queue_for_a_station_in_a_dead_end_and_none_is_overdue():
    floor, robots = drawn("abcdefgh.", ".........", "####.####", "####.####")
    rig = TrafficRig(floor, robots)
    rig.submit(*(pick(robot.id, robot.position, (4, 3), handling_time=20) for robot in robots))
    rig.wait(15)
    assert sum("waits for" in rig.cause(robot.id) for robot in robots) >= 3
    # Each takes 20 s, and 3 s to get in and as many to get out.
    assert rig.finish().makespan < 8 * 26 + 15
    assert not rig.warnings


def test_a_task_into_a_one_way_dead_end_is_refused_and_nobody_gives_way_into_one():
    floor = lane_floor(RING | {"E": (5, 0), "F": (5, -2)}, "A>E E>B B>C C>D D>A E>F")
    rig = own_rig(floor, [Robot("a", (0, 0)), Robot("b", (5, 0))])
    (refusal,) = rig.submit(job("b", (0, 0), (5, -2)))
    assert refusal.state is TaskState.REJECTED and "one-way dead end" in refusal.detail
    rig.submit(job("a", (1, 0), (10, 5)))
    rig.finish()
    assert min(y for _, y in rig.visited("b")) == 0


def test_no_robot_is_left_wedged_at_a_sharp_one_way_bend():
    nodes = {"A": (0, 0), "B": (8, 0), "C": (0, 3)}
    rig = own_rig(lane_floor(nodes, "A>B B>C C>A"), [Robot("a", (1, 0)), Robot("b", (8, 0))])
    for number, x in enumerate((6.5, 7, 7.3)):
        rig.submit(move(f"t{number}", (x - 1, 0), (x, 0), needs=["a"]))
        rig.finish()
        rig.submit(move(f"u{number}", (0, 3), (8, 0), needs=["b"]))
        rig.finish()
    assert len(rig.fleet.run().log) == 6


def test_nothing_is_released_near_a_robot_that_follows_no_path_and_the_operator_is_told():
    rig = own_rig(*drawn("a" + "." * 12))
    rig.submit(job("a", (1, 0), (12, 0)))
    rig.wait(1)
    rig.strangers["old"] = (8, 0.3)
    rig.wait(20)
    assert max(x for x, _ in rig.visited("a")) <= 7
    assert any("'old' follows no released path" in line for line in rig.warnings)
    assert "cut off by robot old" in rig.detail("a's") and "old" in rig.dispatcher.status().troubled
    rig.strangers["old"] = (8, 9)
    assert len(rig.finish().log) == 1


def test_a_robot_that_is_pushed_onto_anothers_release_gets_none_until_it_is_clear():
    rig = own_rig(*drawn("a......", "...b...", "......."))
    pushed = rig.robots["b"]

    def push(to):
        pushed._position = to
        pushed.paths.observe(to)
        assert pushed.paths.must_stop or not pushed.paths.ahead
        rig.wait(0.2)
        pushed._react(rig.now)

    push((0.4, 0))
    rig.submit(job("a", (1, 0), (6, 0)), job("b", (3, 2), (6, 2)))
    rig.wait(10)
    assert "too near to a" in rig.cause("b") and rig.visited("a") == {(0, 0)} and rig.at("b") == (0.4, 0)
    push((3, 1))
    rig.until(lambda: len(rig.fleet.run().log) == 2)


def test_an_open_floors_roadmap_grows_while_robots_drive_and_a_point_past_its_limit_is_named():
    rig = own_rig(OpenFloor(), [Robot("a", (0, 0)), Robot("b", (3, 0.5)), Robot("c", (0, 2))])
    rig.submit(job("a", (1, 0), (12, 1)))
    rig.wait(3)
    rig.submit(job("b", (40.2, 0.3), (0, 0)))
    assert len(rig.finish().log) == 2
    rig.submit(job("c", (1e6, 0), (0, 0)))
    rig.until(lambda: "off the roadmap" in rig.detail("c's"))
