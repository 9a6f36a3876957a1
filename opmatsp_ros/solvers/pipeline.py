"""From a problem to a plan: the steps that every solver shares."""

import logging
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache
from importlib import import_module
from typing import cast

from opmatsp_ros.compiled import announce_compilation
from opmatsp_ros.errors import SolverRefusedError
from opmatsp_ros.floor.base import Floor
from opmatsp_ros.model import Costs, Kind, Plan, Problem, Robot, Routes, Task, Weights, make_plan, score
from opmatsp_ros.model.leg_table import MAX_EXACT_ENTRIES
from opmatsp_ros.model.scorer import with_bound
from opmatsp_ros.solvers.bounds import Bounds, general_bound
from opmatsp_ros.solvers.common.every_robot import one_task_each
from opmatsp_ros.solvers.common.job import Job, Solver, non_dominated
from opmatsp_ros.solvers.registry import SOLVERS
from opmatsp_ros.solvers.settings import GaSettings, Settings
from opmatsp_ros.traffic.free_paths import paths_of


def run(problem: Problem, settings: Settings, on_plan: Callable[[Plan], None] | None) -> Plan:
    started = time.monotonic()
    costs = Costs.of(problem)
    plan = allocate(costs, settings, on_plan, started)
    if settings.paths:
        plan = replace(plan, paths=paths_of(costs, plan), solve_time=time.monotonic() - started)
    return plan


def bounded(plan: Plan, costs: Costs, settings: Settings, lower_bound: float | None = None) -> Plan:
    """For a plan of these costs, however it was made. Without a bound, it gets the cheap general one."""
    if not costs.n:
        return with_bound(plan, 0.0)
    job = Job(costs, weights_of(costs, settings), settings, time.monotonic())
    bound = general_bound(job) if lower_bound is None else lower_bound
    return with_bound(plan, bound, Bounds(job).lateness if plan.lateness else 0.0)


def routes_in(plan: Plan, costs: Costs) -> Routes:
    index = {task.id: i for i, task in enumerate(costs.tasks)}
    return [[index[task] for task in plan.routes[robot.id]] for robot in costs.robots]


def weights_of(costs: Costs, settings: Settings) -> Weights:
    return Weights(*settings.weights) if settings.weights else Weights.default(costs.robots)


def allocate(
    costs: Costs, settings: Settings, on_plan: Callable[[Plan], None] | None, started: float
) -> Plan:
    """The time limit counts from `started`."""
    weights = weights_of(costs, settings)

    def plan_of(routes: Routes, bound: float, solver: str) -> Plan:
        return replace(
            make_plan(costs, routes, weights, bound, solver), solve_time=time.monotonic() - started
        )

    def offer(routes: Routes, bound: float) -> None:
        if on_plan is not None:
            on_plan(plan_of(routes, bound, settings.solver))

    if settings.use_every_robot:
        one_task_each(costs)
    if not costs.n:
        plan = plan_of([[] for _ in costs.robots], 0.0, settings.solver)
        return replace(plan, front=(plan,)) if settings.pareto else plan
    # Scoring and naming the result takes a few times as long as making the arrays did.
    is_measured_again = not costs.floor.norm and costs.n**2 > MAX_EXACT_ENTRIES
    reserve = min(3 * (time.monotonic() - started), (4e-5 if is_measured_again else 8e-6) * costs.n)
    job = Job(costs, weights, settings, started + settings.seconds - reserve, offer)
    outcome = _load(_target(settings, costs))(job)
    bound = general_bound(job) if outcome.lower_bound is None else outcome.lower_bound
    kept = non_dominated([score(costs, routes) for routes in outcome.front])
    front = tuple(plan_of(outcome.front[i], bound, outcome.solver) for i in kept)
    plan = replace(plan_of(outcome.routes, bound, outcome.solver), front=front)
    return bounded(plan, costs, settings, bound) if plan.lateness else plan


def warm_up(solver: str, floor: Floor | None) -> None:
    with announce_compilation(notice_compiling):
        if floor is not None:
            floor.warm_up()
        _rehearse(solver)


def warm_up_for_times(solver: str) -> None:
    with announce_compilation(notice_compiling):
        _rehearse_with_times(solver)


def _target(settings: Settings, costs: Costs) -> str:
    entry = SOLVERS[settings.solver]
    if not costs.is_timed:
        return entry.target
    if not entry.timed:
        raise SolverRefusedError(
            f"solver {settings.solver!r} cannot honour deadline or not_before; use 'auto' or 'search'"
        )
    if settings.pareto:
        raise SolverRefusedError(
            "pareto does not work with deadline or not_before; solve with several weights instead"
        )
    return entry.timed


def _load(target: str) -> Solver:
    module, function = target.split(":")
    return cast(Solver, getattr(import_module(f"{__package__}.{module}"), function))


@cache
def notice_compiling() -> None:
    logging.getLogger("opmatsp_ros").warning(
        "compiling the solver once for this install; this takes up to half a minute"
    )


@cache
def _rehearse(solver: str) -> None:
    """Solve a tiny problem, after the `warm_up` of the solver's module if it has one."""
    tasks = [Task(f"t{i}", Kind.MOVE, (i, 1), target=(2, i)) for i in range(3)]
    problem = Problem([Robot("a", (0, 0)), Robot("b", (3, 0))], tasks)
    settings = Settings(solver, iterations=100, initial_routes={"a": ["t0"]}, ga=GaSettings(4, generations=2))
    with suppress(SolverRefusedError):  # The real solve says so again.
        getattr(sys.modules[_load(SOLVERS[solver].target).__module__], "warm_up", lambda: None)()
        run(problem, settings, None)


@cache
def _rehearse_with_times(solver: str) -> None:
    tasks = [Task(f"t{i}", Kind.MOVE, (i, 1), target=(2, i), not_before=3, deadline=9) for i in range(5)]
    problem = Problem([Robot("a", (0, 0)), Robot("b", (3, 0))], tasks)
    with suppress(SolverRefusedError):
        run(problem, Settings(solver, iterations=100, initial_routes={"a": ["t0"]}), None)
