import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from support import brute_force
from support.strategies import problems

from opmatsp_ros import solve
from opmatsp_ros.sim.generate import generate


def points(plan):
    return [(round(one.travel, 9), round(one.makespan, 9)) for one in plan.front]


@settings(max_examples=70)
@given(problems(), st.booleans())
def test_the_front_of_a_small_problem_is_the_brute_force_front(problem, busy):
    expected = brute_force.front(problem, busy)
    assume(expected)
    plan = solve(problem, pareto=True, use_every_robot=busy, time_limit=300)
    assert points(plan) == expected
    assert plan.objective == pytest.approx(min(one.objective for one in plan.front))


def test_the_sweep_finds_plans_of_the_exact_front_that_no_weighting_reaches():
    problem = generate(3, 13, seed=4)
    exact = points(solve(problem, "exact", pareto=True, time_limit=300))
    swept = solve(problem, pareto=True, iterations=3_000_000)
    above_the_hull = {
        b
        for i, b in enumerate(exact)
        if any(
            (b[1] - a[1]) * (c[0] - a[0]) > (c[1] - a[1]) * (b[0] - a[0])
            for a in exact[:i]
            for c in exact[i + 1 :]
        )
    }
    assert swept.solver == "search"
    assert {exact[0], exact[-1]} <= set(points(swept))
    assert above_the_hull & set(points(swept))


@settings(max_examples=30)
@given(problems())
def test_with_a_delay_weight_the_plan_beside_the_front_is_proven_too(problem):
    plan = solve(problem, pareto=True, weights=(1, 1, 1), time_limit=300)
    assert plan.optimal
    assert plan.objective == pytest.approx(brute_force.optimum(problem, (1, 1, 1)))
