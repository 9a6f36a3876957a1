"""Each robot's cheapest walk through the tasks, when each task pays its price to whoever does it.

A walk may repeat a task, though not straight after the next. Time runs in steps, and each task's time is
rounded down, so no route is dearer as a walk than it really is.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from opmatsp_ros.compiled import inline, kernel
from opmatsp_ros.floor.base import Floats, Ints

_EDGE = 1e-9
"""Keeps a time that is a whole number of steps from being rounded down by noise."""

AHEAD = np.dtype([("best", "f8"), ("second", "f8"), ("first", "i4"), ("other", "i4")])
"""The cheapest way on and the task that it begins with, or -1; and likewise if that task is barred."""


class Team(NamedTuple):
    """Robots that are treated as the fastest of them, and as able to do all that any of them may."""

    nodes: Ints
    ready: Floats
    """In steps, as all times here."""
    step: float
    """Its seconds."""
    pace: float
    """Steps per metre."""
    duration: Floats
    """Of each task: at least 1, and infinite for one that the team may not take."""
    urgency: Floats
    """What each step until a task's finish costs."""
    ahead: NDArray[np.void]
    """[step, task]: from the end of that task."""
    cheapest: Floats
    """[step]: the cheapest way on, if the next pod were right there. It never falls with time."""


class Network(NamedTuple):
    successor: NDArray[np.int32]
    """[node, rank]: the tasks, by rising leg."""
    leg: Floats


@kernel
def tabulate(network: Network, team: Team, price: Floats, toll: float) -> None:
    """Fill the team's tables, from the last step back. `toll` is what a metre of travel costs.

    O(steps × tasks × the successors worth a look).
    """
    steps, n = len(team.cheapest), len(price)
    for step in range(steps - 1, -1, -1):
        least = 0.0
        for task in range(n):
            finish = step + team.duration[task]
            if finish + _EDGE < steps:
                onward = team.ahead[np.uint64(finish + _EDGE), task]["best"]
                least = min(least, team.urgency[task] * finish - price[task] + onward)
        team.cheapest[step] = least
        for task in range(n):
            here = team.ahead[step, task]
            here["best"], here["first"], here["second"], here["other"] = _go_on(
                network, team, price, toll, task, step
            )


@kernel
def walk(
    network: Network, team: Team, price: Floats, toll: float, late: int, visits: Floats
) -> tuple[float, float]:
    """The cost and the travel of the team's cheapest walks, if all set off so many steps late.

    It adds their visits to those given.
    """
    total, travel = 0.0, 0.0
    for robot in range(len(team.nodes)):
        node, before, time = team.nodes[robot], -1, team.ready[robot] + late
        cost, task, _, _ = _go_on(network, team, price, toll, node, time)
        total += cost
        while task >= 0:
            visits[task] += 1
            rank = 0
            while network.successor[node, rank] != task:
                rank += 1
            travel += network.leg[node, rank]
            time = np.floor(time + network.leg[node, rank] * team.pace + team.duration[task] + _EDGE)
            here, before, node = team.ahead[np.uint64(time), task], node, task
            task = here["other"] if here["first"] == before else here["first"]
    return total, travel


@inline
def _go_on(
    network: Network, team: Team, price: Floats, toll: float, node: int, time: float
) -> tuple[float, int, float, int]:
    steps = len(team.cheapest)
    best, first, second, other = 0.0, -1, 0.0, -1
    for rank in range(network.leg.shape[1]):
        leg = network.leg[node, rank]
        arrival, spent = time + leg * team.pace, toll * leg
        if not arrival < steps or spent + team.cheapest[np.uint64(arrival)] >= second:
            break
        task = int(np.int64(network.successor[node, rank]))
        finish = arrival + team.duration[np.uint64(task)]
        if finish + _EDGE < steps and task != node:
            there = team.ahead[np.uint64(finish + _EDGE), np.uint64(task)]
            onward = there["second"] if there["first"] == node else there["best"]
            cost = spent + team.urgency[np.uint64(task)] * finish - price[np.uint64(task)] + onward
            if cost < best:
                best, first, second, other = cost, task, best, first
            elif cost < second:
                second, other = cost, task
    return best, first, second, other
