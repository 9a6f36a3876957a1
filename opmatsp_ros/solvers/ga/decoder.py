"""The compiled decoder: it gives each individual's tasks to the robots and prices the result.

Genes 0 to m - 1 of the second chromosome name a robot, the next n say "follow", and the rest are blank. The
gene at place 1 + t decides task t. A robot's gene gives it the task and opens a run, which follow genes
continue. Any other task goes to the robot that suits it best, and the gene at place 0 says how much time
counts in that choice.
"""

from typing import NamedTuple

import numpy as np

from opmatsp_ros.compiled import helper, kernel
from opmatsp_ros.floor.base import Floats, Ints
from opmatsp_ros.solvers.common.legs import Legs, leg, may_take


class Rules(NamedTuple):
    own: Floats
    handling: Floats
    priority: Floats
    speed: Floats
    ready: Floats
    mean_speed: float
    time_share: Floats
    """For each gene, its meaning at place 0: from 0, the nearest robot, to 1, the one that finishes first."""
    damping: float
    """How far that is damped for each task per robot still to come, which can yet even out the routes."""
    use_every_robot: bool
    reserved_for: Ints
    """For each task a robot or -1. If each robot takes the task reserved for it, none is idle."""
    node: Ints
    """Scratch space, like `clock`: where and when each robot's route ends so far."""
    clock: Floats


@kernel
def decode_all(legs: Legs, rules: Rules, orders: Ints, choices: Ints, owners: Ints, terms: Floats) -> None:
    """For each individual (row), fill in each task's robot and (travel, makespan, delay). O(n * m) a row."""
    for row in range(len(orders)):
        for reserve in range(2):
            idle = _decode_one(legs, rules, orders[row], choices[row], reserve, owners[row], terms[row])
            if idle == 0 or not rules.use_every_robot:
                break


@helper
def _decode_one(
    legs: Legs, rules: Rules, order: Ints, choice: Ints, reserve: int, owner: Ints, terms: Floats
) -> int:
    """Append each task in turn to a route. Returns how many robots stay idle."""
    n, m = len(rules.own), len(rules.speed)
    for robot in range(m):
        rules.node[robot], rules.clock[robot] = n + robot, rules.ready[robot]
    travel, makespan, delay, left, idle, named = 0.0, 0.0, 0.0, n, m, -1
    for task in order:
        if task >= n:  # Padding.
            continue
        left -= 1
        gene = choice[1 + task]
        named = gene if gene < m else named if gene < m + n else -1
        if reserve and rules.reserved_for[task] >= 0:
            robot = rules.reserved_for[task]
        else:
            time_share = rules.time_share[choice[0]] / (1 + rules.damping * left / m)
            robot = _choose(legs, rules, task, named, time_share, rules.use_every_robot and left < idle)
        idle -= rules.node[robot] >= n
        empty = leg(legs, rules.node[robot], task)
        rules.clock[robot] += (empty + rules.own[task]) / rules.speed[robot] + rules.handling[task]
        rules.node[robot], owner[task] = task, robot
        travel += empty
        makespan = max(makespan, rules.clock[robot])
        delay += rules.priority[task] * rules.clock[robot]
    terms[0], terms[1], terms[2] = travel, makespan, delay
    return idle


@helper
def _choose(legs: Legs, rules: Rules, task: int, named: int, time_share: float, idle_first: bool) -> int:
    """The named robot if it may take the task, or else the best of those that may."""
    n = len(rules.own)
    if named >= 0 and may_take(legs, named, task) and (rules.node[named] >= n or not idle_first):
        return named
    chosen, least, chosen_waits = -1, np.inf, True
    for robot in range(len(rules.speed)):
        if may_take(legs, robot, task):
            empty = leg(legs, rules.node[robot], task)
            finish = rules.clock[robot] + (empty + rules.own[task]) / rules.speed[robot]
            cost = (1 - time_share) * empty + time_share * rules.mean_speed * finish
            waits = idle_first and rules.node[robot] < n
            if chosen < 0 or waits < chosen_waits or (waits == chosen_waits and cost < least):
                chosen, least, chosen_waits = robot, cost, waits
    return chosen
