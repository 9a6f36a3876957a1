"""Extend a robot's path through its next stop, and move the robots that rest in its way.

Each change keeps every path valid and complete, or is not made at all. So this gives a first plan for any
routes, and frees robots that a window has locked up.
"""

import math

from opmatsp_ros.compiled import helper, inline, kernel
from opmatsp_ros.floor.base import Floats
from opmatsp_ros.rng import below
from opmatsp_ros.traffic.planning.claims import adopt, claim, fix_the_past, last_step, release
from opmatsp_ros.traffic.planning.search import Request, plan
from opmatsp_ros.traffic.planning.state import EPSILON, NONE, TRIAL_ROWS, World, wide

_ATTEMPTS = 6
_AHEAD = 1.2
"""A robot sets off for a pod that is not ready this many times its drive ahead."""
_RESTING, _KEEP_CLEAR = 1, 2


@kernel
def serve_in_turn(world: World, due: Floats, until: float, failures: int, most_failures: int) -> int:
    """Serve stops in the order in which the robots are `due`, up to a time. It is infinite once one is done.

    `failures` counts the tries that have failed in a row, and is returned.
    """
    scalars = world.scalars[0]
    while failures < most_failures:
        robot, second = 0, math.inf
        for other in range(len(due)):
            done = last_step(world, other).goal == NONE
            due[other] = math.inf if done else max(due[other], _time_to_set_off(world, other))
            robot = other if due[other] < due[robot] else robot
        if due[robot] > until or due[robot] == math.inf:
            break
        scalars.now = max(scalars.now, due[robot])
        if serve(world, robot, failures > len(due) // 4):
            failures = 0
            continue
        failures += 1
        for other in range(len(due)):
            end = last_step(world, other).end
            second = min(second, end) if end > scalars.now + EPSILON else second
        due[robot] = second if second < math.inf else scalars.now + scalars.step
    return failures


@inline
def _time_to_set_off(world: World, robot: int) -> float:
    """Until it has to, a robot rests where it is and can be pushed. At a pod it would be in the way."""
    step = world.steps[robot, world.paths[robot].base]
    stop = world.stops[step.goal]
    if step.goal == NONE or not stop.earliest:
        return float(step.end)
    drive = world.tables[stop.table, step.node] / world.paths[robot].speed + 2 * world.scalars[0].step
    return float(max(step.end, stop.earliest - _AHEAD * drive))


@kernel
def rescue(world: World, robot: int) -> bool:
    return serve(world, robot, True)


@helper
def serve(world: World, robot: int, at_random: bool) -> bool:
    """`at_random` sends the robots in the way farther than need be, which in the end solves a tight spot."""
    last = NONE
    for attempt in range(_ATTEMPTS):
        _keep_clear(world, False)
        blocker = _extend(world, robot, True, 2 << attempt // 2)
        if blocker in (NONE, robot):
            return blocker == NONE
        # A robot that has work is best got out of the way by doing that. But if that fails, it has marked
        # its own way as to be kept clear, which may take in the only bay.
        if (
            blocker != last
            and not (at_random and attempt % 2)
            and last_step(world, blocker).goal != NONE
            and _extend(world, blocker, True, 4) == NONE
        ):
            last = blocker
            continue
        for node in range(len(world.shunned) if at_random and attempt > 1 else 0):
            world.shunned[node] |= _KEEP_CLEAR * (below(world.rng, 4) > 0)
        for _ in range(3):
            failed = _extend(world, blocker, False, 8)
            if failed in (NONE, blocker):
                break
            blocker = failed
    _keep_clear(world, False)
    return False


@inline
def _keep_clear(world: World, keep: bool) -> None:
    for node in range(len(world.shunned)):
        world.shunned[node] &= _KEEP_CLEAR * keep


@helper
def _extend(world: World, robot: int, to_stop: bool, grace: int) -> int:
    """To its next stop, or else only off the nodes that are to be kept clear.

    A resting robot gets `grace` steps to be gone, and one less for each that is pushed before it. Returns
    NONE; or the robot that found no way, having marked what the others wanted as to be kept clear.
    """
    paths, robots, scalars = world.paths, len(world.paths) - TRIAL_ROWS, world.scalars[0]
    fix_the_past(world, robot)
    start = paths[robot].base if to_stop else paths[robot].length - 1
    goal = world.steps[robot, start].goal
    enough = world.stops[goal].following if to_stop and goal != NONE else goal
    count, mover = 0, robot
    while mover != NONE and count < TRIAL_ROWS:
        for other in range(robots):
            if paths[other].until > -math.inf:
                rest = last_step(world, other)
                paths[other].until = (
                    max(rest.end, scalars.now) + (max(grace - count, 1) + scalars.handover) * scalars.step
                )
                world.shunned[rest.node] |= other != mover
        found = plan(world, Request(mover, wide(start), math.inf, wide(enough), math.inf), robots + count)
        for other in range(robots):
            world.shunned[last_step(world, other).node] &= _KEEP_CLEAR
        if not found:
            break
        if not count:
            _keep_clear(world, False)
        claim(world, robots + count)
        count += 1
        mover = displaced(world)
        start = paths[max(mover, 0)].length - 1
        enough = world.steps[max(mover, 0), start].goal
    for other in range(robots):
        paths[other].until = math.inf
    for row in range(robots, robots + count):
        index = paths[row].claims if mover != NONE else NONE
        while index != NONE:
            if world.claims[index].element < len(world.shunned):
                world.shunned[world.claims[index].element] |= _KEEP_CLEAR
            index = world.claims[index].sibling
        release(world, row)
    for row in range(robots, robots + count if mover == NONE else 0):
        _fix_up_to_last_stop(world, row, to_stop and row == robots)
        adopt(world, row)
    return mover


@inline
def displaced(world: World) -> int:
    """A robot whose place of rest a trial has claimed, if any."""
    robots = len(world.paths) - TRIAL_ROWS
    for robot in range(robots):
        rest = last_step(world, robot)
        index = world.first_claim[rest.node] if world.paths[robot].until > -math.inf else NONE
        while index != NONE:
            if world.claims[index].owner >= robots and world.claims[index].end > rest.end + EPSILON:
                return robot
            index = world.claims[index].next
    return NONE


@inline
def _fix_up_to_last_stop(world: World, row: int, has_served: bool) -> None:
    """What a robot drives after its stop only to come to rest may still give way to its next stop."""
    path = world.paths[row]
    for index in range(path.base, path.length):
        if world.steps[row, index].served != NONE or not has_served:
            path.base = index
