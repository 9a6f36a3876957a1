"""Play routes in the order of time, and put in the stops to charge. A charger takes one robot at a time."""

from typing import NamedTuple

import numpy as np

from opmatsp_ros.compiled import helper, inline
from opmatsp_ros.floor.base import Floats, Ints
from opmatsp_ros.model import Costs, Routes
from opmatsp_ros.solvers.charging.supply import Supply
from opmatsp_ros.solvers.common.legs import Legs, leg
from opmatsp_ros.solvers.search.moves.chains import Records, record_type

_ROUNDING = 1e-9
_LEAST_PORTION = 0.02
"""Of a full battery, that is worth a trip while a robot would otherwise wait."""

# `wish` is the metres to charge before the task, and `rest` those from its end to the route's, and on to a
# charger. A task is `skipped` if its robot cannot get the charge for it.
_TASK = record_type("skipped", "own handling priority not_before deadline wish rest")
_ROBOT = record_type("length done place", "pace ready time level finish")
_STOP = record_type("robot task charger", "start finish")


class Play(NamedTuple):
    order: Ints
    """Each robot's tasks."""
    robots: Records
    tasks: Records
    free: Floats
    """When each charger is."""
    stops: Records
    """Each is before its task."""


class Habit(NamedTuple):
    """For a first play, which writes the wishes."""

    portion: float
    """Of a full battery, to charge at a time. With 0, the wishes are followed instead."""
    eagerness: float
    """A robot that could go on charges if it loses at most this many seconds for each on the charger."""


class Result(NamedTuple):
    skipped: int
    late: float
    travel: float
    makespan: float
    delay: float
    stops: int


def play_of(costs: Costs, routes: Routes, chargers: int) -> Play:
    tasks, robots = np.zeros(costs.n, _TASK), np.zeros(costs.m, _ROBOT)
    for name in "own", "handling", "priority", "not_before", "deadline":
        tasks[name] = getattr(costs, name)
    robots["length"], robots["pace"], robots["ready"] = list(map(len, routes)), 1 / costs.speed, costs.ready
    order = np.zeros((costs.m, min(2 * int(robots["length"].max()) + 16, costs.n)), np.int64)
    for robot, route in enumerate(routes):
        order[robot, : len(route)] = route
    return Play(order, robots, tasks, np.zeros(chargers), np.zeros(4 * (costs.n + chargers), _STOP))


@helper
def play_through(play: Play, legs: Legs, supply: Supply, habit: Habit) -> Result:
    """O(n * m), and O(chargers) more for each stop that is considered."""
    skipped, stops, late, travel, makespan, delay = 0, 0, 0.0, 0.0, 0.0, 0.0
    for _ in range(_begin(play, legs, supply)):
        r, earliest = 0, np.inf
        for other in range(len(play.robots)):
            if play.robots[other].time < earliest:
                r, earliest = other, play.robots[other].time
        robot = play.robots[r]
        t = play.order[r, robot.done]
        task, way = play.tasks[t], _way(legs, supply, robot.place, t)
        must = robot.level < way + task.own + supply.home[t] - _ROUNDING
        task.skipped = must and not _can_get_charge(play, supply, r, t, stops)
        wanted = (task.wish > 0 or habit.portion > 0) and robot.level < way + task.own + task.rest
        task.wish *= habit.portion == 0
        while (must or wanted) and not task.skipped and stops < len(play.stops):
            charger, amount = _best_stop(play, supply, habit, r, t, np.inf if must else way)
            if charger < 0 and not must:
                break
            must = wanted = charger < 0
            if must:
                charger = _nearer_charger(supply, robot.place, robot.level, t)
                amount = supply.capacity[r] - robot.level + supply.to_charger[robot.place, charger]
            elif habit.portion:
                task.wish = amount
            travel += _charge(play, supply, r, charger, amount, stops)
            stops, way = stops + 1, supply.from_charger[charger, t]
        if not task.skipped:
            robot.time = max(robot.time + way * robot.pace, task.not_before)
            robot.time += task.own * robot.pace + task.handling
            robot.level, robot.place, robot.finish = robot.level - way - task.own, t, robot.time
            travel, makespan, delay = (
                travel + way,
                max(makespan, robot.time),
                delay + task.priority * robot.time,
            )
            late += task.priority * max(robot.time - task.deadline - _ROUNDING, 0.0)
        skipped, robot.done = skipped + (task.skipped > 0), robot.done + 1
        robot.time = np.inf if robot.done == robot.length else robot.time
    return Result(skipped, late, travel, makespan, delay, stops)


