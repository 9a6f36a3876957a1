"""What every search and proof starts from: a first plan, the relaxation and the candidates."""

from dataclasses import dataclass

from opmatsp_ros.clock import Deadline
from opmatsp_ros.floor.base import Ints
from opmatsp_ros.model import Routes
from opmatsp_ros.solvers.bounds import Relaxation, relax
from opmatsp_ros.solvers.common.job import Job
from opmatsp_ros.solvers.search.completion import complete, initial_routes
from opmatsp_ros.solvers.search.incumbent import Incumbent
from opmatsp_ros.solvers.search.moves.candidates import Candidates, candidates_of
from opmatsp_ros.solvers.search.patching import patch
from opmatsp_ros.solvers.sta import nearest_task_routes

_SCAN_PER_PAIR = 2e-9
"""Seconds."""


@dataclass(frozen=True)
class Preparation:
    job: Job
    relaxation: Relaxation
    candidates: Candidates
    start: Routes
    """The patched relaxation: short in travel, though not balanced."""

    @property
    def scale(self) -> float:
        return self.candidates.scale

    def repair(self, successor: Ints, deadline: Deadline) -> Routes:
        """A valid plan from successors that may form cycles."""
        return _repair(self.job, self.candidates, successor, deadline)


def prepare(job: Job) -> tuple[Incumbent, Preparation | None]:
    """The best of STA, the caller's routes and the patched relaxation. No preparation if time runs out."""
    best = Incumbent(job, nearest_task_routes(job))
    deadline = Deadline(job.deadline)
    if (given := initial_routes(job)) is not None:
        best.improve(complete(job, given, deadline.share(0.3)))
    # The search can do without prices, but not without its one scan for candidates.
    scan = _SCAN_PER_PAIR * job.costs.n * len(job.costs.ends)
    relaxation = relax(job.legs, deadline.share(0.5 if deadline.remaining() > 2.5 * scan else 0.05))
    best.raise_travel_bound(relaxation.bound)
    candidates = candidates_of(job.legs, relaxation, deadline.share(0.9))
    if candidates is None:
        return best, None
    start = best.routes
    if (relaxation.successor >= 0).sum() > 0.9 * job.costs.n:
        start = _repair(job, candidates, relaxation.successor, deadline.share(0.5))
        best.improve(start)
    return best, Preparation(job, relaxation, candidates, start)


def _repair(job: Job, candidates: Candidates, successor: Ints, deadline: Deadline) -> Routes:
    return complete(job, patch(job.legs, candidates, successor, deadline), deadline)
