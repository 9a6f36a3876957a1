"""Routes as linked chains with running totals, so that any stretch of a route is priced in constant time.

Links 0 to n - 1 are the tasks, the next m the robots, and the last m the free ends that close the routes.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from opmatsp_ros.compiled import inline, kernel
from opmatsp_ros.floor.base import Ints
from opmatsp_ros.model import Costs, Routes
from opmatsp_ros.solvers.common.legs import Legs, leg

Records = NDArray[Any]


def record_type(whole: str, real: str) -> np.dtype[Any]:
    """A record of indices and floats. Unsigned indices spare numba's test for negative ones."""
    fields = [(name, "u4") for name in whole.split()] + [(name, "f8") for name in real.split()]
    return np.dtype(fields, align=True)


# `leg` leads to the next link. The `sum_` fields are totals from the robot to the end of this task; the last
# two weight each task's `sum_distance` and `sum_handling` by its priority.
_LINK = record_type(
    "next previous robot place",
    "leg node_price task_price sum_distance sum_handling sum_travel "
    "sum_priority sum_weighted_distance sum_weighted_handling own handling priority",
)
_ROUTE = record_type("last", "pace weight ready finish travel delay")


class Chains(NamedTuple):
    n: int
    links: Records
    routes: Records


def chains_of(costs: Costs) -> Chains:
    """Empty chains for a problem; `load` fills them."""
    links, routes = np.zeros(costs.n + 2 * costs.m, _LINK), np.zeros(costs.m, _ROUTE)
    for name, values in ("own", costs.own), ("handling", costs.handling), ("priority", costs.priority):
        links[name][: costs.n] = values
    links["robot"][costs.n : costs.n + costs.m] = np.arange(costs.m)
    routes["pace"], routes["ready"] = 1 / costs.speed, costs.ready
    routes["weight"] = costs.speed / costs.speed.mean()
    return Chains(costs.n, links, routes)


def load(chains: Chains, legs: Legs, routes: Routes) -> None:
    """Lay out routes, which need not hold every task."""
    n, m = chains.n, len(routes)
    nodes = [node for r, route in enumerate(routes) for node in (n + r, *route)]
    chains.links["next"][nodes] = [node for r, route in enumerate(routes) for node in (*route, n + m + r)]
    _total_all(chains, legs)


def routes_of(successor: Ints, n: int, m: int) -> Routes:
    """Follow successors from each robot until they leave the tasks."""
    following = successor.tolist()
    routes: Routes = [[] for _ in range(m)]
    for robot, route in enumerate(routes):
        task = following[n + robot]
        while 0 <= task < n:
            route.append(task)
            task = following[task]
    return routes


@inline
def leg_to(chains: Chains, legs: Legs, node: int, following: int) -> float:
    """Like `leg`, but a route's end costs nothing to reach."""
    return leg(legs, node, following) if following < chains.n else 0.0


@inline
def total_from(chains: Chains, node: int) -> None:
    """Renew the totals behind a link whose own are right, given each link's `next` and `leg`. O(length)."""
    here = chains.links[node]
    robot = here.robot
    while True:
        following = here.next
        link = chains.links[following]
        link.previous, link.robot, link.place = node, robot, here.place + 1
        if following >= chains.n:
            break
        link.sum_travel = here.sum_travel + here.leg
        link.sum_distance = here.sum_distance + (here.leg + link.own)
        link.sum_handling = here.sum_handling + link.handling
        link.sum_priority = here.sum_priority + link.priority
        link.sum_weighted_distance = here.sum_weighted_distance + link.priority * link.sum_distance
        link.sum_weighted_handling = here.sum_weighted_handling + link.priority * link.sum_handling
        node, here = following, link
    route = chains.routes[robot]
    route.last, route.travel = node, here.sum_travel
    route.finish = (
        route.ready + here.sum_distance * route.pace + here.sum_handling if node < chains.n else 0.0
    )
    route.delay = (
        route.ready * here.sum_priority + here.sum_weighted_distance * route.pace + here.sum_weighted_handling
    )


@kernel
def _total_all(chains: Chains, legs: Legs) -> None:
    for start in range(chains.n, chains.n + len(chains.routes)):
        node = start
        while node < chains.n or node == start:
            link = chains.links[node]
            link.leg = leg_to(chains, legs, node, link.next)
            node = link.next
        total_from(chains, start)
