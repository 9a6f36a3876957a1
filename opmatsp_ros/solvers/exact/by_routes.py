"""Prove any objective on a small problem, by set partitioning under caps on the makespan.

The objective is cost + w2 * makespan, where cost adds up over routes. For each range of makespans the
cheapest plan under its upper end is bounded, then found; a range that cannot hold a better plan is dropped.
"""

import heapq
import math
from collections.abc import Iterator
from typing import NamedTuple

from opmatsp_ros.clock import Deadline
from opmatsp_ros.model import Routes, Weights, score
from opmatsp_ros.solvers.bounds import Relaxation, just_below, round_up
from opmatsp_ros.solvers.exact.columns import Limits, list_columns
from opmatsp_ros.solvers.exact.partition import Partitioning, Prices
from opmatsp_ros.solvers.search.incumbent import Incumbent

_SPLITS = 3
_TRAVEL = Weights(1.0, 0.0)


class _Range(NamedTuple):
    bound: float
    shortest: float
    longest: float
    least_cost: float
    splits: int


def prove_by_routes(best: Incumbent, relaxation: Relaxation, deadline: Deadline) -> None:
    """Raise the bound to the optimum, and the plan with it, unless routes are too many or time is up."""
    _Proof(best, deadline).run(relaxation)


def trade_off(
    best: Incumbent, relaxation: Relaxation, cap: float, limit: float, deadline: Deadline
) -> Iterator[Routes]:
    """Plans of least travel, each with a shorter makespan than the last, within a cap and a travel limit."""
    job, bounds = best.job, best.bounds
    cap, limit = _loosened(cap), _loosened(limit)
    listed = list_columns(job, relaxation, _TRAVEL, Limits(limit - relaxation.bound, cap, 0.0), deadline)
    if listed is None:
        return
    partitioning = Partitioning(listed, job.costs.n, job.settings.use_every_robot)
    while cap >= 0:
        limit = min(limit, bounds.travel_within(_loosened(cap)))
        prices = partitioning.relax(cap, limit, deadline)
        step = _step(limit, bounds.travel_grain)
        routes = None if prices.bound > limit else partitioning.cheapest(prices, limit, step, deadline)
        if routes is None:
            return
        yield routes
        cap = just_below(score(job.costs, routes).makespan, bounds.time_grain)


