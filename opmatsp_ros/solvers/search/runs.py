"""Spend a budget of time or iterations on runs of annealing, on one thread or several."""

import math
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from functools import partial

from opmatsp_ros.clock import Deadline
from opmatsp_ros.model import Routes, Weights, score
from opmatsp_ros.rng import rng_of
from opmatsp_ros.solvers.common.job import Job, Outcome
from opmatsp_ros.solvers.search.annealing import anneal
from opmatsp_ros.solvers.search.incumbent import Incumbent
from opmatsp_ros.solvers.search.preparation import Preparation, prepare
from opmatsp_ros.solvers.search.schedule import Target

_SHORT_RUN = 4_000
"""Iterations for each task."""
_SET_UP_PER_TASK = 4e-6
"""Seconds to lay out routes and read them back; a run is not started with less than that left."""
_LONGEST_TIE_BREAK = 1_500_000


def solve(job: Job) -> Outcome:
    best, prepared = prepare(job)
    if prepared is not None:
        if job.settings.iterations is None:
            short_run(best, prepared)
        with searching_alongside(best, prepared):
            search(best, prepared)
        break_tie(best, prepared)
    return best.outcome("search")


def quick_routes(job: Job, iterations: int) -> Routes:
    """A good plan for another solver to start from, in a small part of the job's time."""
    settings = replace(job.settings, iterations=iterations, pareto=False)
    return solve(
        replace(job, settings=settings, deadline=job.deadline - 0.8 * min(job.remaining(), 1e9))
    ).routes


def short_run(best: Incumbent, prepared: Preparation) -> None:
    """Get a good plan early: a proof needs one, and so does a caller who cannot wait."""
    if 0.08 * best.deadline.remaining() > 5 * _SET_UP_PER_TASK * prepared.job.costs.n:
        iterations = _SHORT_RUN * prepared.job.costs.n
        rng = rng_of(prepared.job.settings.seed)
        deadline = best.deadline.share(0.08)
        best.improve(anneal(prepared, _target(best), prepared.start, iterations, rng, deadline, best.improve))


def search(best: Incumbent, prepared: Preparation, thread: int = 0) -> None:
    """Run until the budget is spent or the gap is closed."""
    job = prepared.job
    left, rng = job.settings.iterations or math.inf, rng_of(job.settings.seed, thread + 1)
    # Long routes balance easily, and do best from the relaxation; STA may have the better makespan at first.
    start = best.routes if job.weights.delay else prepared.start
    # With iterations, what is kept must not depend on the clock.
    tell = best.improve if job.settings.iterations is None else lambda routes: None
    while left > 0 and best.deadline.remaining() > _SET_UP_PER_TASK * job.costs.n:
        iterations = min(left, _long_run(job))
        best.improve(anneal(prepared, _target(best), start, iterations, rng, best.deadline, tell))
        left, start = left - iterations, best.routes


def searching_alongside(best: Incumbent, prepared: Preparation) -> AbstractContextManager[None]:
    return alongside(best, partial(search, best, prepared))


@contextmanager
def alongside(best: Incumbent, work: Callable[[int], None]) -> Iterator[None]:
    """Work on the job's other cores, by their numbers, for as long as the block lasts."""
    others = range(1, 1 if best.deadline.passed() else best.job.settings.cores)
    with ThreadPoolExecutor(max(len(others), 1)) as pool:
        running = [pool.submit(work, thread) for thread in others]
        try:
            yield
        finally:
            best.deadline.end()
        for future in running:
            future.result()


def break_tie(best: Incumbent, prepared: Preparation) -> None:
    """With the objective proven and time to spare, make one short run for the term that has no weight."""
    job, weights = prepared.job, prepared.job.weights
    if not best.proven or weights.delay or not any(weights.tie_break) or job.remaining() <= 0:
        return
    if weights.travel:
        target = Target(weights, shorten=True)
    else:
        target = Target(Weights(1.0, 0.0), cap=score(job.costs, best.routes).makespan)
    iterations = min(_SHORT_RUN * job.costs.n, job.settings.iterations or _LONGEST_TIE_BREAK)
    best.improve(
        anneal(prepared, target, best.routes, iterations, rng_of(job.settings.seed), Deadline(job.deadline))
    )


def _long_run(job: Job) -> int:
    """Beyond this many iterations, heating the best plan again gains more than cooling more slowly."""
    n, long_routes = job.costs.n, job.weights.makespan and job.costs.n > 4 * job.costs.m
    return n * max(10_000, 50 * n) * (1 if long_routes else 5)


def _target(best: Incumbent) -> Target:
    return Target(best.job.weights, enough=best.enough)
