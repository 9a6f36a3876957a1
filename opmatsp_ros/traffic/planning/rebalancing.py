"""Move tasks that no path has reached yet away from the robots that traffic has delayed.

The makespan is smoothed, since nobody knows which robots will be delayed next.
"""

import math
from typing import NamedTuple

from opmatsp_ros.compiled import kernel
from opmatsp_ros.model import Weights
from opmatsp_ros.rng import exponential
from opmatsp_ros.traffic.planning.routes import Allocation, anchor, link, price, propose, swap_with_trial
from opmatsp_ros.traffic.planning.state import NONE, World


class Terms(NamedTuple):
    weights: Weights
    width: float
    """Seconds over which the makespan is smoothed."""
    heat: float


@kernel
def rebalance(world: World, allocation: Allocation, terms: Terms, horizon: float, tries: int) -> None:
    """No robot is taken to go on from its path's end before the horizon."""
    routes, robots, latest, total = allocation.routes, len(allocation.routes), 0.0, 0.0
    for robot in range(robots):
        anchor(world, allocation, robot, world.paths[robot].length - 1, horizon)
        route = routes[robot]
        route.finish, route.cost = price(world, allocation, terms.weights, robot, robot, route.length)
        latest = max(latest, route.finish)
    for robot in range(robots):
        total += math.exp((routes[robot].finish - latest) / terms.width)
    for tried in range(tries):
        a, b, length_a, length_b = propose(world.rng, allocation)
        if b == NONE:
            continue
        finish_a, cost_a = price(world, allocation, terms.weights, a, robots, length_a)
        finish_b, cost_b = price(world, allocation, terms.weights, b, robots + 1, length_b)
        after = total
        for sign, finish in (1, finish_a), (1, finish_b), (-1, routes[a].finish), (-1, routes[b].finish):
            after += sign * math.exp(min((finish - latest) / terms.width, 50.0))
        after = max(after, 1e-9)
        change = cost_a + cost_b - routes[a].cost - routes[b].cost
        change += terms.weights.makespan * terms.width * math.log(after / total)
        if change < terms.heat * (1 - tried / tries) * exponential(world.rng) - 1e-9:
            total = after
            swap_with_trial(allocation, a, robots, length_a)
            swap_with_trial(allocation, b, robots + 1, length_b)
            routes[a].finish, routes[a].cost, routes[b].finish, routes[b].cost = (
                finish_a,
                cost_a,
                finish_b,
                cost_b,
            )
    for robot in range(robots):
        link(world, allocation, robot, world.paths[robot].length - 1)
