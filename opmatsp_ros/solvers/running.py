"""From a problem to a plan: the steps that every solver shares."""

import logging
import sys
import time
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache

from opmatsp_ros.errors import SolverRefusedError
from opmatsp_ros.floor.base import Floor
from opmatsp_ros.model import Costs, Plan, Problem, Robot, Routes, Task, Weights, make_plan, score
from opmatsp_ros.model.problem import Kind
from opmatsp_ros.solvers import notices
from opmatsp_ros.solvers.registry import SOLVERS
from opmatsp_ros.solvers.settings import GaSettings, Settings

_LOG = logging.getLogger("opmatsp_ros")


def solve(
    problem: Problem,
    solver: str = "auto",
    *,
    weights: Sequence[float] | None = None,
    time_limit: float | None = None,
    iterations: int | None = None,
    threads: int | None = None,
    seed: int = 0,
    use_every_robot: bool = False,
    pareto: bool = False,
    initial_routes: Mapping[str, Sequence[str]] | None = None,
    ga: GaSettings | None = None,
) -> Plan:
    """Plan which robot does which task, and in what order.

    Warns of values that have no effect, of unassigned tasks, and of robots that may take no task.

    Args:
        problem: The robots, the tasks and the floor.
        solver: A solver's name.
        weights: Of travel, makespan and, optionally, delay. By default 1 and the sum of the robots' speeds.
        time_limit: Seconds. By default 1; the paper's ILP and GAs run to their own end.
        iterations: Moves for the search to try, in place of a time limit. The same seed then gives the same
            plan.
        threads: Cores to use; by default all. With `iterations` one thread works.
        seed: Of the random choices.
        use_every_robot: Give every robot at least one task.
        pareto: Also fill `Plan.front` with the plans that trade travel against makespan.
        initial_routes: Robot id -> task ids, to start from. Ids that no longer fit the problem are skipped.
        ga: Settings of the genetic algorithms.

    Raises:
        InputError: An argument is invalid, or this solver cannot take this problem.
    """
    settings = Settings(
        solver,
        weights,
        time_limit,
        iterations,
        threads,
        seed,
        use_every_robot,
        pareto,
        initial_routes,
        ga or GaSettings(),
    )
    for notice in notices.before_solving(problem, settings):
        warnings.warn(notice, stacklevel=2)
    plan = run(problem, settings)
    for notice in notices.after_solving(problem, settings, plan):
        warnings.warn(notice, stacklevel=2)
    return plan


def run(problem: Problem, settings: Settings, on_plan: Callable[[Plan], None] | None = None) -> Plan:
    """`solve` without its warnings about the input. `on_plan` hears of plans found on the way."""
    warm_up(settings.solver, problem.floor)
    if settings.ga.seeded:
        warm_up("search")
    return _run(problem, settings, on_plan)


def warm_up(solver: str = "auto", floor: Floor | None = None) -> None:
    """Import and compile what a solver needs. Only the first call takes time. Compiling logs a notice."""
    from opmatsp_ros.compiled import announce_compilation

    with announce_compilation(_notice):
        if floor is not None:
            floor.warm_up()
        _rehearse(solver)


@cache
def _notice() -> None:
    _LOG.warning("compiling the solver once for this install; this takes up to half a minute")


@cache
def _rehearse(solver: str) -> None:
    """Solve a tiny problem, after the `warm_up` of the solver's module if it has one."""
    tasks = [Task(f"t{i}", Kind.MOVE, (i, 1), target=(2, i)) for i in range(3)]
    problem = Problem([Robot("a", (0, 0)), Robot("b", (3, 0))], tasks)
    settings = Settings(solver, iterations=100, initial_routes={"a": ["t0"]}, ga=GaSettings(4, generations=2))
    with suppress(SolverRefusedError):  # The real solve says so again.
        getattr(sys.modules[SOLVERS[solver].load().__module__], "warm_up", lambda: None)()
        _run(problem, settings, None)


def _run(problem: Problem, settings: Settings, on_plan: Callable[[Plan], None] | None) -> Plan:
    from opmatsp_ros.solvers.bounds import general_bound
    from opmatsp_ros.solvers.common.every_robot import one_task_each
    from opmatsp_ros.solvers.common.job import Job, non_dominated

    started = time.monotonic()
    costs = Costs.of(problem)
    weights = Weights(*settings.weights) if settings.weights else Weights.default(problem.robots)

    def plan_of(routes: Routes, bound: float, solver: str) -> Plan:
        return replace(
            make_plan(costs, routes, weights, bound, solver), solve_time=time.monotonic() - started
        )

    def offer(routes: Routes) -> None:
        if on_plan is not None:
            on_plan(plan_of(routes, 0.0, settings.solver))

    if settings.use_every_robot:
        one_task_each(costs)
    if not costs.n:
        plan = plan_of([[] for _ in costs.robots], 0.0, settings.solver)
        return replace(plan, front=(plan,)) if settings.pareto else plan
    # Scoring and naming the result takes a few times as long as making the arrays did.
    reserve = min(3 * (time.monotonic() - started), 8e-6 * costs.n)
    job = Job(costs, weights, settings, started + settings.seconds - reserve, offer)
    outcome = SOLVERS[settings.solver].load()(job)
    bound = general_bound(job) if outcome.lower_bound is None else outcome.lower_bound
    kept = non_dominated([score(costs, routes) for routes in outcome.front])
    front = tuple(plan_of(outcome.front[i], bound, outcome.solver) for i in kept)
    return replace(plan_of(outcome.routes, bound, outcome.solver), front=front)
