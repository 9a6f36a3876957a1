import math
from dataclasses import replace

import numpy as np
import pytest
from support import brute_force
from support.graphs import RING, RING_EDGES, lane_floor
from support.strategies import ALL_WEIGHTS
from support.timed_paths import drawn, position, random_traffic, sampled_gap

from opmatsp_ros import InputError, Problem, Robot, Task, load, solve
from opmatsp_ros.errors import NoPathsError
from opmatsp_ros.floor.lanes.floor import LaneFloor
from opmatsp_ros.floor.lanes.graph import Details
from opmatsp_ros.floor.lanes.lanes import length_of
from opmatsp_ros.traffic.planning import site
from opmatsp_ros.traffic.planning.effort import Search
from opmatsp_ros.traffic.planning.state import NONE


def planned(problem, iterations=100_000, **more):
    return solve(problem, traffic=True, iterations=iterations, **{"weights": (0, 1)} | more)


def own(robot, pod, target, **more):
    """A move that only this robot may take."""
    return Task(robot, "move", pod, target=target, needs=[robot], **more)


def robots(**places):
    return [Robot(name, place, capabilities=[name]) for name, place in places.items()]


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("kind", ["open", "cells", "map", "lanes"])
def test_on_any_floor_robots_keep_their_clearance_and_the_figures_are_those_of_the_paths(kind, seed):
    problem, weights = random_traffic(kind, seed), ALL_WEIGHTS[seed % len(ALL_WEIGHTS)]
    plan = planned(problem, 30_000, weights=weights, seed=seed)
    assert sorted(task for route in plan.routes.values() for task in route) == [
        task.id for task in problem.tasks if task.id not in plan.unassigned
    ]
    assert sampled_gap(list(plan.paths.values())) >= problem.clearance - 1e-6
    assert plan.sum_of_cost == pytest.approx(
        sum(length_of(np.array(path)[:, 1:]) for path in plan.paths.values())
    )
    assert plan.makespan == max(row["finish"] for row in plan.rows())
    free = brute_force.terms(problem, plan.routes)
    assert all(a >= b - 1e-6 for a, b in zip((plan.travel, plan.makespan, plan.delay), free, strict=True))
    assert plan.lower_bound <= np.dot(weights, free[: len(weights)]) + 1e-6


def test_two_robots_swap_places_in_a_corridor_with_one_bay():
    floor = drawn(".......", "@@@.@@@")
    plan = planned(
        Problem(robots(a=(0, 0), b=(6, 0)), [own("a", (0, 0), (6, 0)), own("b", (6, 0), (0, 0))], floor)
    )
    # One goes into the bay and out again.
    assert plan.makespan == 8


def test_on_a_benchmarks_map_times_are_whole_and_robots_may_follow_and_rotate():
    corners = [(0, 0), (1, 0), (1, 1), (0, 1)]
    fleet = robots(**dict(zip("abc", corners, strict=False)))
    tasks = [own(robot.id, corners[i], corners[i + 1], handling_time=2) for i, robot in enumerate(fleet)]
    plan = planned(Problem(fleet, tasks, drawn("..", "..")))
    assert (plan.makespan, plan.optimal) == (3, True)
    assert all(value % 1 == 0 for path in plan.paths.values() for point in path for value in point)


def test_robots_without_work_get_out_of_a_dead_end_and_stay_on_the_floor():
    floor = drawn("...@@@@", ".......", "...@@@@")
    plan = planned(Problem(robots(a=(0, 1), b=(6, 1), c=(4, 1)), [own("a", (6, 1), (0, 0))], floor))
    assert plan.routes == {"a": ["a"], "b": [], "c": []}
    assert plan.travel >= 6 + 5 + 3
    assert sampled_gap(list(plan.paths.values())) >= 0.7


def test_an_idle_robot_on_a_one_way_ring_is_pushed_on_ahead():
    plan = planned(Problem(robots(a="A", b="B"), [own("a", "A", "D")], lane_floor(RING, RING_EDGES)))
    assert plan.makespan == pytest.approx(25)
    assert length_of(np.array(plan.paths["b"])[:, 1:]) > 15


def test_eight_robots_queue_for_a_station_in_a_dead_end_without_shutting_anyone_in():
    floor = drawn("@@@@.@@@@", "@@@@.@@@@", ".........", ".........", ".........")
    fleet = robots(**{f"r{x}": (x, 4) for x in range(8)})
    tasks = [Task(r.id, "pick", r.position, station=(4, 0), handling_time=5, needs=[r.id]) for r in fleet]
    # Each blocks the dead end for its handling, and for the five moves from its mouth and back to beside it.
    assert 8 * 5 < planned(Problem(fleet, tasks, floor)).makespan <= 8 * (5 + 5) + 12


