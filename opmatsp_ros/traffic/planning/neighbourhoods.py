"""Improve the paths within a window by planning small groups of robots again (Li et al., IJCAI 2021).

A group is a delayed robot, and some of those that are in its way. The cost is the weighted sum of the robots'
estimated finishes.
"""

import math
from typing import NamedTuple

import numpy as np

from opmatsp_ros.clock import expired
from opmatsp_ros.compiled import helper, inline, kernel
from opmatsp_ros.floor.base import Floats, Ints
from opmatsp_ros.rng import below, exponential
from opmatsp_ros.traffic.planning.claims import adopt, claim, last_step, release
from opmatsp_ros.traffic.planning.search import Request, estimate, plan, to_go
from opmatsp_ros.traffic.planning.state import NONE, TRIAL_ROWS, World


class Window(NamedTuple):
    horizon: float
    weights: Floats
    driving: float
    """What a second of driving costs, beside the weights."""
    heat: float
    """By how much a change may raise the cost at first, on average."""
    largest_group: int
    least: Floats
    """Each robot's finish if nobody were in its way. This and the rest are filled in by `improve`."""
    finishes: Floats
    group: Ints


@kernel
def improve(world: World, window: Window, order: Ints, tries: int, deadline: Floats) -> int:
    """Plan each robot of `order` up to the horizon, then try groups. Returns how many were tried."""
    for robot in range(len(window.weights)):
        window.least[robot] = estimate(world, robot, world.paths[robot].base, world.scalars[0].now)
        window.finishes[robot] = estimate(world, robot, world.paths[robot].length - 1, window.horizon)
    for robot in order:
        if _delay(world, window, robot):
            window.group[0] = robot
            _replan(world, window, 1, 0.0)
    for tried in range(tries):
        robot = _delayed_robot(world, window)
        if robot == NONE or (tried % 8 == 0 and expired(deadline)):
            return tried
        size = _gather(world, window, robot, 1 + below(world.rng, window.largest_group))
        _replan(world, window, size, window.heat * (1 - tried / tries) * exponential(world.rng))
    return tries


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
    """The worse of two at random, by weighted delay."""
    robots, best, most, found = len(window.weights), NONE, 0.0, 0
    robot = below(world.rng, robots)
    for looked in range(robots + 16):
        robot = below(world.rng, robots) if looked < 16 else (robot + 1) % robots
        loss = _delay(world, window, robot)
        if loss:
            loss *= window.weights[robot] * exponential(world.rng)
            best, most, found = robot if loss > most else best, max(most, loss), found + 1
            if found == 2:
                break
    return best


@helper
def _gather(world: World, window: Window, robot: int, size: int) -> int:
    """Walk the members' shortest ways, from random points of their paths, and take in whoever is met."""
    group, count, scalars = window.group, 1, world.scalars[0]
    group[0] = robot
    for _ in range(2 * size if size > 1 else 0):
        member = group[below(world.rng, count)]
        path = world.paths[member]
        step = world.steps[
            member, path.base + below(world.rng, 2) * below(world.rng, path.length - path.base)
        ]
        node, goal, time = step.node, step.goal, max(step.end, scalars.now)
        while count < size and time < window.horizon:
            dwell = window.horizon - time if goal == NONE else 0.0
            while goal != NONE and world.stops[goal].node == node:
                dwell, goal = dwell + world.stops[goal].dwell, world.stops[goal].following
            count = _meet(
                world, window, node, time - 0.6 * scalars.step, time + dwell + 0.6 * scalars.step, count, size
            )
            arc = NONE if goal == NONE else _towards(world, node, goal)
            if arc == NONE:
                break
            node, begin = world.arcs[arc].head, time + dwell
            time = begin + max(world.arcs[arc].length / path.speed, 0.1 * scalars.step)
            count = _meet(world, window, len(world.shunned) + world.arcs[arc].link, begin, time, count, size)
        if count == size:
            break
    return count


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


@helper
def _meet(world: World, window: Window, element: int, start: float, end: float, count: int, size: int) -> int:
    index = world.first_claim[element]
    while index != NONE and count < size and world.claims[index].start < end:
        other = world.claims[index]
        is_new = other.end > start and below(world.rng, 4) > 0
        for member in range(count):
            is_new &= window.group[member] != other.owner
        if is_new:
            window.group[count] = other.owner
            count += 1
        index = other.next
    return count


@helper
def _replan(world: World, window: Window, size: int, allowance: float) -> bool:
    """Plan the group in turn, and keep the result if it costs no more than the allowance over the old."""
    group, paths, scalars = window.group, world.paths, world.scalars[0]
    rows, spare = len(paths) - TRIAL_ROWS, allowance + 1e-6 * scalars.step
    first = below(world.rng, 4) > 0
    for member in range(size):
        other = member + below(world.rng, size - member) if member or not first else 0
        group[member], group[other] = group[other], group[member]
        robot = group[member]
        spare += window.weights[robot] * (window.finishes[robot] - window.least[robot])
        spare += window.driving * _detour(world, robot)
        paths[robot].until = (
            max(world.steps[robot, paths[robot].base].end, scalars.now) + scalars.handover * scalars.step
        )
    planned = 0
    while planned < size and spare >= 0:
        robot, row = group[planned], rows + planned
        most = window.least[robot] + spare / window.weights[robot] + 1e-3 * scalars.step
        if not plan(
            world, Request(robot, np.int64(paths[robot].base), window.horizon, np.int64(NONE), most), row
        ):
            break
        finish = estimate(world, row, paths[row].length - 1, window.horizon)
        spare -= window.weights[robot] * (finish - window.least[robot]) + window.driving * _detour(world, row)
        planned += 1
        if planned < size and spare >= 0:
            claim(world, row)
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
def _detour(world: World, row: int) -> float:
    """The seconds that a path drives, or serves, without getting nearer to its finish."""
    path, last = world.paths[row], last_step(world, row)
    base, seconds = world.steps[row, path.base], 0.0
    for index in range(path.base + 1, path.length):
        seconds += world.steps[row, index].end - world.steps[row, index].begin
    seconds += 0.0 if last.goal == NONE else to_go(world, last.node, last.goal, path.speed)
    return max(seconds - (0.0 if base.goal == NONE else to_go(world, base.node, base.goal, path.speed)), 0.0)
