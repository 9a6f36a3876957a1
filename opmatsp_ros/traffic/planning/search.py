"""One robot's quickest way through its stops, among the others' claims.

This is safe-interval path planning (Phillips and Likhachev 2011): A* over each node's gaps between claims.
Its cost is the robot's estimated finish, so that a search can end at a horizon.
"""

import math
from typing import NamedTuple

from opmatsp_ros.compiled import helper, inline
from opmatsp_ros.rng import below
from opmatsp_ros.traffic.planning.state import EPSILON, NONE, Record, World

_DEEPER = 1e-3
"""Among equally good states, the later comes first."""
_TO_REST = 0.01
"""What a second of driving costs a robot that has finished."""
_WORTH_REOPENING = 0.3
"""Steps. On lanes of unequal lengths, smaller gains would have a state expanded again and again."""
_PUSH = 2.0
"""Steps that it is worth going round a resting robot for."""


class Request(NamedTuple):
    """From the step `start` of the robot's path, until the horizon, or until `goal` is `enough`."""

    robot: int
    start: int
    horizon: float
    enough: int
    most: float
    """No path with a later estimate is wanted."""


@inline
def to_go(world: World, node: int, goal: int, speed: float) -> float:
    """Seconds from a node to the robot's finish, with nobody in its way."""
    stop = world.stops[goal]
    return float(world.tables[stop.table, node] / speed + stop.remaining)


@inline
def estimate(world: World, row: int, index: int, not_before: float) -> float:
    """When the robot finishes, if after this step nobody is in its way."""
    step, path = world.steps[row, index], world.paths[row]
    if step.goal == NONE:
        return float(step.finish)
    return float(max(step.end, not_before) + to_go(world, step.node, step.goal, path.speed))


@helper
def plan(world: World, request: Request, row: int) -> bool:
    """Write the path into a trial's row. The robot's own claims are ignored, and stay so."""
    scalars, path, states = world.scalars[0], world.paths[request.robot], world.states
    first = world.steps[request.robot, request.start]
    path.until = -math.inf
    scalars.search += 1
    scalars.states = scalars.queued = 0
    started = max(first.end, scalars.now)
    gap, limit = _gap_at(world, first.node, started)
    _reach(world, request, NONE, NONE, first.node, gap, first.goal, started, started, limit)
    best, best_key = NONE, math.inf
    while scalars.queued and world.queue[0].key < best_key:
        index = dequeue(world)
        state = states[index]
        if state.stale:
            continue
        state.stale = 1
        done = state.goal == request.enough
        if state.limit == math.inf and world.shunned[state.node] < 2:
            if done or state.time >= request.horizon:
                return _write(world, request, index, row)
            if request.horizon < math.inf:
                waiting = request.horizon + to_go(world, state.node, state.goal, path.speed)
                if waiting <= request.most and waiting - _DEEPER * request.horizon < best_key:
                    best, best_key = index, waiting - _DEEPER * request.horizon
        if not done:
            stop = world.stops[state.goal]
            end = max(state.time, stop.earliest) + stop.dwell
            if stop.node == state.node and end <= state.limit + EPSILON:
                _reach(
                    world,
                    request,
                    index,
                    NONE,
                    state.node,
                    state.gap,
                    stop.following,
                    state.time,
                    end,
                    state.limit,
                )
        for arc in range(world.first_arc[state.node], world.first_arc[state.node + 1]):
            _drive(world, request, index, arc)
    return best != NONE and _write(world, request, best, row)


@inline
def _gap_at(world: World, node: int, time: float) -> tuple[int, float]:
    """The number and the end of the gap that a robot is in."""
    index, gap = world.first_claim[node], 0
    while index != NONE:
        claim = world.claims[index]
        if claim.start < world.paths[claim.owner].until and claim.start >= time - EPSILON:
            return gap, claim.start
        index, gap = claim.next, gap + 1
    return gap, math.inf


@inline
def _drive(world: World, request: Request, parent: int, number: int) -> None:
    """Reach each gap at the arc's far end as early as can be."""
    state, arc, paths = world.states[parent], world.arcs[number], world.paths
    load = 0 if state.goal == NONE else world.stops[state.goal].load
    if arc.share[load] == 0:
        return
    duration = arc.length / min(paths[request.robot].speed * arc.share[load], arc.limit[load])
    slack = world.scalars[0].handover * duration
    latest = state.limit - duration + slack + EPSILON
    index, gap, opens, swaps = world.first_claim[arc.head], 0, -math.inf, False
    while opens - slack <= latest and opens < math.inf:
        closes, claim = math.inf, world.claims[max(index, 0)]
        if index != NONE:
            closes = claim.start
        if index == NONE or closes < paths[claim.owner].until:
            begin = max(state.time, opens - slack)
            if begin + duration <= closes + EPSILON and not (swaps and begin + slack < opens + EPSILON):
                begin = _link_free(world, len(world.shunned) + arc.link, begin, duration)
                if begin <= latest and begin + duration <= closes + EPSILON and begin < math.inf:
                    _reach(
                        world,
                        request,
                        parent,
                        number,
                        arc.head,
                        gap,
                        state.goal,
                        begin,
                        begin + duration,
                        closes,
                    )
            if index == NONE:
                return
            end = min(claim.end, paths[claim.owner].until)
            if end > opens:
                opens, swaps = end, slack > 0 and claim.to == state.node and end < paths[claim.owner].until
        index, gap = claim.next, gap + 1


