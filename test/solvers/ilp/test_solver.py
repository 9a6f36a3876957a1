import math
import sys
from dataclasses import replace

import pytest
from support import brute_force
from support.strategies import PAPER_WEIGHTS, random_problem

from opmatsp_ros import Problem, Robot, Task, load, solve
from opmatsp_ros.errors import SolverRefusedError
from opmatsp_ros.sim.generate import generate
from opmatsp_ros.solvers import Settings, run


@pytest.fixture(params=["ilp-highs", "ilp-gurobi"])
def engine(request):
    if request.param == "ilp-gurobi":
        pytest.importorskip("gurobipy")
    return request.param


def move(name, pod, target, **more):
    return Task(name, "move", pod, target=target, **more)


@pytest.mark.parametrize("weights", PAPER_WEIGHTS)
@pytest.mark.parametrize("use_every_robot", [False, True])
def test_it_proves_the_brute_force_optimum(engine, weights, use_every_robot):
    compared = 0
    for seed in range(3, 15):
        problem = random_problem(seed, 1 + seed % 3, 5 - seed % 4 // 3 * 2)
        every = brute_force.all_terms(problem, use_every_robot)
        if not every:
            continue
        plan = solve(problem, engine, weights=weights, use_every_robot=use_every_robot)
        values = [(weights[0] * travel + weights[1] * span, travel, span) for travel, span, _ in every]
        best = min(values)[0]
        assert plan.objective == pytest.approx(best, abs=1e-9), seed
        assert plan.optimal and plan.solver == engine, seed
        assert all(plan.routes.values()) or not use_every_robot
        if 0 in weights:
            least = min(travel + span for value, travel, span in values if value <= best + 1e-9)
            assert plan.travel + plan.makespan == pytest.approx(least), f"the tie of seed {seed}"
        compared += 1
    assert compared >= 8


def test_a_robot_that_stays_idle_does_not_count_however_late_it_is_ready(engine):
    robots = [Robot("late", (1, 0), ready_in=1e9), Robot("now", (0, 0))]
    plan = solve(Problem(robots, [move("t", (1, 0), (4, 0))]), engine, weights=(0, 1))
    assert (plan.routes, plan.makespan, plan.optimal) == ({"late": [], "now": ["t"]}, 4, True)


def test_a_free_cycle_of_tasks_far_from_the_robot_is_cut(engine):
    corners = [(50, 0), (51, 0), (51, 1), (50, 1)]
    ring = [move(f"t{i}", corners[i], corners[(i + 1) % 4]) for i in range(4)]
    plan = solve(Problem([Robot("r", (0, 0))], [move("near", (0, 0), (1, 0)), *ring]), engine, weights=(1, 0))
    assert (plan.travel, plan.lower_bound) == (49, pytest.approx(49))


@pytest.mark.parametrize(("metres", "weight"), [(1e-5, 1), (1e6, 1), (1, 1e-9), (1, 1e8)])
def test_the_units_do_not_change_the_proof(engine, metres, weight):
    def scaled(point):
        return point and (point[0] * metres, point[1] * metres)

    small = generate(2, 5, seed=3)
    problem = Problem(
        [replace(robot, position=scaled(robot.position)) for robot in small.robots],
        [
            replace(t, pod=scaled(t.pod), station=scaled(t.station), target=scaled(t.target))
            for t in small.tasks
        ],
    )
    plan = solve(problem, engine, weights=(weight, 2 * weight))
    assert plan.objective / metres / weight == pytest.approx(brute_force.optimum(small, (1, 2)))
    assert plan.optimal


def test_out_of_time_it_gives_a_plan_no_worse_than_sta_and_claims_no_proof(engine):
    problem = generate(4, 20, seed=1)
    plan = solve(problem, engine, weights=(0, 1), time_limit=0.05)
    assert 0 < plan.lower_bound < plan.makespan <= solve(problem, "sta").makespan
    assert not plan.optimal


def test_it_starts_from_the_initial_routes(engine):
    # STA takes the nearer pod first and then has the whole way back: 1 + 13 against 2 + 4.
    tasks = [move("right", (1, 0), (11, 0)), move("left", (-2, 0), (-3, 0))]
    problem, routes = Problem([Robot("r", (0, 0))], tasks), {"r": ["left", "right"]}
    assert solve(problem, engine, time_limit=1e-9).travel == 14
    assert solve(problem, engine, time_limit=1e-9, initial_routes=routes).travel == 6


def test_it_prints_nothing(engine, capfd):
    solve(generate(2, 4), engine)
    assert capfd.readouterr() == ("", "")


def test_ilp_prefers_gurobi():
    pytest.importorskip("gurobipy")
    assert solve(generate(2, 4), "ilp").solver == "ilp-gurobi"


def test_without_gurobipy_ilp_runs_on_highs_and_forcing_gurobi_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "gurobipy", None)
    assert solve(generate(2, 4), "ilp").solver == "ilp-highs"
    with pytest.raises(SolverRefusedError, match="pip install gurobipy"):
        solve(generate(2, 4), "ilp-gurobi")


def test_past_the_licence_ilp_runs_on_highs(capfd):
    pytest.importorskip("gurobipy")
    problem = generate(5, 25)
    try:
        solve(problem, "ilp-gurobi", time_limit=0.5)
    except SolverRefusedError as refusal:
        assert "use 'ilp-highs'" in str(refusal)
    else:
        pytest.skip("this Gurobi licence has no size limit")
    assert solve(problem, "ilp", time_limit=0.5).solver == "ilp-highs"
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("size", "options", "cause"),
    [
        ((2, 4), {"weights": (1, 0, 1)}, "no delay term"),
        ((5, 100), {"time_limit": 0.1}, "51,001 variables .* within the time limit of 0.1 s"),
        ((50, 1000), {}, "more than the limit"),
    ],
)
def test_a_refusal_names_a_solver_to_use_instead(size, options, cause):
    with pytest.raises(SolverRefusedError, match=f"{cause}.*'auto' or 'search'"):
        solve(generate(*size), "ilp", **options)


def test_gurobi_proves_the_reference_makespan_of_three_robots_and_ten_tasks(data):
    pytest.importorskip("gurobipy")
    plan = solve(load(data / "generated/uniform-3x10.json"), "ilp-gurobi", weights=(0, 1), threads=1)
    assert plan.optimal and math.isclose(plan.makespan, 130)


def test_what_a_listener_raises_is_not_swallowed_by_the_engine(engine):
    heard = []

    def listener(plan):
        heard.append(plan)
        if len(heard) == 2:  # The first is the warm start, before the engine runs.
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(generate(3, 10), Settings(engine, weights=(1, 0)), listener)