class _Proof:
    def __init__(self, best: Incumbent, deadline: Deadline) -> None:
        self._best, self._bounds, self._deadline, self._weights = (
            best,
            best.bounds,
            deadline,
            best.job.weights,
        )
        weights = self._weights
        # Without a delay term the cost is travel itself, even at weight 0: the fleet has time for only so
        # much.
        self._cost = Weights(weights.travel, 0.0, weights.delay) if weights.delay else _TRAVEL
        self._cost_weight = 1.0 if weights.delay else weights.travel
        self._cost_grain = 0.0 if weights.delay else self._bounds.travel_grain
        self._prices: dict[float, Prices] = {}

    def run(self, relaxation: Relaxation) -> None:
        best, weights, bounds = self._best, self._weights, self._bounds
        travel = max(best.travel_bound, 0.0)
        delay = bounds.delay if weights.delay else 0.0
        spare = _loosened(self._most_travel(0.0)) - relaxation.bound
        rate = weights.travel / weights.makespan if weights.makespan else 0.0
        cap = self._longest(weights.of((relaxation.bound, 0.0, delay)))
        listed = list_columns(best.job, relaxation, self._cost, Limits(spare, cap, rate), self._deadline)
        if listed is None:
            return
        partitioning = Partitioning(listed, best.job.costs.n, best.job.settings.use_every_robot)
        ranges: list[_Range] = []
        self._keep(ranges, 0.0, cap, self._cost.of((travel, 0.0, delay)), _SPLITS)
        while ranges and not self._deadline.passed():
            best.raise_bound(min(ranges[0].bound, self._target()))
            self._settle(partitioning, heapq.heappop(ranges), ranges)
        if not self._deadline.passed():
            best.raise_bound(best.objective if self._has_grain() else self._target())

    def _settle(self, partitioning: Partitioning, span: _Range, ranges: list[_Range]) -> None:
        """Drop the range, or put narrower ones in its place."""
        shortest, longest = (
            span.shortest,
            min(span.longest, self._longest(self._cost_weight * span.least_cost)),
        )
        limit = self._most_cost(shortest, longest)
        if shortest > longest or span.least_cost > limit:
            return
        if longest not in self._prices:
            prices = self._prices[longest] = partitioning.relax(longest, limit, self._deadline)
            self._keep(ranges, shortest, longest, max(span.least_cost, prices.bound), span.splits)
        elif span.splits and self._weights.makespan and longest - shortest > self._bounds.time_grain:
            middle = round_up((shortest + longest) / 2, self._bounds.time_grain)
            self._keep(
                ranges,
                shortest,
                just_below(middle, self._bounds.time_grain),
                span.least_cost,
                span.splits - 1,
            )
            self._keep(ranges, middle, longest, span.least_cost, span.splits - 1)
        else:
            prices = self._prices[longest]
            # Under makespan alone any plan within the cap will do, so the first one ends the search.
            step = _step(limit, self._cost_grain) if self._cost_weight else math.inf
            routes = (
                None if prices.bound > limit else partitioning.cheapest(prices, limit, step, self._deadline)
            )
            if routes is not None:
                self._best.improve(routes)
                terms = score(self._best.job.costs, routes)
                if self._weights.makespan:
                    shorter = just_below(terms.makespan, self._bounds.time_grain)
                    self._keep(
                        ranges, shortest, shorter, self._cost.of(terms) if self._cost_weight else 0.0, 0
                    )

    def _keep(
        self, ranges: list[_Range], shortest: float, longest: float, least_cost: float, splits: int
    ) -> None:
        if least_cost < math.inf:
            least_cost = round_up(least_cost, self._cost_grain)
            shortest = max(shortest, self._bounds.makespan(0.0 if self._weights.delay else least_cost))
            bound = self._cost_weight * least_cost + self._weights.makespan * shortest
            heapq.heappush(ranges, _Range(bound, shortest, longest, least_cost, splits))

    def _has_grain(self) -> bool:
        weights, bounds = self._weights, self._bounds
        return not weights.delay and bool(bounds.travel_grain and bounds.time_grain)

    def _target(self) -> float:
        """The objective that a plan must reach to count as better."""
        return just_below(self._best.objective, 0.0)

    def _longest(self, spent: float) -> float:
        """The longest makespan of a better plan whose other terms come to `spent`."""
        return (self._target() - spent) / self._weights.makespan if self._weights.makespan else math.inf

    def _most_cost(self, shortest: float, longest: float) -> float:
        if self._weights.delay:
            return self._target() - self._weights.makespan * shortest
        return min(self._most_travel(shortest), self._bounds.travel_within(_loosened(longest)))

    def _most_travel(self, shortest: float) -> float:
        """The most travel of a better plan with at least this makespan. More travel needs more time too."""
        weights, bounds = self._weights, self._bounds
        left = self._target() - (weights.delay * bounds.delay if weights.delay else 0.0)
        if not weights.makespan:
            return left / weights.travel if weights.travel else 1e300
        low, high = shortest, left / weights.makespan
        for _ in range(30):
            middle = (low + high) / 2
            affordable = weights.travel * bounds.travel_within(middle) + weights.makespan * middle <= left
            low, high = (middle, high) if affordable else (low, middle)
        most = bounds.travel_within(_loosened(high))
        return min(most, (left - weights.makespan * shortest) / weights.travel) if weights.travel else most


def _loosened(limit: float) -> float:
    """A limit that floating-point noise cannot make too tight."""
    return limit + 1e-10 * abs(limit) + 1e-12


def _step(limit: float, grain: float) -> float:
    """By how much a cost must fall to count as lower."""
    return 0.99 * grain or 1e-10 * abs(limit) + 1e-13
