"""Move tasks that no path has reached yet away from the robots that traffic has delayed.

Two routes exchange a stretch of tasks each, which may be empty or their whole rest. The makespan is smoothed,
since nobody knows which robots will be delayed next.
"""

import math
from typing import NamedTuple

import numpy as np

from opmatsp_ros.compiled import helper, inline, kernel
from opmatsp_ros.floor.base import Bools, Ints
from opmatsp_ros.model import Weights
from opmatsp_ros.rng import below, exponential
from opmatsp_ros.traffic.planning.claims import last_step
from opmatsp_ros.traffic.planning.search import to_go
from opmatsp_ros.traffic.planning.state import NONE, Records, World

# `own` is the metres from its pod to its end. `robot` and `place` say where in the routes it is.
TASK = np.dtype(
    [(name, "i4") for name in ("end", "last_stop", "kind", "robot", "place")]
    + [(name, "f8") for name in ("own", "handling", "priority")],
    align=True,
)
# From the task `first` on, it may change. The robot is free for that at `node` at `time`, and `cost` is the
# rest's travel and delay. `pace` is how much longer than on an empty floor its work takes.
ROUTE = np.dtype(
    [(name, "i4") for name in ("length", "first", "node", "kind")]
    + [(name, "f8") for name in ("time", "finish", "cost", "pace", "speed")]
)


class Allocation(NamedTuple):
    routes: Records
    order: Ints
    """Each robot's tasks, and two more rows for trials."""
    tasks: Records
    near: Ints
    """For each task, and then each robot, tasks whose pods are near its end."""
    fits: Bools
    """By the kinds of a route and of a task."""
    fewest: int
    """Tasks that each route must keep."""


class Terms(NamedTuple):
    weights: Weights
    width: float
    """Seconds over which the makespan is smoothed."""
    heat: float


@kernel
def link_stops(world: World, allocation: Allocation) -> None:
    for robot in range(len(allocation.routes)):
        _link(world, allocation, robot)


@kernel
def rebalance(world: World, allocation: Allocation, terms: Terms, tries: int) -> None:
    routes, order, rng, robots = allocation.routes, allocation.order, world.rng, len(allocation.routes)
    latest = 0.0
    for robot in range(robots):
        _anchor(world, allocation, robot)
        route = routes[robot]
        route.finish, route.cost = _price(world, allocation, terms.weights, robot, robot, route.length)
        latest = max(latest, route.finish)
    total = 0.0
    for robot in range(robots):
        total += math.exp((routes[robot].finish - latest) / terms.width)
    for tried in range(tries):
        a = below(rng, robots)
        i = routes[a].first + below(rng, routes[a].length - routes[a].first + 1)
        # The task that is to come at place i is one whose pod is near, or now and then any.
        task = allocation.near[
            order[a, i - 1] if i else len(allocation.tasks) + a, _early(rng, allocation.near.shape[1])
        ]
        if not below(rng, 8):
            b = below(rng, robots)
            task = order[b, routes[b].length - 1] if routes[b].length else task
        b, j = allocation.tasks[task].robot, allocation.tasks[task].place
        if a == b or j < routes[b].first:
            continue
        given, taken = routes[a].length - i, routes[b].length - j
        if below(rng, 3):
            given, taken = _early(rng, min(given, 6) + 1), 1 + _early(rng, min(taken, 6))
        new_a, new_b = (
            _splice(allocation, robots, a, i, given, b, j, taken),
            _splice(allocation, robots + 1, b, j, taken, a, i, given),
        )
        if min(new_a, new_b) < allocation.fewest:
            continue
        finish_a, cost_a = _price(world, allocation, terms.weights, a, robots, new_a)
        finish_b, cost_b = _price(world, allocation, terms.weights, b, robots + 1, new_b)
        after = total
        for sign, finish in (1, finish_a), (1, finish_b), (-1, routes[a].finish), (-1, routes[b].finish):
            after += sign * math.exp(min((finish - latest) / terms.width, 50.0))
        after = max(after, 1e-9)
        change = cost_a + cost_b - routes[a].cost - routes[b].cost
        change += terms.weights.makespan * terms.width * math.log(after / total)
        if change < terms.heat * (1 - tried / tries) * exponential(rng) - 1e-9:
            total = after
            _take(allocation, a, robots, new_a, finish_a, cost_a)
            _take(allocation, b, robots + 1, new_b, finish_b, cost_b)
    for robot in range(robots):
        _link(world, allocation, robot)


