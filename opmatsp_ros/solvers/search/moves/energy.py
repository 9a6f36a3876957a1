"""What the annealing minimises: the objective with its makespan term made smooth.

The latest finish alone says nothing about the other routes. In its place each route pays
stiffness / 2 * (finish - level)^2 for finishing after a common level. The level floats so that the slopes of
all routes add up to the makespan weight; as the stiffness grows, this sum tends to the true term. Under a cap
on the makespan the level is fixed instead. A route's stiffness is in proportion to its robot's speed, as is
the worth of its time; otherwise slow robots would finish early.
"""

from typing import Any, NamedTuple

from opmatsp_ros.compiled import inline
from opmatsp_ros.solvers.search.moves.chains import Chains


class Energy(NamedTuple):
    travel: float
    delay: float
    keep_busy: bool
    """An idle robot costs infinitely much."""
    stiffness: float
    level: float
    slope: float
    """What a second costs on a route of the usual length."""
    unit: float
    """What a metre of travel usually costs, all terms included."""


@inline
def overrun_cost(energy: Energy, route: Any, finish: float) -> float:
    excess = max(finish - energy.level, 0.0)
    return float(0.5 * energy.stiffness * route.weight * excess * excess)


@inline
def imbalance(energy: Energy, route: Any) -> float:
    """The most that evening out this route can gain, beyond the usual price of the time it trades."""
    width = energy.slope / energy.stiffness if energy.slope else 0.0
    usual = energy.slope * route.weight * (route.finish - energy.level - 0.5 * width)
    return float(overrun_cost(energy, route, route.finish) - usual)


@inline
def floating_level(chains: Chains, excess: float, guess: float) -> float:
    """The level above which the weighted finish times add up to `excess`. A few Newton steps are exact."""
    level = guess
    for _ in range(4):
        total, count, latest = 0.0, 0.0, 0.0
        for r in range(len(chains.routes)):
            finish, weight = chains.routes[r].finish, chains.routes[r].weight
            latest = max(latest, finish)
            if finish > level:
                total, count = total + weight * finish, count + weight
        previous, level = level, (total - excess) / count if count else latest - excess
        if level == previous:
            break
    return level
