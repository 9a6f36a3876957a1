import math
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import brute_force
from support.strategies import ALL_WEIGHTS, on_a_map, problems, random_problem

from opmatsp_ros import InputError, Problem, Robot, Task, load, solve
from opmatsp_ros.clock import Deadline
from opmatsp_ros.model import Costs, Weights
from opmatsp_ros.solvers import Settings
from opmatsp_ros.solvers.common.job import Job
from opmatsp_ros.solvers.exact.by_arcs import prove_by_arcs, relax_by_arcs
from opmatsp_ros.solvers.exact.by_routes import prove_by_routes
from opmatsp_ros.solvers.search.incumbent import Incumbent
from opmatsp_ros.solvers.search.preparation import prepare
from opmatsp_ros.solvers.sta import nearest_task_routes

AMPLE = 300
"""A time limit that is never reached: these solves end when their gap closes."""


def prove_alone(problem, weights, busy, method):
    """Run one proof from STA's plan, so that it has to find the optimum itself. None if there is no plan."""
    job = Job(Costs.of(problem), Weights(*map(float, weights)), Settings(use_every_robot=busy), math.inf)
    try:
        best = Incumbent(job, nearest_task_routes(job)) if job.costs.n else None
    except InputError:
        return None
    if best is not None:
        _, prepared = prepare(job)
        if method == "routes":
            prove_by_routes(best, prepared.relaxation, Deadline(math.inf))
        else:
            prove_by_arcs(best, prepared, relax_by_arcs(best, prepared, Deadline(math.inf)), best.deadline)
    return best


@settings(max_examples=100)
@given(problems(), st.sampled_from(ALL_WEIGHTS), st.sampled_from(["auto", "exact"]), st.booleans())
def test_small_problems_are_proven_and_equal_brute_force(problem, weights, solver, busy):
    least = brute_force.optimum(problem, weights, busy)
    if least == math.inf:
        with pytest.raises(InputError, match="use_every_robot"):
            solve(problem, solver, weights=weights, use_every_robot=busy)
        return
    plan = solve(problem, solver, weights=weights, use_every_robot=busy, time_limit=AMPLE)
    assert (plan.optimal, plan.gap) == (True, 0)
    assert plan.objective == pytest.approx(least, rel=1e-7)
    assert plan.lower_bound <= least * (1 + 1e-9)
    assert not busy or all(plan.routes.values())


@pytest.mark.parametrize("seed", range(40))
def test_problems_among_walls_equal_brute_force(seed):
    problem, weights = on_a_map(random_problem(seed, 3, 5), seed), ALL_WEIGHTS[seed % len(ALL_WEIGHTS)]
    plan = solve(problem, weights=weights, time_limit=AMPLE)
    assert plan.optimal
    assert plan.objective == pytest.approx(brute_force.optimum(problem, weights))


@settings(max_examples=120)
@given(problems(), st.sampled_from(ALL_WEIGHTS), st.booleans())
def test_set_partitioning_finds_the_optimum_without_the_search(problem, weights, busy):
    if best := prove_alone(problem, weights, busy, "routes"):
        assert best.proven
        assert best.objective == pytest.approx(brute_force.optimum(problem, weights, busy), rel=1e-7)


@settings(max_examples=80)
@given(problems(), st.booleans())
def test_the_arc_model_finds_the_least_travel_without_the_search(problem, busy):
    if best := prove_alone(problem, (1, 0), busy, "arcs"):
        assert best.proven
        assert best.objective == pytest.approx(brute_force.optimum(problem, (1, 0), busy), rel=1e-6)


@pytest.mark.parametrize("seed", range(25))
def test_the_two_proofs_agree_beyond_the_reach_of_brute_force(seed):
    problem = random_problem(seed, 1 + seed % 4, 13)
    by_routes, by_arcs = (prove_alone(problem, (1, 0), False, method) for method in ("routes", "arcs"))
    assert by_routes.proven
    assert by_arcs.proven
    assert by_routes.objective == pytest.approx(by_arcs.objective, rel=1e-6)


@settings(max_examples=60)
@given(problems())
def test_a_tie_is_broken_by_the_other_term(problem):
    front = brute_force.front(problem)
    for weights, expected in ((1, 0), front[0]), ((0, 1), front[-1]):
        plan = solve(problem, weights=weights, time_limit=AMPLE)
        assert (plan.travel, plan.makespan) == pytest.approx(expected)


@settings(max_examples=60)
@given(problems(), st.sampled_from(ALL_WEIGHTS), st.sampled_from([1e-6, 1e-3, 3e-3]))
def test_out_of_time_the_plan_and_the_bound_are_still_valid(problem, weights, seconds):
    plan, least = (
        solve(problem, "exact", weights=weights, time_limit=seconds),
        brute_force.optimum(problem, weights),
    )
    assert plan.lower_bound <= least * (1 + 1e-9)
    assert not plan.optimal or plan.objective == pytest.approx(least)


@pytest.mark.parametrize("factor", [1e-4, 1e6])
def test_the_unit_of_length_does_not_change_the_proof(factor):
    def scaled(point):
        return point and (point[0] * factor, point[1] * factor)

    problem = random_problem(5, 3, 6)
    robots = [replace(robot, position=scaled(robot.position)) for robot in problem.robots]
    tasks = [
        replace(t, pod=scaled(t.pod), station=scaled(t.station), target=scaled(t.target))
        for t in problem.tasks
    ]
    problem = Problem(robots, tasks, problem.floor)
    for weights in (1, 0), (0, 1), (1, 3):
        plan = solve(problem, weights=weights, time_limit=AMPLE)
        assert plan.optimal
        assert plan.objective == pytest.approx(brute_force.optimum(problem, weights), rel=1e-6)


def test_many_tasks_on_few_pods_are_proven():
    pods = [(10, 0), (20, 0), (40, 0)]
    tasks = [Task(f"t{i}", "pick", pods[i % 3], station=(0, i)) for i in range(90)]
    plan = solve(Problem([Robot("r", (0, 0))], tasks), weights=(1, 0), time_limit=AMPLE)
    assert (plan.travel, plan.optimal) == (40, True)


@pytest.mark.parametrize(
    ("name", "weights", "optimum"),
    [
        ("generated/uniform-5x20", (0, 1), 132),
        ("generated/uniform-5x25", (0, 1), 160),
        ("generated/uniform-5x100", (1, 0), 9115),
        ("generated/uniform-20x200", (1, 0), 1883),
        ("kiva/kiva-30x500", (1, 0), 639),
    ],
)
def test_the_reference_optima_are_proven(data, name, weights, optimum):
    plan = solve(load(data / f"{name}.json"), "exact", weights=weights, time_limit=AMPLE)
    assert (plan.objective, plan.optimal) == (optimum, True)
