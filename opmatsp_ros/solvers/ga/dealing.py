"""The compiled decoder: it deals each individual's tasks to the robots and prices the result."""

from typing import NamedTuple

import numpy as np

from opmatsp_ros.compiled import helper, hot_kernel
from opmatsp_ros.floor.base import Floats, Ints
from opmatsp_ros.solvers.legs import Legs, leg, may_take

# A rule is a robot's index or one of these.
SAME = -1
"""The robot that took the task before."""
NEAREST = -2
"""The robot whose route so far ends nearest to the pod."""
SOONEST = -3
"""The robot that would finish the task first."""


class Tasks(NamedTuple):
    own: Floats
    handling: Floats
    priority: Floats
    reserved_for: Ints
    """A robot or -1. If each robot takes the task reserved for it, none is idle."""


class Fleet(NamedTuple):
    speed: Floats
    ready: Floats
    use_every_robot: bool
    node: Ints
    """Scratch space, like `clock`: where and when each robot's route ends so far."""
    clock: Floats


@hot_kernel
def deal(
    legs: Legs, tasks: Tasks, fleet: Fleet, orders: Ints, rules: Ints, owners: Ints, terms: Floats
) -> None:
    """For each individual (row), fill in each task's robot and (travel, makespan, delay). O(n * m) a row."""
    for row in range(len(orders)):
        for reserve in range(2):
            idle = _deal_one(legs, tasks, fleet, orders[row], rules[row], reserve, owners[row], terms[row])
            if idle == 0 or not fleet.use_every_robot:
                break


@helper
def _deal_one(
    legs: Legs, tasks: Tasks, fleet: Fleet, order: Ints, rules: Ints, reserve: int, owner: Ints, terms: Floats
) -> int:
    """Append each task in turn to the route that its rule picks. Returns how many robots stay idle."""
    n, idle = len(tasks.own), len(fleet.speed)
    for robot in range(idle):
        fleet.node[robot], fleet.clock[robot] = n + robot, fleet.ready[robot]
    travel, makespan, delay, left, robot = 0.0, 0.0, 0.0, n, -1
    for task in order:
        if task >= n:  # Padding.
            continue
        rule = robot if rules[task] == SAME else rules[task]
        if reserve and tasks.reserved_for[task] >= 0:
            robot = tasks.reserved_for[task]
        else:
            robot = _choose(legs, tasks, fleet, task, rule, fleet.use_every_robot and left <= idle)
        idle -= fleet.node[robot] >= n
        left -= 1
        empty = leg(legs, fleet.node[robot], task)
        fleet.clock[robot] += (empty + tasks.own[task]) / fleet.speed[robot] + tasks.handling[task]
        fleet.node[robot], owner[task] = task, robot
        travel += empty
        makespan = max(makespan, fleet.clock[robot])
        delay += tasks.priority[task] * fleet.clock[robot]
    terms[0], terms[1], terms[2] = travel, makespan, delay
    return idle


@helper
def _choose(legs: Legs, tasks: Tasks, fleet: Fleet, task: int, rule: int, idle_first: bool) -> int:
    """The robot that the rule picks, or the nearest one if that robot may not take the task."""
    n = len(tasks.own)
    if rule >= 0 and may_take(legs, rule, task) and (fleet.node[rule] >= n or not idle_first):
        return rule
    chosen, least, chosen_waits = -1, np.inf, True
    for robot in range(len(fleet.speed)):
        if may_take(legs, robot, task):
            cost = leg(legs, fleet.node[robot], task)
            if rule == SOONEST:
                cost = fleet.clock[robot] + (cost + tasks.own[task]) / fleet.speed[robot]
            waits = idle_first and fleet.node[robot] < n
            if chosen < 0 or waits < chosen_waits or (waits == chosen_waits and cost < least):
                chosen, least, chosen_waits = robot, cost, waits
    return chosen
