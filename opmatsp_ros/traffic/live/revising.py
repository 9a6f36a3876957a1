"""Plan the unreleased parts of a few paths again, pushing on the robots that rest in their way.

A revision is adopted whole or not at all, and only if it costs less. So every path stays complete, and no
stop that a path serves is ever lost.
"""

import math

from opmatsp_ros.compiled import helper, inline, kernel
from opmatsp_ros.floor.base import Floats, Ints
from opmatsp_ros.rng import below, chance
from opmatsp_ros.traffic.planning.claims import adopt, claim, last_step, release
from opmatsp_ros.traffic.planning.groups import gather
from opmatsp_ros.traffic.planning.pushing import displaced
from opmatsp_ros.traffic.planning.search import Request, plan, to_go
from opmatsp_ros.traffic.planning.state import NONE, TRIAL_ROWS, Records, World, wide

LARGEST_GROUP = 4

_DRIVING = 0.05
"""What a second of driving costs, beside a second by which a task ends later."""
_UNSERVED = 3_600.0
"""Seconds that a stop counts as away while no path serves it."""
_FIRST_TRIES = 6
"""For a robot with a new stop: alone, and then with those in its way."""
_WORTH_A_TRY = 0.3
"""Steps of delay."""
_GAIN = 1e-3


@kernel
def claim_all(world: World, robots: Records) -> None:
    """Fill the table of claims afresh. Only what is released is final."""
    scalars = world.scalars[0]
    scalars.free, scalars.fresh, scalars.overflow = NONE, 0, 0
    for element in range(len(world.first_claim)):
        world.first_claim[element] = NONE
    for row in range(len(world.paths)):
        world.paths[row].claims, world.paths[row].base = NONE, world.paths[row].released
    for robot in range(len(robots)):
        claim(world, robot)


@kernel
def revise(world: World, robots: Records, worth: Floats, group: Ints, tries: int, most_states: int) -> int:
    """Plan each robot that is due, and then so many groups for each that is delayed. Returns how many won.

    `worth` is the price of a second's delay to each stop. The claims must be up to date.
    """
    scalars, won = world.scalars[0], 0
    for robot in range(len(robots)):
        for attempt in range(_FIRST_TRIES if robots[robot].due and not robots[robot].fixed else 0):
            won += _try(world, robots, worth, group, robot, max(attempt - 1, 1), attempt > 0)
            if last_step(world, robot).goal == robots[robot].enough:
                break
        robots[robot].due = 0
    delayed = 0
    for robot in range(len(robots)):
        robots[robot].delay = _delay(world, robots, robot)
        delayed += robots[robot].delay > _WORTH_A_TRY * scalars.step
    scalars.work = 0
    for _ in range(tries * delayed):
        robot = _some_delayed_robot(world, robots)
        if scalars.work > most_states or robot == NONE:
            break
        won += _try(world, robots, worth, group, robot, 1 + below(world.rng, LARGEST_GROUP), True)
        robots[robot].delay = _delay(world, robots, robot)
    return won


@inline
def _some_delayed_robot(world: World, robots: Records) -> int:
    """At random, by the root of the delay."""
    chosen, total = NONE, 0.0
    for robot in range(len(robots)):
        if robots[robot].delay > _WORTH_A_TRY * world.scalars[0].step:
            share = math.sqrt(robots[robot].delay)
            total += share
            chosen = robot if chance(world.rng, share / total) else chosen
    return chosen


@inline
def _ideal(world: World, robot: int) -> float:
    """When it would have served its last stop, with nobody in its way."""
    path = world.paths[robot]
    base = world.steps[robot, path.base]
    start = max(base.end, world.scalars[0].now)
    return float(start + (0.0 if base.goal == NONE else to_go(world, base.node, base.goal, path.speed)))


@inline
def _delay(world: World, robots: Records, robot: int) -> float:
    """For a robot with no stop left, a share of what it drives to give way. 0 while a path is incomplete."""
    path, last = world.paths[robot], last_step(world, robot)
    if robots[robot].fixed or last.goal != robots[robot].enough:
        return 0.0
    if world.steps[robot, path.base].goal == last.goal:
        return float(0.2 * (path.length - path.base - 1) * world.scalars[0].step)
    return float(last.finish - _ideal(world, robot))


@helper
def _try(
    world: World, robots: Records, worth: Floats, group: Ints, robot: int, size: int, varied: bool
) -> bool:
    paths, scalars, count = world.paths, world.scalars[0], len(robots)
    group[0] = robot
    horizon = max(_ideal(world, robot), last_step(world, robot).end) + scalars.step
    size = gather(world, group, 1, size, scalars.now, horizon)
    for index in range(1, size):
        other = index - below(world.rng, index + chance(world.rng, 0.3))
        group[index], group[other] = group[other], group[index]
    grace, shun = (2 << below(world.rng, 3), below(world.rng, 2)) if varied else (2, 1)
    for other in range(count):
        rest = last_step(world, other)
        paths[other].until = max(rest.end, scalars.now) + grace * scalars.step
        world.shunned[rest.node] = shun
    slack, gain = 0.0, 0.0
    for index in range(size):
        member = group[index]
        paths[member].until = max(world.steps[member, paths[member].base].end, scalars.now) + scalars.step
        world.shunned[last_step(world, member).node] = 0
        complete = last_step(world, member).goal == robots[member].enough
        slack += max(_delay(world, robots, member), 0.0) if complete else math.inf

    planned, mover = 0, group[0]
    while mover != NONE and planned < TRIAL_ROWS and not robots[mover].fixed:
        start, most = paths[mover].length - 1, math.inf
        enough = world.steps[mover, start].goal
        if planned < size:
            start, enough = paths[mover].base + 0, robots[mover].enough
            if world.steps[mover, start].goal != enough:
                most = _ideal(world, mover) + slack + 0.01
        found = plan(world, Request(wide(mover), wide(start), math.inf, wide(enough), most), count + planned)
        scalars.work += scalars.states + 50
        if not found:
            break
        if most < math.inf:
            slack -= last_step(world, count + planned).finish - _ideal(world, mover)
        gain += _cost(world, robots, worth, mover) - _cost(world, robots, worth, count + planned)
        claim(world, count + planned)
        planned += 1
        mover = group[planned] if planned < size else displaced(world)

    for other in range(count):
        paths[other].until = math.inf
        world.shunned[last_step(world, other).node] = 0
    for row in range(count, count + planned):
        release(world, row)
    if mover != NONE or gain < _GAIN or scalars.overflow:
        return False
    for row in range(count, count + planned):
        adopt(world, row)
    return True


@helper
def _cost(world: World, robots: Records, worth: Floats, row: int) -> float:
    path, now, cost = world.paths[row], world.scalars[0].now, 0.0
    own = robots[path.robot]
    for index in range(path.base + 1, path.length):
        step = world.steps[row, index]
        if step.arc != NONE:
            cost += _DRIVING * (step.end - step.begin)
        elif step.served != NONE:
            cost += own.weight * worth[step.served] * (step.end - now)
    goal = last_step(world, row).goal
    while goal != own.enough:
        cost += own.weight * worth[goal] * _UNSERVED
        goal = world.stops[goal].following
    return float(cost)
