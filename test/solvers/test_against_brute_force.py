"""Every solver and bound, on problems that break what is easily assumed."""

import pytest
from support import brute_force
from support.strategies import (
    ALL_WEIGHTS,
    PAPER_WEIGHTS,
    on_a_one_way_floor,
    on_lanes,
    random_problem,
    with_exclusions,
)

from opmatsp_ros import GaSettings, solve

AMPLE = 300
VARIANTS = {
    "one-way": lambda seed: on_a_one_way_floor(random_problem(seed, 1 + seed % 3, 5)),
    "lanes": lambda seed: on_lanes(random_problem(seed, 1 + seed % 3, 5), seed),
    "exclusions": lambda seed: with_exclusions(random_problem(seed, 3, 4), seed),
}
pytestmark = pytest.mark.parametrize("variant", VARIANTS)


def check(plan, problem, weights):
    """Its figures are those of its routes, and its bound holds. Returns the optimum."""
    least = brute_force.optimum(problem, weights)
    assert (plan.travel, plan.makespan, plan.delay) == pytest.approx(brute_force.terms(problem, plan.routes))
    assert plan.lower_bound <= least * (1 + 1e-9) + 1e-9
    assert not plan.optimal or plan.objective == pytest.approx(least)
    return least


@pytest.mark.parametrize("solver", ["auto", "exact", "search", "sta"])
def test_our_solvers_find_the_optimum_and_no_bound_exceeds_it(variant, solver):
    for seed in range(42):
        problem, weights = VARIANTS[variant](seed), ALL_WEIGHTS[seed % len(ALL_WEIGHTS)]
        budget = {"iterations": 30_000} if solver == "search" else {"time_limit": AMPLE}
        plan = solve(problem, solver, weights=weights, **budget)
        least = check(plan, problem, weights)
        assert solver == "sta" or plan.objective == pytest.approx(least), seed
        assert plan.optimal or solver in ("search", "sta"), seed


@pytest.mark.parametrize("solver", ["ilp-highs", "ilp-gurobi", "ega", "nsga2"])
def test_the_papers_solvers_find_the_optimum(variant, solver):
    pytest.importorskip({"ilp-highs": "highspy", "ilp-gurobi": "gurobipy"}.get(solver, "geatpy"))
    for seed in range(5):
        problem, weights = VARIANTS[variant](seed), PAPER_WEIGHTS[seed % len(PAPER_WEIGHTS)]
        plan = solve(problem, solver, weights=weights, ga=GaSettings(generations=40))
        assert plan.objective == pytest.approx(check(plan, problem, weights)), seed


def test_the_front_is_the_true_one(variant):
    for seed in range(12):
        problem = VARIANTS[variant](seed)
        front = solve(problem, pareto=True, time_limit=AMPLE).front
        found = [value for plan in front for value in (plan.travel, plan.makespan)]
        assert found == pytest.approx([value for point in brute_force.front(problem) for value in point])