@inline
def _begin(play: Play, legs: Legs, supply: Supply) -> int:
    for charger in range(len(play.free)):
        play.free[charger] = 0.0
    for r in range(len(play.robots)):
        robot, following = play.robots[r], -1
        robot.done, robot.place, robot.level, robot.finish = 0, len(play.tasks) + r, supply.level[r], 0.0
        robot.time = robot.ready if robot.length else np.inf
        for place in range(np.int64(robot.length) - 1, -1, -1):
            t, later = play.order[r, place], play.tasks[following]
            play.tasks[t].rest = (
                supply.home[t] if following < 0 else leg(legs, t, following) + later.own + later.rest
            )
            following = t
    return len(play.tasks)


@inline
def _way(legs: Legs, supply: Supply, place: int, task: int) -> float:
    charger = place - len(legs.ends)
    return leg(legs, place, task) if charger < 0 else float(supply.from_charger[charger, task])


@helper
def _reach(supply: Supply, place: int, level: float) -> float:
    """How far a robot may drive to a charger. However low it starts, it may go to the nearest."""
    nearest = np.inf
    for charger in range(supply.to_charger.shape[1]):
        nearest = min(nearest, supply.to_charger[place, charger])
    return max(level, nearest if nearest < np.inf else 0.0) + _ROUNDING


@helper
def _nearer_charger(supply: Supply, place: int, level: float, task: int) -> int:
    """The one within reach that is nearest to a task's pod, or -1."""
    best, least, reach = -1, np.inf, _reach(supply, place, level)
    for charger in range(supply.to_charger.shape[1]):
        if supply.to_charger[place, charger] <= reach and supply.from_charger[charger, task] < least:
            best, least = charger, supply.from_charger[charger, task]
    return best


@inline
def _can_get_charge(play: Play, supply: Supply, r: int, t: int, stops: int) -> bool:
    """It may have to go from charger to charger."""
    place, level, last = play.robots[r].place + 0, play.robots[r].level, -1
    for _ in range(len(play.stops) - stops):
        charger = _nearer_charger(supply, place, level, t)
        if charger in (-1, last):
            break
        if supply.from_charger[charger, t] + play.tasks[t].own + supply.home[t] <= supply.capacity[r]:
            return True
        place, level, last = len(supply.to_charger) - len(play.free) + charger, supply.capacity[r], charger
    return False


@inline
def _best_stop(play: Play, supply: Supply, habit: Habit, r: int, t: int, direct: float) -> tuple[int, float]:
    """A charger after which the task can be done, or -1, and the metres to gain there.

    `direct` is the way to the pod, or infinite if the robot must charge first.
    """
    robot, task, full, rate = play.robots[r], play.tasks[t], supply.capacity[r], supply.rate[r]
    best, least, chosen, reach = -1, np.inf, 0.0, _reach(supply, robot.place, robot.level)
    for charger in range(len(play.free)):
        there, onward = supply.to_charger[robot.place, charger], supply.from_charger[charger, t]
        if there > reach or onward + task.own + supply.home[t] > full:
            continue
        level, start = robot.level - there, max(robot.time + there * robot.pace, play.free[charger])
        spare = (task.not_before - start - onward * robot.pace) * rate
        is_free = habit.portion > 0 and spare > _LEAST_PORTION * full
        amount = spare if is_free else habit.portion * full if habit.portion else task.wish or full
        amount = min(amount, full - level, onward + task.own + task.rest - level)
        amount = max(amount, onward + task.own + supply.home[t] - level)
        lost = start - robot.time + (onward - direct) * robot.pace
        is_worth_it = is_free or not habit.portion or lost <= habit.eagerness * amount / rate
        cost = start + (there + 2 * onward) * robot.pace
        if is_worth_it and amount > _ROUNDING and cost < least:
            best, least, chosen = charger, cost, amount
    return best, chosen


@inline
def _charge(play: Play, supply: Supply, r: int, charger: int, amount: float, index: int) -> float:
    """Returns the way there."""
    robot, stop = play.robots[r], play.stops[index]
    there: float = supply.to_charger[robot.place, charger]
    stop.robot, stop.task, stop.charger = r, play.order[r, robot.done], charger
    stop.start = max(robot.time + there * robot.pace, play.free[charger])
    stop.finish = robot.time = play.free[charger] = stop.start + amount / supply.rate[r]
    robot.level, robot.place = robot.level - there + amount, len(supply.to_charger) - len(play.free) + charger
    return there
