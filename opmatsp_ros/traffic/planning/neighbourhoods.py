"""Improve the paths within a window by planning small groups of robots again (Li et al., IJCAI 2021).

A group is a delayed robot, or two that exchange tasks, and some of those that are in the way.
"""

import math
from typing import NamedTuple

from opmatsp_ros.clock import expired
from opmatsp_ros.compiled import helper, inline, kernel
from opmatsp_ros.floor.base import Floats, Ints
from opmatsp_ros.model import Weights
from opmatsp_ros.rng import below, chance, exponential
from opmatsp_ros.traffic.planning.claims import adopt, claim, release
from opmatsp_ros.traffic.planning.groups import gather, step_at
from opmatsp_ros.traffic.planning.routes import Allocation, anchor, link, price, propose, swap_with_trial
from opmatsp_ros.traffic.planning.search import Request, estimate, plan, to_go
from opmatsp_ros.traffic.planning.state import NONE, TRIAL_ROWS, World, wide

_PROPOSALS = 60


class Window(NamedTuple):
    """A robot that finishes at f costs `width` · exp((f - `due`) / `width`) + `weight` · f, in seconds."""

    horizon: float
    width: float
    due: Floats
    weight: Floats
    driving: float
    """What a second of driving in vain costs."""
    travel: float
    """What a metre more of the routes' travel costs."""
    heat: float
    """By how much a change may raise the cost at first, on average."""
    largest_group: int
    exchanges: float
    """The share of tries that exchange tasks."""
    from_start: float
    """The share of tries that plan the whole window again, and not only a later part."""
    least: Floats
    """Each robot's finish if nobody were in its way. This and the rest are room for `improve`."""
    finishes: Floats
    group: Ints


@kernel
def improve(
    world: World, allocation: Allocation, window: Window, order: Ints, tries: int, deadline: Floats
) -> int:
    """Plan each robot of `order` up to the horizon, then try groups. Returns how many were tried."""
    now, rng, step = world.scalars[0].now, world.rng, world.scalars[0].step
    for robot in range(len(window.due)):
        window.least[robot] = estimate(world, robot, world.paths[robot].base, now)
        window.finishes[robot] = estimate(world, robot, world.paths[robot].length - 1, window.horizon)
        anchor(world, allocation, robot, world.paths[robot].base, now)
    for robot in order:
        if _delay(world, window, robot):
            window.group[0] = robot
            _replan(world, window, 1, now, _present_cost(world, window, robot, now))
    for tried in range(tries):
        if tried % 8 == 0 and expired(deadline):
            return tried
        allowance = window.heat * (1 - tried / tries) * exponential(rng)
        size = 1 + below(rng, window.largest_group)
        if chance(rng, window.exchanges) and _exchange(world, allocation, window, size, allowance):
            continue
        robot = _delayed_robot(world, window)
        if robot == NONE:
            return tried
        steps = 0 if chance(rng, window.from_start) else below(rng, int((window.horizon - now) / step) + 1)
        while steps and window.finishes[robot] < 1e-3 * step + estimate(
            world, robot, step_at(world, robot, now + steps * step), now + steps * step
        ):
            steps = steps * 2 // 3
        since = now + max(steps - 3, 0) * step
        window.group[0] = robot
        size = gather(world, window.group, 1, size, since, window.horizon)
        for member in range(size):
            allowance += _present_cost(world, window, window.group[member], since)
        _replan(world, window, size, since, allowance)
    return tries


@inline
def _cost(window: Window, robot: int, finish: float) -> float:
    smoothed = window.width * math.exp(min((finish - window.due[robot]) / window.width, 40.0))
    return float(smoothed + window.weight[robot] * finish)


@inline
def _slope(window: Window, robot: int, finish: float) -> float:
    return float(math.exp(min((finish - window.due[robot]) / window.width, 40.0)) + window.weight[robot])


@helper
def _present_cost(world: World, window: Window, robot: int, since: float) -> float:
    wasted = _detour(world, robot, step_at(world, robot, since))
    return _cost(window, robot, window.finishes[robot]) + window.driving * wasted


@inline
def _delay(world: World, window: Window, robot: int) -> float:
    """0 for a robot that could do no better. One that has finished can only drive less."""
    path, step = world.paths[robot], world.scalars[0].step
    if world.steps[robot, path.base].goal == NONE:
        return 0.1 * step if path.base < path.length - 1 else 0.0
    lost = window.finishes[robot] - window.least[robot]
    return float(lost) if lost > 1e-3 * step else 0.0


@inline
def _delayed_robot(world: World, window: Window) -> int:
    """The worse of two at random, by what their delay costs."""
    robots, best, most, found = len(window.due), NONE, 0.0, 0
    robot = below(world.rng, robots)
    for looked in range(robots + 16):
        robot = below(world.rng, robots) if looked < 16 else (robot + 1) % robots
        loss = _delay(world, window, robot)
        if loss:
            loss *= _slope(window, robot, window.finishes[robot]) * exponential(world.rng)
            best, most, found = robot if loss > most else best, max(most, loss), found + 1
            if found == 2:
                break
    return best


