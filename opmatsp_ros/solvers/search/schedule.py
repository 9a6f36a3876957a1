"""What a run of annealing is to reach, and how it cools.

Temperatures are multiples of the candidates' scale and stiffnesses follow from the size of a task, so one
schedule serves every floor and unit.
"""

import math
from typing import NamedTuple

from opmatsp_ros.model import Costs, Weights
from opmatsp_ros.solvers.search import tuning as t
from opmatsp_ros.solvers.search.sweep import Schedule

_NO_CAP = 1e300
_TIE_TRAVEL = 3.0, 100.0
"""While a tie is broken, travel's weight grows by these factors, so that the run ends at the least travel."""
_SHARED_UP_TO = 4
"""Tasks per robot. With more, two routes seldom have few enough tasks to be split afresh."""


class Target(NamedTuple):
    """The least objective under `weights` among plans within `cap`; `enough` ends the run early."""

    weights: Weights
    cap: float = _NO_CAP
    enough: float = -1.0
    shorten: bool = False
    """Press on the makespan although it has no weight, to break a tie."""


class _Traits(NamedTuple):
    """As `tuning` defines them."""

    balance: float
    urgency: float
    shortness: float
    length: float


def cooling(costs: Costs, scale: float, target: Target) -> Schedule:
    """Under makespan the temperature hardly falls: the growing stiffness does most of the cooling."""
    weights, fleet, speed = target.weights, float(costs.speed.sum()), float(costs.speed.mean())
    capped = target.cap < _NO_CAP
    pull = weights.makespan or (weights.travel * fleet if target.shorten else 0.0)
    by_makespan, by_delay = prices_of_a_metre(costs, weights._replace(makespan=pull))
    unit = weights.travel + by_makespan + by_delay or 1.0
    balance = 1.0 if capped else min(2 * by_makespan / unit, 1.0)
    length = balance * min(max((costs.n / costs.m - t.LONG_FROM) / t.LONG_SPAN, 0.0), 1.0)
    traits = _Traits(balance, by_delay / unit, min(costs.m / costs.n, 0.5), length)

    heat = scale * (unit + t.HEAT_MAKESPAN * by_makespan)
    hot, cold = _temperatures(traits)
    first, last = _widths(costs, scale, traits)
    slope = weights.travel * speed if capped else pull / costs.m
    travel = (
        weights.travel + t.TRAVEL_FIRST * t.TRAVEL_FIRST_LONG**length * by_makespan,
        weights.travel + t.TRAVEL_LAST * t.TRAVEL_LAST_LONG**length * by_makespan,
    )
    if target.shorten:
        travel = _TIE_TRAVEL[0] * weights.travel, _TIE_TRAVEL[1] * weights.travel
    unguided = t.UNGUIDED + t.UNGUIDED_TIME * math.sqrt(max(balance, traits.urgency))
    return Schedule(
        temperature=(hot * heat, cold * heat),
        stiffness=(slope / max(first, last), slope / last),
        travel=travel,
        pull=pull,
        unit=by_makespan + by_delay or 1e-12,
        unguided=unguided * t.UNGUIDED_LONG**length,
        share=t.SHARE if balance and not weights.delay and costs.n <= _SHARED_UP_TO * costs.m else 0.0,
        trade=t.TRADE * (1 - traits.urgency) ** 2 if slope else 0.0,
    )


def prices_of_a_metre(costs: Costs, weights: Weights) -> tuple[float, float]:
    """What a metre more usually costs through the makespan, and through the delay."""
    fleet, speed = float(costs.speed.sum()), float(costs.speed.mean())
    behind = float(costs.priority.sum() / fleet + costs.priority.mean() / speed) / 2
    return weights.makespan / fleet, weights.delay * behind


def quench(schedule: Schedule) -> Schedule:
    cold, stiffness, travel = schedule.temperature[1], schedule.stiffness[1], schedule.travel[1]
    return schedule._replace(
        temperature=(cold, t.QUENCH_LAST * cold),
        stiffness=(stiffness, stiffness),
        travel=(travel, travel),
    )


def _temperatures(traits: _Traits) -> tuple[float, float]:
    balance, urgency, shortness, length = traits
    hot = t.HOT + balance * (t.HOT_BALANCE + t.HOT_SHORT * shortness) + t.HOT_URGENCY * urgency
    cold = t.COLD + balance * t.COLD_SHORT * shortness + t.COLD_URGENCY * urgency
    return hot * t.HOT_LONG**length, cold * t.COLD_LONG**length


def _widths(costs: Costs, scale: float, traits: _Traits) -> tuple[float, float]:
    """In seconds. At first a route may run a whole task late for the price of a poor leg; at last hardly."""
    speed = float(costs.speed.mean())
    step, task = scale / speed, float((costs.own.mean() + scale) / speed + costs.handling.mean())
    first = t.WIDTH_FIRST / traits.shortness**t.WIDTH_POWER * t.WIDTH_LONG**traits.length
    return first * task * task / step, t.WIDTH_LAST * step
