"""Spend a budget of time or iterations on a problem with deadlines or earliest pickups."""

import math
from functools import partial

import numpy as np

from opmatsp_ros.model.scorer import pickups
from opmatsp_ros.rng import rng_of
from opmatsp_ros.solvers.bounds import relax
from opmatsp_ros.solvers.common.job import Job, Outcome
from opmatsp_ros.solvers.search.completion import initial_routes
from opmatsp_ros.solvers.search.incumbent import Incumbent
from opmatsp_ros.solvers.search.moves.candidates import Candidates
from opmatsp_ros.solvers.search.runs import alongside
from opmatsp_ros.solvers.sta import nearest_task_routes
from opmatsp_ros.solvers.timed import tuning as t
from opmatsp_ros.solvers.timed.annealing import Annealer
from opmatsp_ros.solvers.timed.insertion import complete
from opmatsp_ros.solvers.timed.neighbours import candidates_of, on_time_legs

_SET_UP_PER_TASK = 4e-6
"""Seconds to lay out routes and read them back; a run is not started with less than that left."""
_SECONDS_PER_LEG = 6e-7
"""The table of legs that keep the deadlines is made only with this much time for each."""
_MOST_LEGS = 10_000_000


def solve(job: Job) -> Outcome:
    costs = job.costs
    given = initial_routes(job) or [[] for _ in costs.robots]
    best = Incumbent(job, nearest_task_routes(job))
    best.improve(complete(job, given, best.deadline.share(0.4)))
    candidates = candidates_of(job, pickups(costs, best.routes), best.deadline.share(0.6))
    best.raise_travel_bound(relax(job.legs, best.deadline.share(0.05)).bound)
    if candidates is not None:
        search = partial(_search, best, candidates, _on_time_travel(best))
        with alongside(best, search):
            search(0)
    return best.outcome("search")


def _on_time_travel(best: Incumbent) -> float:
    """No plan without lateness travels less."""
    costs, affordable = best.job.costs, min(best.job.remaining() / _SECONDS_PER_LEG, _MOST_LEGS)
    if best.bounds.lateness or np.isinf(costs.deadline).all() or costs.n * len(costs.ends) > affordable:
        return 0.0
    return relax(on_time_legs(best.job), best.deadline.share(0.05)).bound


def _search(best: Incumbent, candidates: Candidates, on_time_travel: float, thread: int) -> None:
    """While tasks are late, two short runs first show whether to aim at none, or at the least."""
    job, n = best.job, best.job.costs.n
    left = job.settings.iterations or math.inf
    annealer = Annealer(job, candidates, rng_of(job.settings.seed, thread + 1))

    def run(warp: bool, share: float = 1.0) -> float:
        nonlocal left
        if not best.rank[0]:
            best.raise_travel_bound(on_time_travel)
        iterations = share * min(left, n * max(t.SHORTEST_RUN, t.RUN_PER_TASK * n))
        if iterations < 1 or best.deadline.remaining() <= _SET_UP_PER_TASK * n:
            left = 0
            return math.inf
        annealer.enough, left = (best.bounds.lateness * (1 + 1e-10), best.enough), left - iterations
        best.improve(routes := annealer.run(best.routes, warp, iterations, best.deadline.share(share)))
        return job.rank(routes)[0]

    while left > 0:
        if best.bounds.lateness or not best.rank[0]:
            run(warp=not best.rank[0])
        else:
            late = run(warp=True, share=t.TRIAL)
            run(warp=not late or late <= run(warp=False, share=t.TRIAL))
    if not best.rank[0]:
        best.raise_travel_bound(on_time_travel)