@inline
def _link_free(world: World, element: int, begin: float, duration: float) -> float:
    """The first time from `begin` on at which the link is free for so long."""
    index = world.first_claim[element]
    while index != NONE and world.claims[index].start < begin + duration - EPSILON:
        claim = world.claims[index]
        until = world.paths[claim.owner].until
        if claim.start < until and min(claim.end, until) > begin + EPSILON:
            begin = min(claim.end, until)
        index = claim.next
    return begin


@inline
def _reach(
    world: World,
    request: Request,
    parent: int,
    arc: int,
    node: int,
    gap: int,
    goal: int,
    begin: float,
    time: float,
    limit: float,
) -> None:
    scalars, states, path = world.scalars[0], world.states, world.paths[request.robot]
    finish, extra = (
        (world.steps[request.robot, request.start].finish, 0.0)
        if parent == NONE
        else (states[parent].finish, states[parent].extra)
    )
    if parent != NONE and arc == NONE:
        finish = time
    elif arc != NONE and world.shunned[node] & 1:
        extra += _PUSH * scalars.step
    if goal == request.enough:
        # It only has to come to rest, so its cost stays what it was at its last stop.
        cost = (
            states[parent].cost
            if arc != NONE
            else finish
            if goal == NONE
            else time + to_go(world, node, goal, path.speed)
        )
        key = cost + extra + _TO_REST * (time - finish) - _DEEPER * time
    else:
        cost = time + to_go(world, node, goal, path.speed)
        key = cost + extra - _DEEPER * time
    if not cost <= request.most or cost == math.inf or scalars.states == len(states):
        return
    slot = _slot(world, ((goal + 1) * len(world.shunned) + node) * 65536 + gap)
    if slot.search == scalars.search:
        rival = states[slot.state]
        if rival.time + rival.extra <= time + extra + (
            _WORTH_REOPENING * scalars.step if rival.stale else EPSILON
        ):
            return
        rival.stale |= rival.time >= time
    index = scalars.states
    slot.search, slot.state, scalars.states = scalars.search, index, index + 1
    new = states[index]
    new.time, new.begin, new.limit, new.extra, new.finish = time, begin, limit, extra, finish
    new.cost = cost
    new.node, new.gap, new.goal, new.arc, new.parent, new.stale = node, gap, goal, arc, parent, 0
    enqueue(world, key + scalars.step * _DEEPER / 128 * below(world.rng, 64), index)


@inline
def _slot(world: World, key: int) -> Record:
    """This key's slot in the hash table, or the empty one where it belongs."""
    mask = len(world.slots) - 1
    index = (key * 0x2545F4914F6CDD1D >> 24) & mask
    while world.slots[index].search == world.scalars[0].search and world.slots[index].key != key:
        index = (index + 1) & mask
    slot = world.slots[index]
    slot.key = key
    return slot


@inline
def enqueue(world: World, key: float, state: int) -> None:
    queue, index = world.queue, world.scalars[0].queued
    world.scalars[0].queued += 1
    while index and queue[(index - 1) >> 1].key > key:
        queue[index] = queue[(index - 1) >> 1]
        index = (index - 1) >> 1
    queue[index].key, queue[index].state = key, state


@inline
def dequeue(world: World) -> int:
    queue, size = world.queue, world.scalars[0].queued - 1
    top, key, index = queue[0].state, queue[size].key, 0
    world.scalars[0].queued = size
    while 2 * index + 1 < size:
        child = 2 * index + 1
        child += child + 1 < size and queue[child + 1].key < queue[child].key
        if queue[child].key >= key:
            break
        queue[index] = queue[child]
        index = child
    queue[index] = queue[size]
    return int(top)


@helper
def _write(world: World, request: Request, last: int, row: int) -> bool:
    """False if the path is too long for its row."""
    states, own, trial = world.states, world.paths[request.robot], world.paths[row]
    length, index = request.start + 1, last
    while states[index].parent != NONE:
        length, index = length + 1, states[index].parent
    if length > world.steps.shape[1]:
        return False
    trial.robot, trial.length, trial.base, trial.speed = request.robot, length, own.base, own.speed
    trial.until, trial.released = math.inf, own.released
    for index in range(request.start + 1):
        world.steps[row, index] = world.steps[request.robot, index]
    for index in range(length - 1, request.start, -1):
        state, step = states[last], world.steps[row, index]
        step.node, step.arc, step.goal, step.begin, step.end = (
            state.node,
            state.arc,
            state.goal,
            state.begin,
            state.time,
        )
        step.finish = state.finish
        step.served = states[state.parent].goal if state.arc == NONE else NONE
        last = state.parent
    return True
