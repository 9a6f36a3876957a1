"""Choose an algorithm and the plans that it starts from."""

from opmatsp_ros.clock import Deadline
from opmatsp_ros.errors import SolverRefusedError
from opmatsp_ros.model import Routes
from opmatsp_ros.solvers.common.job import Job, Outcome
from opmatsp_ros.solvers.ga.evolution import Evolution
from opmatsp_ros.solvers.search import quick_routes
from opmatsp_ros.solvers.search.completion import complete, initial_routes

MAX_POPULATION_TASKS = 2_000_000
"""Population times tasks. Each pair takes a few hundred bytes, in the copies that a generation makes."""
_SEARCH_MOVES = 1_000_000


def solve(job: Job) -> Outcome:
    settings = job.settings
    name = settings.solver if settings.solver != "ga" else "nsga3" if settings.pareto else "ega"
    if settings.ga.population * job.costs.n > MAX_POPULATION_TASKS:
        raise SolverRefusedError(
            f"a population of {settings.ga.population:,} times {job.costs.n:,} tasks is more than the "
            f"limit of {MAX_POPULATION_TASKS:,}; use a smaller population, or 'auto'"
        )
    evolution = Evolution(name, job)
    routes, front = evolution.run(_starts(job))
    return Outcome(name, routes, front=front)


def _starts(job: Job) -> list[Routes]:
    """The plans that join the random first population."""
    given = initial_routes(job)
    starts = [] if given is None else [complete(job, given, Deadline(job.deadline).share(0.3))]
    if job.settings.ga.seeded:
        # A budget of moves, not of time, so that a seed repeats.
        starts.append(quick_routes(job, job.settings.iterations or _SEARCH_MOVES))
    return starts
