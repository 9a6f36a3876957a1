"""The table of who uses which element of the roadmap, and when.

A robot claims a node from when it sets off for it until it has reached the next. It also claims whatever
conflicts with the node that it stands on, or the link that it drives.
"""

import math

from opmatsp_ros.compiled import helper, inline, kernel
from opmatsp_ros.traffic.planning.state import NONE, TRIAL_ROWS, Record, Records, World


@helper
def claim(world: World, row: int) -> None:
    steps, length, handover = world.steps[row], world.paths[row].length, world.scalars[0].handover
    nodes, released = len(world.shunned), world.paths[row].released
    node, held, arrived = steps[0].node, -math.inf, -math.inf
    for index in range(1, length + 1):
        moves = index < length
        if moves and steps[index].arc == NONE:
            continue
        step = steps[min(index, length - 1)]
        begin, end = (step.begin, step.end) if moves else (math.inf, math.inf)
        slack = handover * (end - begin) if moves else 0.0
        if index <= released:
            begin = -math.inf
        _add(world, row, node, held, end - slack, step.node)
        # Whatever is near a node is near its links too, but a mutex group is not.
        if begin > arrived or world.in_mutex[node]:
            _add_conflicts(world, row, node, arrived, begin)
        if moves:
            _add_conflicts(world, row, nodes + world.arcs[step.arc].link, begin, end)
        node, held, arrived = step.node, begin + slack, end if index > released else -math.inf


@helper
def release(world: World, row: int) -> None:
    claims, scalars = world.claims, world.scalars[0]
    index = world.paths[row].claims
    while index != NONE:
        gone = claims[index]
        if world.first_claim[gone.element] == index:
            world.first_claim[gone.element] = gone.next
        else:
            before = claims[world.first_claim[gone.element]]
            while before.next != index:
                before = claims[before.next]
            before.next = gone.next
        gone.next, scalars.free = scalars.free, index
        index = gone.sibling
    world.paths[row].claims = NONE


@helper
def adopt(world: World, row: int) -> None:
    """Make a trial its robot's path. The trial must not be claimed."""
    trial = world.paths[row]
    release(world, trial.robot)
    own = world.paths[trial.robot]
    for index in range(trial.length):
        world.steps[trial.robot, index] = world.steps[row, index]
    own.length, own.base, own.until = trial.length, trial.base, math.inf
    claim(world, trial.robot)


@inline
def last_step(world: World, row: int) -> Record:
    return world.steps[row, world.paths[row].length - 1]


@inline
def fix_the_past(world: World, robot: int) -> None:
    """Make each step final that began before now."""
    path, now = world.paths[robot], world.scalars[0].now
    while path.base + 1 < path.length and world.steps[robot, path.base + 1].begin < now - 1e-9:
        path.base += 1


@kernel
def archive(world: World, steps: Records, robots: Records) -> int:
    """Move the steps that ended by now out of the paths, with their robots, and return how many they are."""
    count = 0
    for robot in range(len(world.paths) - TRIAL_ROWS):
        fix_the_past(world, robot)
        path, old = world.paths[robot], 0
        while old < path.base and world.steps[robot, old + 1].end <= world.scalars[0].now:
            old += 1
            steps[count], robots[count] = world.steps[robot, old], robot
            count += 1
        if old or path.claims == NONE:
            release(world, robot)
            for index in range(old, path.length):
                world.steps[robot, index - old] = world.steps[robot, index]
            path.length -= old
            path.base -= old
            claim(world, robot)
    return count


@inline
def _add_conflicts(world: World, row: int, element: int, start: float, end: float) -> None:
    for index in range(world.first_conflict[element], world.first_conflict[element + 1]):
        _add(world, row, world.conflicts[index], start, end, NONE)


@inline
def _add(world: World, row: int, element: int, start: float, end: float, to: int) -> None:
    claims, scalars, before, after = world.claims, world.scalars[0], NONE, world.first_claim[element]
    while after != NONE and claims[after].start < start:
        before, after = after, claims[after].next
    # A robot that drives past an element claims it at each step. One claim for all keeps the lists short.
    if before != NONE and claims[before].owner == row and claims[before].end >= start:
        claims[before].end = max(claims[before].end, end)
        return
    index = scalars.free
    if index != NONE:
        scalars.free = claims[index].next
    elif scalars.fresh < len(claims):
        index = scalars.fresh
        scalars.fresh += 1
    else:
        scalars.overflow = 1
        return
    new = claims[index]
    new.start, new.end, new.owner, new.element, new.to, new.next = start, end, row, element, to, after
    new.sibling, world.paths[row].claims = world.paths[row].claims, index
    if before == NONE:
        world.first_claim[element] = index
    else:
        claims[before].next = index
