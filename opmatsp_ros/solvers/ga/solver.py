"""Choose an algorithm and the plans that it starts from."""

import time
from dataclasses import replace

from opmatsp_ros.errors import SolverRefusedError
from opmatsp_ros.model import Routes
from opmatsp_ros.solvers.bounds import general_bound
from opmatsp_ros.solvers.ga.evolution import Evolution
from opmatsp_ros.solvers.job import Job, Outcome
from opmatsp_ros.solvers.registry import SOLVERS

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
    bound = general_bound(job)
    routes, front = evolution.run([_searched(job)] if settings.ga.seeded else [])
    return Outcome(name, routes, bound, front)


def _searched(job: Job) -> Routes:
    """A plan from `search`, on a budget of moves so that a seed repeats, and in at most half the time."""
    moves = job.settings.iterations or _SEARCH_MOVES
    settings = replace(job.settings, solver="search", pareto=False, iterations=moves, threads=1)
    deadline = time.monotonic() + job.remaining() / 2
    return SOLVERS["search"].load()(replace(job, settings=settings, deadline=deadline)).routes