def test_speed_limits_and_a_mutex_group_set_the_times():
    graph = lane_floor({"A": (0, 0), "B": (6, 0), "C": (0, 9), "D": (6, 9)}, "A=B C=D").graph
    problem = Problem(robots(a="A", c="C"), [own("a", "A", "B"), own("c", "C", "D")], LaneFloor(graph))
    assert planned(problem).makespan == pytest.approx(6)
    slow = replace(graph, speed_limits=np.array([0.5, 9, 9, 9]), speed_shares=np.array([1, 1, 0.75, 1]))
    finishes = [row["finish"] for row in planned(replace(problem, floor=LaneFloor(slow))).rows()]
    assert finishes == pytest.approx([12, 8])
    locked = replace(graph, edge_details={edge: Details(mutex="bridge") for edge in range(4)})
    assert planned(replace(problem, floor=LaneFloor(locked))).makespan == pytest.approx(12)


def test_a_robot_that_is_not_ready_stands_and_is_driven_round():
    fleet = [Robot("a", (0, 0)), Robot("late", (2, 0), ready_in=100)]
    plan = planned(Problem(fleet, [Task("t", "move", (0, 0), target=(4, 0))]))
    assert plan.makespan == 6
    assert position(plan.paths["late"], [0, 50, 100]).tolist() == [[2, 0]] * 3


def test_a_task_is_moved_away_from_a_robot_that_traffic_delays_unless_the_solver_is_a_baseline():
    """The near robot is shut in by one that is not ready for a long time."""
    floor = drawn("." * 12, "@.@@@@@@@@@@", "@.@@@@@@@@@@")
    fleet = [
        Robot("near", (1, 2), capabilities=["x"]),
        Robot("plug", (1, 1), ready_in=60),
        Robot("far", (11, 0), capabilities=["x"]),
    ]
    problem = Problem(fleet, [Task("t", "move", (2, 0), target=(0, 0), needs=["x"])], floor)
    assert (
        solve(problem, iterations=1000).routes["near"]
        == planned(problem, None, solver="sta").routes["near"]
        == ["t"]
    )
    assert planned(problem).makespan == 11


def test_the_same_seed_and_iterations_give_the_same_paths():
    problem = random_traffic("map", 1)
    assert planned(problem).paths == planned(problem).paths


def test_robots_that_start_too_close_are_named_with_the_place():
    problem = Problem([Robot("a", (3, 4)), Robot("b", (3.5, 4))], [Task("t", "move", (0, 0), target=(1, 0))])
    with pytest.raises(
        InputError, match=r"'a' and 'b' start 0.50 m apart at \(3, 4\), within the clearance of 0.7"
    ):
        planned(problem)
    assert planned(problem, clearance=0.4).clearance == 0.4


def test_robots_that_can_never_pass_each_other_are_named_with_the_place():
    problem = Problem(robots(a=(0, 0), b=(3, 0)), [own("a", (0, 0), (4, 0))], drawn("....."))
    with pytest.raises(
        NoPathsError, match=r"robot 'a' at .* target of task 'a' at \(4.00, 0.00\), past 'b' at"
    ):
        planned(problem)


def test_a_problem_without_tasks_or_with_a_robot_off_the_floor_gets_paths_that_stand():
    fleet = [Robot("a", (0, 0)), Robot("lost", (50, 50))]
    for tasks in [], [Task("t", "move", (0, 0), target=(0, 0))]:
        plan = planned(Problem(fleet, tasks, drawn("...")))
        assert plan.paths == {"a": [[0, 0, 0]], "lost": [[0, 50, 50]]}


def test_a_plan_with_a_conflict_is_never_returned(monkeypatch):
    first_draft = Search.first_draft

    def spoilt(search):
        draft = first_draft(search)
        steps = draft.steps()
        steps.steps["node"][(steps.robots == 0) & (steps.steps["arc"] != NONE)] = draft.site.starts[1]
        draft.steps = lambda: steps
        return draft

    monkeypatch.setattr(Search, "first_draft", spoilt)
    with pytest.raises(NoPathsError, match="its check refuses"):
        planned(Problem(robots(a=(0, 0), b=(0, 5)), [own("a", (1, 0), (4, 0))]))


def test_a_site_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(site, "MAX_DISTANCES", 100)
    with pytest.raises(InputError, match="past the limits"):
        planned(random_traffic("open", 0))


def test_kiva_beats_the_best_published_plan_under_the_benchmarks_rules(data):
    plan = planned(load(data / "kiva/kiva-50x500.json"), iterations=1_000_000)
    assert plan.lower_bound <= plan.makespan < 231
    cells = np.array(
        [position(path, np.arange(math.ceil(plan.makespan) + 30)) @ (1, 100) for path in plan.paths.values()]
    )
    assert (cells % 1 == 0).all() and np.isin(np.diff(cells), (0, 1, -1, 100, -100)).all()
    for before, after in zip(cells.T, cells.T[1:], strict=False):
        moves = {(a, b) for a, b in zip(before, after, strict=True) if a != b}
        assert len(set(after)) == 50 and not moves & {(b, a) for a, b in moves}