@helper
def _exchange(world: World, allocation: Allocation, window: Window, size: int, allowance: float) -> bool:
    """Try the first exchange of tasks that promises a gain. False if none of those proposed does."""
    robots, routes, now, by_travel = (
        len(window.due),
        allocation.routes,
        world.scalars[0].now,
        Weights(1.0, 0.0, 0.0),
    )
    for _ in range(_PROPOSALS):
        a, b, length_a, length_b = propose(world.rng, allocation)
        if b == NONE:
            continue
        # Delays may be less on the new ways, as well as more.
        change, travel = 0.0, 0.0
        for robot, row, length in (a, robots, length_a), (b, robots + 1, length_b):
            old, old_travel = price(world, allocation, by_travel, robot, robot, routes[robot].length)
            new, new_travel = price(world, allocation, by_travel, robot, row, length)
            finish = window.finishes[robot]
            hoped = finish + new - old - 0.3 * (finish - window.least[robot])
            change += _cost(window, robot, hoped) - _cost(window, robot, finish)
            travel += window.travel * (new_travel - old_travel)
        if change + travel < allowance:
            allowance += _present_cost(world, window, a, now) + _present_cost(world, window, b, now) - travel
            length_a = _switch(world, allocation, window, a, robots, length_a)
            length_b = _switch(world, allocation, window, b, robots + 1, length_b)
            window.group[0], window.group[1] = a, b
            size = gather(world, window.group, 2, max(size, 2), now, window.horizon)
            for member in range(2, size):
                allowance += _present_cost(world, window, window.group[member], now)
            if not _replan(world, window, size, now, allowance):
                _switch(world, allocation, window, a, robots, length_a)
                _switch(world, allocation, window, b, robots + 1, length_b)
            return True
    return False


@helper
def _switch(world: World, allocation: Allocation, window: Window, robot: int, row: int, length: int) -> int:
    """Give a robot a trial's tasks, and the trial its own. Returns how many those are."""
    before, base = swap_with_trial(allocation, robot, row, length), world.paths[robot].base
    link(world, allocation, robot, base)
    window.least[robot] = estimate(world, robot, base, world.scalars[0].now)
    return before


@helper
def _replan(world: World, window: Window, size: int, since: float, budget: float) -> bool:
    """Plan the group in turn from a time on, and keep the result if it costs no more than the budget."""
    group, paths, scalars = window.group, world.paths, world.scalars[0]
    rows, now, spare = len(paths) - TRIAL_ROWS, scalars.now, budget + 1e-9 * (abs(budget) + scalars.step)
    first = below(world.rng, 4) > 0
    for member in range(size):
        other = member + below(world.rng, size - member) if member or not first else 0
        group[member], group[other] = group[other], group[member]
        robot = group[member]
        start = step_at(world, robot, since)
        spare -= _cost(window, robot, estimate(world, robot, start, since))
        paths[robot].until = max(world.steps[robot, start].end, since) + scalars.handover * scalars.step
    planned, scalars.now = 0, since
    while planned < size and spare >= 0:
        robot, row = group[planned], rows + planned
        start = step_at(world, robot, since)
        least = estimate(world, robot, start, since)
        most = least + spare / _slope(window, robot, least) + 1e-3 * scalars.step
        if not plan(world, Request(robot, start, window.horizon, wide(NONE), most), row):
            break
        spare -= _cost(window, robot, estimate(world, row, paths[row].length - 1, window.horizon))
        spare += _cost(window, robot, least) - window.driving * _detour(world, row, start)
        planned += 1
        if planned < size and spare >= 0:
            claim(world, row)
    scalars.now = now
    for member in range(size):
        release(world, rows + member)
        paths[group[member]].until = math.inf
    if planned < size or spare < 0:
        return False
    for member in range(size):
        robot = group[member]
        adopt(world, rows + member)
        window.finishes[robot] = estimate(world, robot, paths[robot].length - 1, window.horizon)
    return True


@helper
def _detour(world: World, row: int, start: int) -> float:
    """The seconds that a path drives after a step without getting nearer to its finish."""
    path = world.paths[row]
    first, last, seconds = world.steps[row, start], world.steps[row, path.length - 1], 0.0
    for index in range(start + 1, path.length):
        seconds += world.steps[row, index].end - world.steps[row, index].begin
    seconds += 0.0 if last.goal == NONE else to_go(world, last.node, last.goal, path.speed)
    return max(
        seconds - (0.0 if first.goal == NONE else to_go(world, first.node, first.goal, path.speed)), 0.0
    )
