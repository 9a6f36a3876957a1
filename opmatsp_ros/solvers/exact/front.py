"""The trade-off between travel and makespan: the least travel under each of many caps on the makespan.

Caps also reach the plans that lie above the front's convex hull, which no weighting does.
"""

from itertools import pairwise

from opmatsp_ros.clock import Deadline
from opmatsp_ros.model import Routes, Score, Weights, score
from opmatsp_ros.rng import rng_of
from opmatsp_ros.solvers.bounds import just_below
from opmatsp_ros.solvers.common.job import Job, Outcome, non_dominated
from opmatsp_ros.solvers.exact.by_routes import prove_by_routes, trade_off
from opmatsp_ros.solvers.search.annealing import anneal
from opmatsp_ros.solvers.search.incumbent import Incumbent
from opmatsp_ros.solvers.search.preparation import Preparation, prepare
from opmatsp_ros.solvers.search.runs import short_run
from opmatsp_ros.solvers.search.schedule import Target

_EXACT = 10
"""Up to this many tasks the front comes from set partitioning."""
_EXACT_IF_TIME = 16
_RUNS = 30
_ITERATIONS_PER_TASK = 20_000
_TRAVEL, _MAKESPAN = Weights(1.0, 0.0), Weights(0.0, 1.0)


def solve(job: Job) -> Outcome:
    """The front, and as the plan the best one under the job's weights."""
    best, prepared = prepare(job)
    found, complete = [best.routes], False
    if prepared is not None:
        deadline = Deadline(job.deadline).share(0.95)  # The rest is for pricing and naming every plan.
        complete = _exact_front(best, prepared, found, deadline)
        if not complete:
            _Sweep(best, prepared, found, deadline).run()
        for routes in found:
            best.improve(routes)
        if complete and job.weights.delay:
            # The best plan under a delay weight need not lie on the front.
            short_run(best, prepared)
            prove_by_routes(best, prepared.relaxation, deadline.share(0.8))
        elif complete:
            best.raise_bound(best.objective)
    return Outcome("exact" if complete and best.proven else "search", best.routes, best.bound, found)


def _exact_front(best: Incumbent, prepared: Preparation, found: list[Routes], deadline: Deadline) -> bool:
    job = best.job
    patient = job.settings.solver == "exact" and job.costs.n <= 2 * _EXACT_IF_TIME
    if job.costs.n > (_EXACT if job.settings.iterations else _EXACT_IF_TIME) and not patient:
        return False
    part = deadline.share(1.0 if job.costs.n <= _EXACT else 0.5)
    legs = job.costs.leg_matrix()
    most = float(legs.max(axis=0, where=legs < float("inf"), initial=0).sum())
    plans = list(trade_off(best, prepared.relaxation, 1e300, most, part))
    found += plans
    return bool(plans) and not part.passed()


class _Sweep:
    def __init__(
        self, best: Incumbent, prepared: Preparation, found: list[Routes], deadline: Deadline
    ) -> None:
        self._job, self._guide, self._found, self._deadline = best.job, prepared, found, deadline
        self._grain, self._dice = best.bounds.time_grain, rng_of(best.job.settings.seed)
        self._terms: list[Score] = [score(best.job.costs, routes) for routes in found]

    def run(self) -> None:
        """Find both ends and the job's own plan, then keep splitting the widest hole."""
        for weights in dict.fromkeys((_MAKESPAN, _TRAVEL, self._job.weights)):
            self._anneal(Target(weights), self._guide.start, 0.12)
        tried: list[float] = []
        runs = _RUNS if self._job.settings.iterations else 10 * _RUNS
        while len(tried) < runs and not self._deadline.passed():
            cap, start = self._next_cap(tried)
            self._anneal(Target(_TRAVEL, cap), start, 1 / max(_RUNS - len(tried), 4))
            tried.append(cap)

    def _next_cap(self, tried: list[float]) -> tuple[float, Routes]:
        front = non_dominated(self._terms)
        widest, choice = 0.0, (self._terms[front[-1]].makespan, self._found[front[-1]])
        for slow, fast in pairwise(front):
            a, b = self._terms[slow], self._terms[fast]
            visits = len([cap for cap in tried if b.makespan <= cap < a.makespan])
            hole = (b.travel - a.travel) * (a.makespan - b.makespan) * 0.25**visits
            if hole > widest:
                # Travel rises steeply near the least makespan, so that end is looked at first.
                cap = b.makespan + (a.makespan - b.makespan) * (0.3, 1.0, 0.1, 0.6)[visits % 4]
                widest, choice = (
                    hole,
                    (max(min(cap, just_below(a.makespan, self._grain)), b.makespan), self._found[fast]),
                )
        return choice

    def _anneal(self, target: Target, start: Routes, share: float) -> None:
        budget = self._job.settings.iterations
        iterations = budget / _RUNS if budget else _ITERATIONS_PER_TASK * self._job.costs.n
        self._found.append(
            anneal(self._guide, target, start, iterations, self._dice, self._deadline.share(share))
        )
        self._terms.append(score(self._job.costs, self._found[-1]))
        if not target.weights.delay and len(self._found) - 1 not in non_dominated(self._terms):
            del self._found[-1], self._terms[-1]