@inline
def _early(rng: Records, limit: int) -> int:
    """Below the limit, and more often small."""
    return below(rng, 1 + below(rng, limit))


@inline
def _anchor(world: World, allocation: Allocation, robot: int) -> None:
    route, step, tasks = allocation.routes[robot], last_step(world, robot), allocation.tasks
    route.node, route.time = step.node, max(step.end, world.scalars[0].now)
    route.first = route.length if step.goal == NONE else tasks[step.goal // 3].place + (step.goal % 3 > 0)
    if step.goal != NONE and step.goal % 3:
        task = tasks[step.goal // 3]
        last = world.stops[task.last_stop]
        left = to_go(world, step.node, step.goal, route.speed) - last.remaining + last.dwell
        route.node, route.time = task.end, route.time + route.pace * left


@helper
def _price(
    world: World, allocation: Allocation, weights: Weights, robot: int, row: int, length: int
) -> tuple[float, float]:
    """The finish and the cost of a row of tasks for a robot."""
    route = allocation.routes[robot]
    node, time, cost, per_metre = route.node, route.time, 0.0, route.pace / route.speed
    for place in range(route.first, length):
        number = allocation.order[row, place]
        task, leg = allocation.tasks[number], world.tables[world.stops[3 * number].table, node]
        time += (leg + task.own) * per_metre + task.handling
        cost += weights.travel * leg + weights.delay * task.priority * time
        node = task.end
    return time, cost


@helper
def _splice(allocation: Allocation, row: int, a: int, i: int, given: int, b: int, j: int, taken: int) -> int:
    """Write route a with a stretch of b's in place of its own. Returns its length, or NONE if it cannot be."""
    order, route = allocation.order, allocation.routes[a]
    length = route.length - given + taken
    if length > order.shape[1]:
        return NONE
    for place in range(route.first, i):
        order[row, place] = order[a, place]
    for place in range(taken):
        order[row, i + place] = task = order[b, j + place]
        if not allocation.fits[route.kind, allocation.tasks[task].kind]:
            return NONE
    for place in range(i + taken, length):
        order[row, place] = order[a, place - taken + given]
    return int(length)


@helper
def _take(allocation: Allocation, robot: int, row: int, length: int, finish: float, cost: float) -> None:
    route = allocation.routes[robot]
    route.length, route.finish, route.cost = length, finish, cost
    for place in range(route.first, length):
        allocation.order[robot, place] = task = allocation.order[row, place]
        allocation.tasks[task].robot, allocation.tasks[task].place = robot, place


@helper
def _link(world: World, allocation: Allocation, robot: int) -> None:
    """Chain a route's stops, back to the first that its path still has, and point the path's end at the next."""
    route, stops, following = allocation.routes[robot], world.stops, NONE
    oldest, path = world.steps[robot, 0].goal, world.paths[robot]
    was_free = oldest == NONE or (oldest % 3 == 0 and last_step(world, robot).goal == oldest)
    next_pod = NONE
    for place in range(
        route.length - 1, (route.first if was_free else allocation.tasks[oldest // 3].place) - 1, -1
    ):
        task = allocation.order[robot, place]
        for number in range(allocation.tasks[task].last_stop, 3 * task - 1, -1):
            stop = stops[number]
            stop.following, following = following, number
            onward = 0.0 if stop.following == NONE else to_go(world, stop.node, stop.following, route.speed)
            stop.remaining = stop.dwell + onward
        next_pod = following if place == route.first else next_pod
    goal = last_step(world, robot).goal
    for index in range(path.length if goal == NONE or goal % 3 == 0 else 0):
        if world.steps[robot, index].goal == goal:
            world.steps[robot, index].goal = next_pod
