"""Each robot's tasks while its path is planned, and how two routes can exchange some of them."""

from typing import Any, NamedTuple

import numpy as np

from opmatsp_ros.compiled import helper, inline, kernel
from opmatsp_ros.floor.base import Bools, Ints
from opmatsp_ros.model import Weights
from opmatsp_ros.rng import Rng, below
from opmatsp_ros.traffic.planning.search import to_go
from opmatsp_ros.traffic.planning.state import NONE, Records, World, wide

_LONGEST_STRETCH = 6

# `own` is the metres from its pod to its end. `robot` and `place` say where in the routes it is.
TASK = np.dtype(
    [(name, "i4") for name in ("end", "last_stop", "kind", "robot", "place")]
    + [(name, "f8") for name in ("own", "handling", "priority")],
    align=True,
)
# From the task `first` on, it may change. The robot is free for that at `node` at `time`, and its
# work before ends at `done`. `cost` is the rest's travel and delay.
# `pace` is how much longer than on an empty floor its work takes.
ROUTE = np.dtype(
    [(name, "i4") for name in ("length", "first", "node", "kind")]
    + [(name, "f8") for name in ("time", "done", "finish", "cost", "pace", "speed")]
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


@kernel
def link_all(world: World, allocation: Allocation) -> None:
    for robot in range(len(allocation.routes)):
        link(world, allocation, robot, 0)


@helper
def anchor(world: World, allocation: Allocation, robot: int, index: int, not_before: float) -> None:
    """Only the tasks whose pods the robot has not reached by this step of its path may change."""
    route, step, tasks = allocation.routes[robot], world.steps[robot, index], allocation.tasks
    route.node, route.time = step.node, max(step.end, not_before)
    route.first = route.length if step.goal == NONE else tasks[step.goal // 3].place + (step.goal % 3 > 0)
    if step.goal != NONE and step.goal % 3:
        task = tasks[step.goal // 3]
        last = world.stops[task.last_stop]
        left = to_go(world, step.node, step.goal, route.speed) - last.remaining + last.dwell
        route.node, route.time = task.end, route.time + route.pace * left
    route.done = step.finish if step.goal == NONE or step.goal % 3 == 0 else route.time


@helper
def propose(rng: Rng, allocation: Allocation) -> tuple[Any, ...]:
    """Exchange a stretch of one route, which may be empty or its whole rest, with one of another.

    The two results go into the trial rows. Returns both robots and their new lengths; the second is NONE if
    the exchange cannot be made.
    """
    routes, order, robots = allocation.routes, allocation.order, len(allocation.routes)
    a = wide(below(rng, robots))
    i = routes[a].first + below(rng, routes[a].length - routes[a].first + 1)
    # The task that is to come at place i is one whose pod is near, or now and then any robot's last.
    task = allocation.near[
        order[a, i - 1] if i else len(allocation.tasks) + a, _early(rng, allocation.near.shape[1])
    ]
    if not below(rng, 6):
        other = below(rng, robots)
        task = order[other, routes[other].length - 1] if routes[other].length else task
    b, j = allocation.tasks[task].robot + 0, allocation.tasks[task].place
    if a == b or j < routes[b].first:
        return a, NONE, 0, 0
    given, taken = routes[a].length - i, routes[b].length - j
    if below(rng, 3):
        given, taken = (
            _early(rng, min(given, _LONGEST_STRETCH) + 1),
            1 + _early(rng, min(taken, _LONGEST_STRETCH)),
        )
    length_a = _splice(allocation, robots, a, i, given, b, j, taken)
    length_b = _splice(allocation, robots + 1, b, j, taken, a, i, given)
    return a, b if min(length_a, length_b) >= allocation.fewest else NONE, length_a, length_b


@inline
def price(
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
    return time if length > route.first else route.done, cost


@helper
def swap_with_trial(allocation: Allocation, robot: int, row: int, length: int) -> int:
    """Returns the length of the route before."""
    route, order = allocation.routes[robot], allocation.order
    before, route.length = route.length + 0, length
    for place in range(route.first, max(before, length)):
        order[robot, place], order[row, place] = order[row, place], order[robot, place]
    for place in range(route.first, length):
        task = allocation.tasks[order[robot, place]]
        task.robot, task.place = robot, place
    return int(before)


@helper
def link(world: World, allocation: Allocation, robot: int, index: int) -> None:
    """Chain the stops of a route that was anchored at this step, and point the path at the next one."""
    route, stops, following, next_pod = allocation.routes[robot], world.stops, NONE, NONE
    oldest, goal = world.steps[robot, 0].goal, world.steps[robot, index].goal
    is_free = goal == NONE or goal % 3 == 0
    first = route.first if is_free and goal == oldest else allocation.tasks[oldest // 3].place
    for place in range(route.length - 1, first - 1, -1):
        task = allocation.order[robot, place]
        for number in range(allocation.tasks[task].last_stop, 3 * task - 1, -1):
            stop = stops[number]
            stop.following, following = following, number
            onward = 0.0 if stop.following == NONE else to_go(world, stop.node, stop.following, route.speed)
            stop.remaining = stop.dwell + onward
        next_pod = following if place == route.first else next_pod
    for earlier in range(index + 1 if is_free else 0):
        if world.steps[robot, earlier].goal == goal:
            world.steps[robot, earlier].goal = next_pod


@inline
def _early(rng: Rng, limit: int) -> int:
    """Below the limit, and more often small."""
    return below(rng, 1 + below(rng, limit))


@inline
def _splice(allocation: Allocation, row: int, a: int, i: int, given: int, b: int, j: int, taken: int) -> int:
    """Write route a with a stretch of b's in place of its own. Returns its length, or NONE."""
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
