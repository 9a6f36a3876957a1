"""A bound on the makespan of a fleet of several speeds, in which handling wastes more of a fast robot.

Give each robot a price for a metre that it could drive. In any plan, the robots' time is then worth at least
each task at its cheapest robot, and all travel at the lowest price. Any prices give a true bound.
"""

from typing import NamedTuple

import numpy as np

from opmatsp_ros.floor.base import Floats
from opmatsp_ros.model import Costs

_MOST_SPEEDS = 8


class PricedFleet(NamedTuple):
    work: float
    """What the tasks are worth, where a metre of travel is worth 1."""
    rate: Floats
    """What a second of each robot is worth."""


def priced_fleet(costs: Costs) -> PricedFleet | None:
    """None where it adds nothing.

    The best prices give the tasks with the least handling per metre to the fastest robots, and so on down.
    """
    speeds = np.unique(costs.speed)
    if len(speeds) == 1 or not costs.handling.any():
        return None
    speeds = speeds[:: -(-len(speeds) // _MOST_SPEEDS)]
    group = np.searchsorted(speeds, costs.speed, side="right") - 1
    metres = costs.own
    order = np.argsort(-costs.handling / np.maximum(metres, 1e-9))
    work = (metres[order] + speeds[:, None] * costs.handling[order]).cumsum(axis=1)
    horizon = (work[len(speeds) // 2, -1] + costs.speed @ costs.ready) / costs.speed.sum()
    room = np.bincount(group, costs.speed * np.maximum(horizon - costs.ready, 0.0))
    prices, last = np.ones(len(speeds)), -1
    for slower, speed in enumerate(speeds[:-1]):
        done = work[slower, last] if last >= 0 else 0.0
        last = min(int(np.searchsorted(work[slower], done + room[slower])), costs.n - 1)
        # The task at the border costs the same on either side.
        own, handling = metres[order[last]] + 1e-9, costs.handling[order[last]]
        prices[slower + 1] = prices[slower] * (own + handling * speed) / (own + handling * speeds[slower + 1])
    prices /= prices.min()
    worth = (prices[:, None] * (costs.own + speeds[:, None] * costs.handling)).min(axis=0)
    return PricedFleet(float(worth.sum()), prices[group] * costs.speed)
