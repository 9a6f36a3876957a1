"""The best plan and the best bound so far, shared by the threads that search and prove."""

import threading
import time

from opmatsp_ros.clock import Deadline
from opmatsp_ros.model import Routes
from opmatsp_ros.solvers.bounds import Bounds
from opmatsp_ros.solvers.common.job import Job, Outcome

_CLOSED = 1e-7
"""A gap this small is closed. It is below the scorer's tolerance, so that rounding cannot reopen it."""
_OFFER_EVERY = 0.25


class Incumbent:
    """`deadline` is the job's, and ends early when the gap closes."""

    def __init__(self, job: Job, routes: Routes) -> None:
        self.job, self.bounds, self.deadline = job, Bounds(job), Deadline(job.deadline)
        self.routes, self.rank, self.bound = routes, job.rank(routes), 0.0
        self.travel_bound = 0.0
        self._lock = threading.Lock()
        self._offered, self._is_news = time.monotonic(), False
        job.offer(routes, 0.0)

    @property
    def objective(self) -> float:
        return self.rank[1]

    @property
    def enough(self) -> float:
        """The objective at which a plan is proven optimal."""
        return self.bound * (1 + _CLOSED)

    @property
    def proven(self) -> bool:
        return self.objective <= self.enough and self.rank[0] <= self.bounds.lateness * (1 + 1e-10)

    def improve(self, routes: Routes) -> None:
        """Keep a valid plan if it is better."""
        rank = self.job.rank(routes)
        with self._lock:
            if rank < self.rank:
                self.routes, self.rank, self._is_news = routes, rank, True
        self.raise_bound(0.0)

    def raise_bound(self, bound: float) -> None:
        with self._lock:
            self._is_news |= bound > self.bound
            self.bound = max(self.bound, bound)
            is_due = time.monotonic() > self._offered + _OFFER_EVERY and self.job.remaining() > _OFFER_EVERY
            if self._is_news and is_due:
                self._offered, self._is_news = time.monotonic(), False
                self.job.offer(self.routes, min(self.bound, self.objective))
        if self.proven:
            self.deadline.end()

    def raise_travel_bound(self, travel: float) -> None:
        """Take note that no plan travels less."""
        self.travel_bound = max(self.travel_bound, travel)
        self.raise_bound(self.bounds.objective(travel))

    def outcome(self, solver: str) -> Outcome:
        return Outcome(solver, self.routes, self.bound)
