import math

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from support import brute_force
from support.strategies import ALL_WEIGHTS, problems, random_problem

from opmatsp_ros import load, solve


@settings(max_examples=120)
@given(problems(), st.sampled_from(ALL_WEIGHTS), st.booleans())
def test_search_equals_brute_force_and_its_bound_is_never_above_it(problem, weights, busy):
    least = brute_force.optimum(problem, weights, busy)
    assume(least < math.inf)
    plan = solve(problem, "search", weights=weights, use_every_robot=busy, iterations=50_000)
    assert plan.objective == pytest.approx(least)
    assert plan.lower_bound <= least * (1 + 1e-9)
    assert (plan.travel, plan.makespan, plan.delay) == pytest.approx(brute_force.terms(problem, plan.routes))
    assert not busy or all(plan.routes.values())


@pytest.mark.parametrize("solver", ["search", "auto"])
def test_a_seed_and_an_iteration_budget_repeat_the_plan(solver):
    problem = random_problem(5, 6, 80)
    first, again, other = (
        solve(problem, solver, iterations=50_000, seed=seed, threads=2) for seed in (1, 1, 2)
    )
    assert first.routes == again.routes
    assert first.routes != other.routes


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("budget", [{"iterations": 1}, {"time_limit": 1e-6}])
def test_the_smallest_budget_is_never_worse_than_sta_or_the_initial_routes(seed, budget):
    problem, weights = random_problem(seed, 4, 40), ALL_WEIGHTS[seed % len(ALL_WEIGHTS)]
    good = solve(problem, "search", weights=weights, iterations=100_000)
    sta = solve(problem, "sta", weights=weights)
    assert solve(problem, "search", weights=weights, **budget).objective <= sta.objective * (1 + 1e-9)
    resumed = solve(problem, "search", weights=weights, initial_routes=good.routes, **budget)
    assert resumed.objective <= good.objective * (1 + 1e-9)


def test_initial_routes_may_be_stale():
    problem = random_problem(5, 2, 5)
    stale = {"r0": ["t1", "gone", "t1"], "r1": ["t1", "t0"], "retired": ["t2"]}
    plan = solve(problem, "search", weights=(1, 2), initial_routes=stale, iterations=50_000)
    assert plan.objective == pytest.approx(brute_force.optimum(problem, (1, 2)))


@pytest.mark.parametrize(
    ("name", "lkh"), [("10x500", 1016), ("30x500", 338), ("50x500", 211), ("60x2000", 847), ("120x2000", 455)]
)
def test_kiva_makespans_are_below_the_published_lkh3_results(data, name, lkh):
    plan = solve(load(data / f"kiva/kiva-{name}.json"), "search", weights=(0, 1), iterations=2_000_000)
    assert plan.lower_bound <= plan.makespan < lkh
