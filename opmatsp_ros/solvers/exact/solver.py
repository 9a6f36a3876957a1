"""The `exact` and `auto` solvers: search and proof together. They differ in the proof's share of time."""

import math
from typing import NamedTuple

from opmatsp_ros.clock import Deadline
from opmatsp_ros.model import Costs, Kind, Problem, Robot, Task, Weights, score
from opmatsp_ros.solvers import search
from opmatsp_ros.solvers.bounds.dual import Dual
from opmatsp_ros.solvers.common.job import Job, Outcome
from opmatsp_ros.solvers.exact import columns, front
from opmatsp_ros.solvers.exact.by_arcs import prove_by_arcs, relax_by_arcs
from opmatsp_ros.solvers.exact.by_prices import bound_by_prices
from opmatsp_ros.solvers.exact.by_routes import prove_by_routes, trade_off
from opmatsp_ros.solvers.search import runs
from opmatsp_ros.solvers.search.incumbent import Incumbent
from opmatsp_ros.solvers.search.preparation import Preparation, prepare
from opmatsp_ros.solvers.settings import Settings

_EXACT_TIES = 12
"""Up to this many tasks a tie is broken exactly."""


class _Shares(NamedTuple):
    """Of the time that is left when each stage starts; 0 skips it."""

    routes: float
    relaxation: float
    arcs: float
    prices: float


def solve_exact(job: Job) -> Outcome:
    if job.settings.pareto:
        return front.solve(job)
    return _search_and_prove(job, _Shares(1.0, 1.0, 1.0, 1.0)).outcome("exact")


def solve_auto(job: Job) -> Outcome:
    if job.settings.pareto or job.settings.iterations is not None:
        # How far a proof gets depends on the clock, and an iteration budget promises a repeatable plan.
        return solve_search(job)
    best = _search_and_prove(job, _worthwhile(job))
    return best.outcome("exact" if best.proven else "search")


def solve_search(job: Job) -> Outcome:
    return front.solve(job) if job.settings.pareto else search.solve(job)


def warm_up() -> None:
    """Reach every kernel: this problem has cycles to cut, a gap to close and a route to complete."""
    tasks = [Task(f"t{i}", Kind.PICK, (i * i % 7 + 9 * (i % 2), i // 3), station=(0, i)) for i in range(7)]
    costs = Costs.of(Problem([Robot("a", (0, 0)), Robot("b", (3, 30))], tasks))
    job = Job(costs, Weights(1.0, 0.0), Settings(threads=1, initial_routes={"a": ["t0"]}), math.inf)
    best, prepared = prepare(job)
    assert prepared is not None
    runs.short_run(best, prepared)
    relax_by_arcs(best, prepared, Deadline(math.inf))
    best.bounds.makespan(0.0)
    dual = Dual(costs, job.weights, prepared.relaxation, 1.0, 9.0)
    dual.set(dual.first_prices)
    dual.value(9.0)
    next(trade_off(best, prepared.relaxation, 1e3, 1e3, Deadline(math.inf)))


def _worthwhile(job: Job) -> _Shares:
    """On two cores the proof costs the search nothing. On one, it gets the time it tends to repay."""
    n, weights, seconds = job.costs.n, job.weights, job.remaining()
    # Listing routes takes about twice as long for every two tasks more, or for each one when delay counts.
    listing = 1e-6 * 2.0 ** min(n, 60) if weights.delay else min(1e-4 * 2.0 ** min(n / 2.5, 60), 0.5)
    routes = 0.0 if listing > seconds else 0.8 if n <= 30 else 0.3
    relaxation = 0.0 if seconds < 0.1 else 0.35 if _travel_only(job) else 0.15
    # With a delay weight the other bounds are so weak that a few rounds of prices pay, on a spare core.
    prices = 0.3 if seconds >= 0.1 or (weights.delay and job.settings.cores > 1) else 0.0
    shares = _Shares(routes, relaxation, 0.7 if n * n < 1e5 * seconds else 0.0, prices)
    return shares if job.settings.cores == 1 else _Shares(*(float(share > 0) for share in shares))


def _search_and_prove(job: Job, shares: _Shares) -> Incumbent:
    best, prepared = prepare(job)
    if prepared is None:
        return best
    runs.short_run(best, prepared)
    with runs.searching_alongside(best, prepared):
        _prove(best, prepared, shares)
        runs.search(best, prepared)
    if best.proven and job.costs.n <= _EXACT_TIES and not job.weights.delay and any(job.weights.tie_break):
        _break_tie_exactly(best, prepared)
    else:
        runs.break_tie(best, prepared)
    return best


def _prove(best: Incumbent, prepared: Preparation, shares: _Shares) -> None:
    job, deadline = best.job, best.deadline
    small = job.costs.n <= (_EXACT_TIES if _travel_only(job) else columns.MAX_TASKS)
    if small and shares.routes and not deadline.passed():
        prove_by_routes(best, prepared.relaxation, deadline.share(shares.routes))
    if job.weights.delay:  # Travel is then the lesser part of the gap.
        _bound_by_prices(best, prepared, shares)
    if shares.relaxation and (job.weights.travel or job.weights.makespan) and not deadline.passed():
        relaxed = relax_by_arcs(best, prepared, deadline.share(shares.relaxation))
        if relaxed is not None and shares.arcs and _travel_only(job):
            prove_by_arcs(best, prepared, relaxed, deadline.share(shares.arcs))
    if not job.weights.delay:
        _bound_by_prices(best, prepared, shares)


def _bound_by_prices(best: Incumbent, prepared: Preparation, shares: _Shares) -> None:
    if shares.prices and not best.deadline.passed():
        bound_by_prices(best, prepared.relaxation, best.deadline.share(shares.prices))


def _break_tie_exactly(best: Incumbent, prepared: Preparation) -> None:
    terms = score(best.job.costs, best.routes)
    for routes in trade_off(
        best, prepared.relaxation, terms.makespan, terms.travel, Deadline(best.job.deadline)
    ):
        best.improve(routes)


def _travel_only(job: Job) -> bool:
    return not job.weights.makespan and not job.weights.delay
