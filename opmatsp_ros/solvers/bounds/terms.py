"""Lower bounds on the three terms that follow from a bound on travel, whatever the size of the problem."""

import math
from functools import cached_property

import numpy as np

from opmatsp_ros.clock import Deadline
from opmatsp_ros.compiled import kernel
from opmatsp_ros.floor.base import Floats
from opmatsp_ros.model import Score
from opmatsp_ros.model.scorer import overrun
from opmatsp_ros.solvers.bounds.assignment import relax
from opmatsp_ros.solvers.bounds.speeds import PricedFleet, priced_fleet
from opmatsp_ros.solvers.common.job import Job
from opmatsp_ros.solvers.common.legs import Legs, leg, may_take

_GRAINS = (1.0, 0.5, 0.25, 0.1, 0.05, 0.025, 0.01, 0.005, 0.001)
_LARGEST_TABLE_FOR_GRAIN = 2_000_000
_MOST_CLASSES = 32


def general_bound(job: Job) -> float:
    """For solvers with no bound of their own. They may have used all the time, so it takes only a little."""
    deadline = Deadline(math.inf, is_firm=job.remaining() < 0.03).share(1, at_most=max(job.remaining(), 0.03))
    return Bounds(job).objective(relax(job.legs, deadline).bound)


class Bounds:
    """What no plan of this job can beat."""

    def __init__(self, job: Job) -> None:
        self._job, self._costs = job, job.costs
        costs = job.costs
        speeds = np.full(len(costs.fits), np.inf), np.zeros(len(costs.fits))
        np.minimum.at(speeds[0], costs.robot_class, costs.speed)
        np.maximum.at(speeds[1], costs.robot_class, costs.speed)
        slowest = np.where(costs.fits, speeds[0][:, None], np.inf).min(axis=0)[costs.task_class]
        self._fastest = np.where(costs.fits, speeds[1][:, None], 0).max(axis=0)[costs.task_class]
        self._work = costs.own + costs.handling * slowest
        """Each task's least claim on a robot, in metres that it could drive meanwhile."""

    def objective(self, travel: float) -> float:
        """The least objective of plans with at least this travel."""
        weights, travel = self._job.weights, round_up(max(travel, 0.0), self.travel_grain)
        return weights.of(
            Score(
                travel,
                self.makespan(travel) if weights.makespan else 0.0,
                self.delay if weights.delay else 0.0,
            )
        )

    def makespan(self, travel: float) -> float:
        """The least makespan of plans with at least this travel."""
        costs = self._costs
        shared = _time_to_drive(float(self._work.sum()) + travel, costs.speed, costs.ready)
        if fleet := self._priced_fleet:
            shared = max(shared, _time_to_drive(fleet.work + travel, fleet.rate, costs.ready))
        return round_up(max(shared, self._bottleneck), self.time_grain)

    def travel_within(self, makespan: float) -> float:
        """The most travel that the fleet has time for."""
        costs = self._costs
        return float((costs.speed * np.maximum(makespan - costs.ready, 0)).sum() - self._work.sum())

    @cached_property
    def delay(self) -> float:
        """Each task as if it came first; or the bound for m machines of Eastman, Even and Isaacs 1964."""
        costs = self._costs
        duration = costs.own / self._fastest + costs.handling
        order = np.argsort(duration / np.maximum(costs.priority, 1e-200))
        alone = (costs.priority[order] * duration[order].cumsum()).sum()
        shared = (alone + (costs.m - 1) / 2 * (costs.priority * duration).sum()) / costs.m
        soonest = (costs.priority * self._earliest).sum()
        return float(max(shared + costs.ready.min() * costs.priority.sum(), soonest))

    @cached_property
    def lateness(self) -> float:
        """Each task as if it came first."""
        costs = self._costs
        return float(costs.priority @ overrun(self._earliest, costs.deadline)) if costs.is_timed else 0.0

    @cached_property
    def travel_grain(self) -> float:
        """A length of which every leg is a multiple, or 0."""
        legs = self._job.legs
        if legs.norm == 1:
            return _grain(np.concatenate([legs.ends, legs.pods]))
        return _grain(legs.table) if 0 < legs.table.size <= _LARGEST_TABLE_FOR_GRAIN else 0.0

    @cached_property
    def time_grain(self) -> float:
        """A time of which every finish time is a multiple, or 0."""
        costs = self._costs
        step = min(self.travel_grain, _grain(costs.own))
        if not step:
            return 0.0
        steps = np.array([[self.travel_grain], [_grain(costs.own)]]) / costs.speed
        return _grain(
            np.concatenate([steps.ravel(), costs.ready, costs.handling, costs.not_before]),
            step / costs.speed.max(),
        )

    @cached_property
    def _priced_fleet(self) -> PricedFleet | None:
        return priced_fleet(self._costs)

    @cached_property
    def _earliest(self) -> Floats:
        costs = self._costs
        earliest: Floats = np.full(costs.n, np.inf)
        _finish_if_first(self._job.legs, costs.own, costs.shortcuts, costs.speed, costs.ready, earliest)
        np.maximum(earliest, costs.not_before + costs.own / self._fastest, out=earliest)
        return earliest + costs.handling

    @cached_property
    def _bottleneck(self) -> float:
        """The longest task, and the work that only some of the robots may share, or that comes late."""
        costs, longest = self._costs, float(self._earliest.max())
        if costs.not_before.any():
            order = np.argsort(-costs.not_before)
            shared = costs.not_before[order] + self._work[order].cumsum() / costs.speed.sum()
            longest = max(longest, float(shared.max()))
        for able in costs.fits.T[:_MOST_CLASSES]:
            if not able.all():
                confined = ~costs.fits[~able].any(axis=0)[costs.task_class]
                robots = able[costs.robot_class]
                work = float(self._work[confined].sum())
                longest = max(longest, _time_to_drive(work, costs.speed[robots], costs.ready[robots]))
        return longest


def round_up(bound: float, grain: float) -> float:
    """The next multiple of the grain, forgiving the noise of floating point."""
    if not grain or not math.isfinite(bound):
        return bound
    return math.ceil(bound / grain - 1e-5 - 1e-12 * abs(bound / grain)) * grain


def just_below(value: float, grain: float) -> float:
    """The most that a multiple of the grain, or else any number, can be and still count as less."""
    margin = 1e-9 * abs(value) + 1e-12
    return min(round_up(value, grain) - grain * (1 - 1e-6), value - margin)


def _time_to_drive(distance: float, speed: Floats, ready: Floats) -> float:
    """When robots that each set off when they are ready could have driven the distance between them."""
    order = np.argsort(ready)
    return float(((distance + (speed * ready)[order].cumsum()) / speed[order].cumsum()).min())


def _grain(values: Floats, guess: float = 1.0) -> float:
    values = values[np.isfinite(values)]
    for grain in sorted({guess, *_GRAINS}, reverse=True):
        if all(
            np.abs(part / grain - np.rint(part / grain)).max(initial=0) < 1e-10
            for part in (values[:64], values)
        ):
            return grain
    return 0.0


@kernel
def _finish_if_first(
    legs: Legs, own: Floats, shortcuts: Floats, speed: Floats, ready: Floats, earliest: Floats
) -> None:
    n = len(own)
    for robot in range(len(speed)):
        pace = 1 / speed[robot]
        for task in range(n):
            finish = ready[robot] + (min(leg(legs, n + robot, task), shortcuts[task]) + own[task]) * pace
            if finish < earliest[task] and may_take(legs, robot, task):
                earliest[task] = finish
