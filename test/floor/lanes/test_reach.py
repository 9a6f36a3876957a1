"""No plan traps a robot, and each task that is refused is told why."""

import math
import random
import warnings

import pytest
from support import brute_force
from support.graphs import RING, RING_EDGES, lane_floor, random_graph

from opmatsp_ros import Problem, Robot, Task, solve
from opmatsp_ros.sim.simulate import simulate

NODES = RING | {"X": (20, 0), "Y": (20, 5)}


def task(name, pod, kind, destination):
    return Task(name, kind, pod, **{"target" if kind == "move" else "station": destination})


def plan_for(edges, *tasks, start="A"):
    listed = [task(f"t{i}", *each.split()) for i, each in enumerate(tasks)]
    return solve(
        Problem([Robot("r", start)], listed, lane_floor(NODES, f"{RING_EDGES} {edges}")), time_limit=60
    )


@pytest.mark.parametrize(
    ("edges", "what", "reason"),
    [
        ("B>X", "A move X", "its target is in a one-way dead end, from which no robot could get back"),
        ("B>X X=Y", "A pick Y", "its station is in a one-way dead end, from which no robot could get back"),
        ("B>X", "X move A", "its pod is in a one-way dead end, from which no robot can get to its target"),
        ("X>B", "A move X", "no robot can get from its pod to its target, as one-way lanes lead only away"),
        ("X>B", "X move A", "one-way lanes lead only away from its pod"),
        ("X=Y", "A move X", "its target is cut off from its pod"),
        ("B=X:e", "A move X", "no way from its pod to its target is open to a laden robot"),
        ("B>X X>B:e", "A pick X", "no way from its station back to its pod is open to a laden robot"),
        (
            "B=X:l",
            "A move X",
            "its target is in a one-way dead end, from which no robot could get back empty",
        ),
        ("B>X X=Y", "X pick Y", "no robot can reach its pod and return"),
    ],
)
def test_a_task_that_would_trap_its_robot_or_cannot_be_driven_is_refused_with_the_reason(edges, what, reason):
    plan = plan_for(edges, what, "B move C")
    assert plan.routes == {"r": ["t1"]}
    assert plan.unassigned["t0"].startswith(reason)


def test_a_pod_may_come_from_where_only_the_laden_leave_and_go_where_only_they_enter():
    plan = plan_for("B>X:e X>B:l C>Y:l Y>C:e", "X move Y", "X move Y")
    assert (plan.travel, plan.sum_of_cost - plan.travel) == (20 + 45, 2 * 25)


def test_a_laden_robot_goes_round_a_lane_that_only_empty_ones_may_use():
    plan = plan_for("A>D:e", "D move A", "A move D")
    assert plan.sum_of_cost - plan.travel == 5 + 25


def test_a_robot_on_a_one_way_entry_joins_the_site():
    assert plan_for("X>B", "C move D", start=(16, 0)).travel == 11


def test_a_robot_leaves_its_own_region_only_when_it_has_no_work_there():
    assert plan_for("X=Y X>B", "C move D", start="Y").routes == {"r": ["t0"]}
    assert plan_for("X=Y X>B", "C move D", "X move Y", start="Y").routes == {"r": ["t1"]}


def test_a_bound_allows_for_a_shortcut_that_only_a_laden_robot_has():
    """Carrying the first pod takes the robot to the second in 5 m; empty, that is 25 m."""
    floor = lane_floor(RING, f"{RING_EDGES} A>D:l")
    problem = Problem([Robot("r", "A")], [task("a", "A", "move", "D"), task("b", "D", "move", "A")], floor)
    for solver in ("sta", "search", "exact"):
        plan = solve(
            problem, solver, weights=(0, 1), time_limit=60, iterations=1000 if solver == "search" else None
        )
        assert plan.lower_bound <= plan.makespan == 10


@pytest.mark.parametrize("seed", range(40))
def test_on_any_graph_each_task_is_done_or_has_a_reason_in_a_plan_and_live(seed):
    rng, (nodes, edges) = random.Random(seed), random_graph(seed)
    names = list(nodes)
    tasks = [
        task(f"t{i}", rng.choice(names), rng.choice(["move", "pick"]), rng.choice(names)) for i in range(8)
    ]
    problem = Problem([Robot(f"r{i}", rng.choice(names)) for i in range(3)], tasks, lane_floor(nodes, edges))
    plan = solve(problem, "search", iterations=2000)
    assert (plan.travel, plan.makespan, plan.delay) == pytest.approx(brute_force.terms(problem, plan.routes))
    assert plan.makespan < math.inf
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        runs = simulate(problem)
    for run in runs.allocator, runs.sta:
        assert len(run.log) + len(run.unfinished) == 8
        assert all(run.reasons[name] and "no way there" not in run.reasons[name] for name in run.unfinished)
