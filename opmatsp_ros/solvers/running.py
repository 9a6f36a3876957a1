"""The ways in to the solvers. What loads numba is imported only when there is work for it."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from opmatsp_ros.floor.base import Floor
from opmatsp_ros.model import Plan, Problem
from opmatsp_ros.model.problem import check_batteries
from opmatsp_ros.solvers import notices
from opmatsp_ros.solvers.settings import GaSettings, Settings

TRAFFIC = "traffic"
TIMES = "deadlines"
BATTERIES = "batteries"
PARTS = TRAFFIC, TIMES, BATTERIES
"""What `warm_up` takes besides the solvers' names."""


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
    traffic: bool = False,
    paths: bool = False,
    clearance: float | None = None,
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
        traffic: Give each robot a timed path, so that no two ever come within the clearance.
        paths: Without `traffic`, fill `Plan.paths` with the shortest ways.
        clearance: Metres, in place of the problem's.

    Raises:
        InputError: An argument is invalid, or this solver cannot take this problem, or with `traffic`
            robots start too close or block each other.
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
        traffic,
        paths,
    )
    return run_with_notices(problem, settings, clearance)


def run_with_notices(
    problem: Problem,
    settings: Settings,
    clearance: float | None,
    on_plan: Callable[[Plan], None] | None = None,
) -> Plan:
    if clearance is not None:
        problem = replace(problem, clearance=clearance)
        if not settings.traffic:
            warnings.warn("clearance has no effect without traffic", stacklevel=3)
    for notice in notices.before_solving(problem, settings):
        warnings.warn(notice, stacklevel=3)
    plan = run(problem, settings, on_plan)
    for notice in notices.after_solving(problem, settings, plan):
        warnings.warn(notice, stacklevel=3)
    return plan


def run(problem: Problem, settings: Settings, on_plan: Callable[[Plan], None] | None = None) -> Plan:
    """`solve` without its warnings about the input. `on_plan` hears of plans found on the way."""
    from opmatsp_ros.solvers import pipeline

    check_batteries(problem)
    warm_up_for(problem, settings)
    if settings.traffic:
        from opmatsp_ros.solvers import with_traffic

        return with_traffic.run(problem, settings, on_plan)
    if problem.has_batteries:
        from opmatsp_ros.solvers import with_batteries

        return with_batteries.run(problem, settings, on_plan)
    return pipeline.run(problem, settings, on_plan)


def warm_up_for(problem: Problem, settings: Settings) -> None:
    if any(task.is_timed for task in problem.tasks):
        warm_up_for_times(settings.solver)
        warm_up("sta", problem.floor)
    else:
        warm_up(settings.solver, problem.floor)
    for part, is_needed in (
        ("search", settings.ga.seeded),
        (BATTERIES, problem.has_batteries),
        (TRAFFIC, settings.traffic),
    ):
        if is_needed:
            warm_up(part)


def warm_up(solver: str = "auto", floor: Floor | None = None) -> None:
    """Import and compile what a solver needs. Only the first call takes time. Compiling logs a notice."""
    from opmatsp_ros.solvers import pipeline

    if solver == TRAFFIC:
        from opmatsp_ros.solvers import with_traffic

        with_traffic.warm_up()
    elif solver == BATTERIES:
        from opmatsp_ros.solvers import with_batteries

        with_batteries.warm_up()
    elif solver == TIMES:
        warm_up_for_times("search")
    else:
        pipeline.warm_up(solver, floor)


def warm_up_for_times(solver: str) -> None:
    """Likewise, for problems with deadlines or earliest pickups."""
    from opmatsp_ros.solvers import pipeline

    pipeline.warm_up_for_times(solver)
