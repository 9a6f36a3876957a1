"""Choose an engine, solve for the objective, then break the tie."""

from collections.abc import Callable
from contextlib import suppress

from opmatsp_ros.clock import Deadline
from opmatsp_ros.errors import SolverRefusedError
from opmatsp_ros.model import Routes, Weights, score
from opmatsp_ros.solvers.bounds import general_bound
from opmatsp_ros.solvers.common.job import Job, Outcome
from opmatsp_ros.solvers.ilp import gurobi, highs
from opmatsp_ros.solvers.ilp.model import Model, build, count_variables
from opmatsp_ros.solvers.ilp.progress import Progress
from opmatsp_ros.solvers.search.completion import complete, initial_routes
from opmatsp_ros.solvers.sta import nearest_task_routes

MAX_VARIABLES = 1_000_000
VARIABLES_PER_SECOND = 50_000
"""How large a model can be built and loaded, as far as the engine's first look at its clock."""
ALWAYS_BUILT = 2_000

Engine = Callable[[Model, Progress], float]


def solve(job: Job) -> Outcome:
    _check_size(job)
    progress = Progress(job, _warm_start(job))
    job.offer(progress.routes, 0.0)
    if job.settings.solver != "ilp-highs":
        try:
            return _solve_on("ilp-gurobi", gurobi.optimise, progress)
        except SolverRefusedError:
            if job.settings.solver == "ilp-gurobi":
                raise
    return _solve_on("ilp-highs", highs.optimise, progress)


def warm_up() -> None:
    """Importing gurobipy is no part of a solve's time."""
    with suppress(ImportError):
        import gurobipy  # noqa: F401


def _warm_start(job: Job) -> Routes:
    """The better of STA's routes and the caller's. `search` stays out, so the plan is the model's own."""
    starts = nearest_task_routes(job), initial_routes(job)
    return min((complete(job, routes, Deadline(job.deadline)) for routes in starts if routes), key=job.rank)


def _solve_on(name: str, optimise: Engine, progress: Progress) -> Outcome:
    job = progress.job

    def model(weights: Weights, held: Weights | None) -> Model:
        known = score(job.costs, progress.routes)
        return build(job.costs, weights, known, job.settings.use_every_robot, held)

    fallback = general_bound(job)
    bound = optimise(model(job.weights, None), progress)
    time_to_build = count_variables(job.costs) / VARIABLES_PER_SECOND
    if any(job.weights.tie_break) and job.remaining() > time_to_build:
        optimise(model(job.weights.tie_break, job.weights), progress)
    return Outcome(name, progress.routes, max(bound, fallback))


def _check_size(job: Job) -> None:
    variables, seconds = count_variables(job.costs), job.settings.seconds
    if variables > MAX_VARIABLES:
        cause = f"more than the limit of {MAX_VARIABLES:,}"
    elif variables > max(ALWAYS_BUILT, seconds * VARIABLES_PER_SECOND):
        cause = f"too many to build within the time limit of {seconds:g} s"
    else:
        return
    raise SolverRefusedError(
        f"solver {job.settings.solver!r} needs {variables:,} variables for {job.costs.m} robots and "
        f"{job.costs.n} tasks, {cause}; use 'auto' or 'search'"
    )
