"""Which task may follow which, by place and by time."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from opmatsp_ros.clock import Deadline, expired
from opmatsp_ros.compiled import kernel
from opmatsp_ros.floor.base import Floats
from opmatsp_ros.model import Costs
from opmatsp_ros.solvers.common.job import Job
from opmatsp_ros.solvers.common.legs import Legs, leg
from opmatsp_ros.solvers.search.moves.candidates import Candidates
from opmatsp_ros.solvers.timed import tuning as t


class Spans(NamedTuple):
    """When each node can end, and when each task can be picked up."""

    first_end: Floats
    last_end: Floats
    first_pickup: Floats
    last_pickup: Floats
    speed: float


def on_time_spans(costs: Costs) -> Spans:
    """Every plan without lateness keeps to these."""
    speed = float(costs.speed.max())
    work, deadline = costs.own / speed + costs.handling, np.where(costs.priority > 0, costs.deadline, np.inf)
    first = np.maximum(costs.not_before, costs.ready.min())
    return Spans(
        np.append(first + work, costs.ready), np.append(deadline, costs.ready), first, deadline - work, speed
    )


def candidates_of(job: Job, pickups: Floats, deadline: Deadline) -> Candidates | None:
    """`pickups` are those of a fair plan, in which tasks may be late. None if time runs out."""
    costs, spans = job.costs, on_time_spans(job.costs)
    late = np.maximum(pickups - spans.last_pickup, 0.0)
    spans = spans._replace(
        last_pickup=spans.last_pickup + late, last_end=spans.last_end + np.append(late, np.zeros(costs.m))
    )
    shape = costs.n + costs.m, min(t.CANDIDATES, costs.n + 1)
    links, values = np.full(shape, costs.n, np.uint32), np.full(shape, np.inf)
    end = float(pickups.max())
    if not _find_nearest(job.legs, spans, (t.WAITING, t.TOO_LATE, end), links, values, deadline.cell):
        return None
    gaps = values[:, min(3, shape[1] - 1)]
    scale = float(gaps[gaps < np.inf].mean()) if (gaps < np.inf).any() else 0.0
    return Candidates(links, values.astype(np.float32), scale if scale > 1e-9 else 1.0)


def on_time_legs(job: Job) -> Legs:
    """A table of all legs, in which those that make a task late are infinite."""
    costs, spans, lengths = job.costs, on_time_spans(job.costs), job.costs.leg_matrix()
    too_late = spans.first_end[:, None] + lengths / spans.speed > spans.last_pickup * (1 + 1e-9) + 1e-6
    return job.legs._replace(
        norm=0,
        table=np.where(too_late, np.inf, lengths),
        row=np.arange(costs.n + costs.m),
        column=np.arange(costs.n),
    )


@kernel
def _find_nearest(
    legs: Legs,
    spans: Spans,
    prices: tuple[float, float, float],
    links: NDArray[np.uint32],
    values: Floats,
    deadline: Floats,
) -> bool:
    """Nearness counts the least wait and the least lateness too (Vidal et al. 2013). O(n * (n + m))."""
    (waiting, too_late, end), n, last = prices, len(legs.pods), links.shape[1] - 1
    for node in range(len(links)):
        if expired(deadline):
            return False
        for task in range(n + 1):
            if task == n:
                value = max(end - spans.first_end[node], 0.0) * spans.speed * waiting
            else:
                length = leg(legs, node, task)
                wait = (spans.first_pickup[task] - spans.last_end[node]) * spans.speed - length
                late = (spans.first_end[node] - spans.last_pickup[task]) * spans.speed + length
                value = length + waiting * max(wait, 0.0) + too_late * max(late, 0.0)
            if value < values[node, last] and (task != node or task == n):
                slot = last
                while slot and values[node, slot - 1] > value:
                    values[node, slot], links[node, slot] = values[node, slot - 1], links[node, slot - 1]
                    slot -= 1
                values[node, slot], links[node, slot] = value, task
    return True
