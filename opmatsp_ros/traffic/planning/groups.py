"""Which robots are in each other's way."""

import math

from opmatsp_ros.compiled import helper, inline
from opmatsp_ros.floor.base import Ints
from opmatsp_ros.rng import below
from opmatsp_ros.traffic.planning.state import NONE, World


@helper
def gather(world: World, group: Ints, count: int, size: int, since: float, horizon: float) -> int:
    """Walk the members' shortest ways from a time on, and take in most of the robots met, up to `size`."""
    margin, nodes = 0.6 * world.scalars[0].step, len(world.shunned)
    for _ in range(2 * (size - count)):
        member = group[below(world.rng, count)]
        step = world.steps[member, step_at(world, member, since)]
        node, goal, time = step.node, step.goal, max(step.end, since)
        while count < size and time < horizon:
            dwell = horizon - time if goal == NONE else 0.0
            while goal != NONE and world.stops[goal].node == node:
                dwell, goal = dwell + world.stops[goal].dwell, world.stops[goal].following
            count = _meet(world, group, count, size, node, time - margin, time + dwell + margin)
            arc = NONE if goal == NONE else _towards(world, node, goal)
            if arc == NONE:
                break
            node, begin = world.arcs[arc].head, time + dwell
            time = begin + max(world.arcs[arc].length / world.paths[member].speed, 0.1 * margin)
            count = _meet(world, group, count, size, nodes + world.arcs[arc].link, begin, time)
    return count


@inline
def step_at(world: World, robot: int, time: float) -> int:
    """The last step that is final, or has begun before this time."""
    path = world.paths[robot]
    index = path.base + 0
    while index + 1 < path.length and world.steps[robot, index + 1].begin < time - 1e-9:
        index += 1
    return int(index)


@inline
def _towards(world: World, node: int, goal: int) -> int:
    """The arc of a shortest way, at random among equals."""
    stop, best, least = world.stops[goal], NONE, math.inf
    for arc in range(world.first_arc[node], world.first_arc[node + 1]):
        way = world.arcs[arc]
        length = way.length * (1 + 1e-3 * below(world.rng, 100)) + world.tables[stop.table, way.head]
        if way.share[stop.load] and length < least:
            best, least = arc, length
    return best


@inline
def _meet(world: World, group: Ints, count: int, size: int, element: int, start: float, end: float) -> int:
    index = world.first_claim[element]
    while index != NONE and count < size and world.claims[index].start < end:
        other = world.claims[index]
        is_new = other.end > start and below(world.rng, 3) > 0
        for member in range(count):
            is_new &= group[member] != other.owner
        if is_new:
            group[count] = other.owner
            count += 1
        index = other.next
    return count
