"""Bound any objective by a price on each task: the dual of choosing one route for each robot.

Whatever the prices, no plan costs less than their sum plus each robot's cheapest walk. Unlike the bounds on
single terms, this knows that a robot's time comes in whole tasks, and that its legs delay all that follows.
"""

import math
from dataclasses import dataclass

import numpy as np

from opmatsp_ros.clock import Deadline
from opmatsp_ros.floor.base import Floats
from opmatsp_ros.model import score
from opmatsp_ros.solvers.bounds import Relaxation
from opmatsp_ros.solvers.bounds.dual import Dual, teams_of
from opmatsp_ros.solvers.search.incumbent import Incumbent

MAX_TASKS = 1_000

_STEPS_PER_TASK = 8, 120
"""Of a usual task: the fewest that are worth trying, and the most that help."""
_STATES_PER_SECOND = 20_000, 60_000
"""Steps × tasks × teams for each second of time, without a delay weight and with one. With one, fine steps
count for more than many rounds."""
_FEWER_ROUNDS = 4
"""With a delay weight the other bounds are so weak that this many times fewer rounds still beat them."""
_MOST_STATES = 1_000_000
_HORIZON = 1.5
"""Times the best plan's makespan."""
_MOST_CAPS = 100
_ROUNDS = 20
"""For one cap on the makespan, before all caps are looked at again."""
_MEMORY = 0.85
"""The share of the direction that is kept from round to round."""
_FIRST_STRIDE, _LEAST_STRIDE = 0.05, 1e-4
_STALLED = 8, 0.02
"""The search gets the time back if so many climbs have closed less than this share of what was left."""


@dataclass
class _Climb:
    """The best prices for one cap, raised by the volume algorithm (Barahona and Anbil 2000)."""

    cap: float
    prices: Floats
    value: float = -math.inf
    direction: Floats | None = None
    stride: float = _FIRST_STRIDE

    def go_on(self, dual: Dual, target: float, deadline: Deadline) -> None:
        misses = 0
        for _ in range(_ROUNDS):
            prices = self.prices
            if self.direction is not None:
                move = self.direction * dual.scale
                length = self.stride * (target - self.value) / (move @ self.direction + 1e-12)
                prices = dual.within_limits(prices + length * move)
            dual.set(prices)
            value, slope = dual.value(self.cap)
            direction = slope if self.direction is None else self.direction
            if value > self.value:
                self.prices, self.value, misses = prices, value, 0
                self.stride = min(self.stride * (1.3 if slope @ direction >= 0 else 1.05), 2.0)
            elif (misses := misses + 1) % 6 == 0:
                self.stride *= 0.7
            self.direction = _MEMORY * direction + (1 - _MEMORY) * slope
            if deadline.passed() or self.value >= target:
                return


def bound_by_prices(best: Incumbent, relaxation: Relaxation, deadline: Deadline) -> None:
    """Raise the bound until it no longer rises or time is up. It returns at once where it cannot help."""
    costs, weights = best.job.costs, best.job.weights
    if costs.n > MAX_TASKS or np.isfinite(costs.shortcuts).any() or not (weights.delay or weights.makespan):
        return
    shortest = best.bounds.makespan(best.travel_bound) if weights.makespan else 0.0
    horizon = _HORIZON * score(costs, best.routes).makespan
    if weights.delay:
        makespans, caps = np.array([shortest]), np.array([math.inf])
    else:
        longest = (best.objective - weights.travel * best.travel_bound) / weights.makespan
        if not shortest < longest <= horizon:
            return
        (makespans, caps), horizon = _spans(shortest, longest, best.bounds.time_grain), longest
    if step := _step(best, horizon, deadline.remaining()):
        dual = Dual(costs, weights, relaxation, step, horizon)
        _raise_weakest(best, dual, weights.makespan * makespans, caps, deadline)


def _spans(shortest: float, longest: float, grain: float) -> tuple[Floats, Floats]:
    """The least and the most of each of some ranges that hold every makespan that a better plan can have."""
    width = (longest - shortest) / _MOST_CAPS
    width = math.ceil(width / grain) * grain if grain else width
    least = shortest + width * np.arange(int((longest - shortest) / width) + 1)
    return least, np.minimum(least + width - grain, longest)


def _step(best: Incumbent, horizon: float, seconds: float) -> float:
    """For the fastest robots; 0 if there is no time for one that is fine enough."""
    costs = best.job.costs
    usual = float(costs.own.mean() / costs.speed.max() + costs.handling.mean())
    breadth = sum(float(costs.speed[team].max()) for team in teams_of(costs)) / costs.speed.max()
    states = min(max(_STATES_PER_SECOND[best.job.weights.delay > 0] * seconds, 1.0), _MOST_STATES)
    step = float(max(horizon * costs.n * breadth / states, usual / _STEPS_PER_TASK[1]))
    if step / 2 < best.bounds.time_grain < 2 * step:
        step = best.bounds.time_grain
    coarsest = max(usual / _STEPS_PER_TASK[0], best.bounds.time_grain)
    return min(step, coarsest) if step <= coarsest * (_FEWER_ROUNDS if best.job.weights.delay else 1) else 0.0


def _raise_weakest(best: Incumbent, dual: Dual, fixed: Floats, caps: Floats, deadline: Deadline) -> None:
    """`fixed` is what the makespan costs at least under each cap."""
    weights = best.job.weights
    least = np.full(len(caps), weights.travel * best.travel_bound)
    climbs = [_Climb(cap, dual.first_prices) for cap in caps.tolist()]
    left: list[float] = []
    while not deadline.passed():
        left.append(float(np.maximum(best.objective - fixed - least, 0.0).sum()))
        if len(left) > _STALLED[0] and left[-1] >= (1 - _STALLED[1]) * left[-1 - _STALLED[0]]:
            break
        weakest = int((fixed + least).argmin())
        climb = climbs[weakest]
        if climb.stride < _LEAST_STRIDE or fixed[weakest] + least[weakest] >= best.objective:
            break
        climb.go_on(dual, best.objective - fixed[weakest], deadline)
        if len(caps) > 1:
            dual.set(climb.prices)
            for index in np.flatnonzero(fixed + least < best.objective).tolist():
                if index != weakest and (value := dual.value(caps[index])[0]) > climbs[index].value:
                    climbs[index] = _Climb(
                        caps[index], climb.prices, value, climb.direction, max(climb.stride, _FIRST_STRIDE)
                    )
        least = np.maximum(least, [each.value for each in climbs])
        if not (weights.travel or weights.delay):  # Prices that prove any cost prove it at every scale.
            least[least > 1e-9 * best.objective] = np.inf
        best.raise_bound(min(float((fixed + least).min()) * (1 - 1e-9), best.objective))
