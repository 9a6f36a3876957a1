"""Single-task assignment (STA), as in Gao et al. 2022, section 3.2: an idle robot takes the nearest task.

Among robots that are idle at the same moment the shortest leg goes first, then the robot whose id sorts first
as text, then the task that was given first. With earliest pickups, the nearest is the one that it can pick up
first. Deadlines play no part.
"""

from typing import NamedTuple

import numpy as np

from opmatsp_ros.compiled import helper, kernel
from opmatsp_ros.floor.base import Floats, Ints
from opmatsp_ros.model import Routes
from opmatsp_ros.solvers.common.every_robot import fill_empty_routes
from opmatsp_ros.solvers.common.job import Job, Outcome
from opmatsp_ros.solvers.common.legs import Legs, leg, may_take

_SHORTLIST = 32


class _Fleet(NamedTuple):
    by_id: Ints
    node: Ints
    free_at: Floats
    speed: Floats
    shortlist: Ints
    """Each robot's nearest tasks in order, so that robots that want the same task need not search again."""
    distance: Floats
    cursor: Ints
    listed: Ints


class _Tasks(NamedTuple):
    own: Floats
    handling: Floats
    open: Ints
    """The tasks not yet taken, in their given order, at the front."""
    robot: Ints
    sequence: Ints


def solve(job: Job) -> Outcome:
    return Outcome("sta", nearest_task_routes(job))


def nearest_task_routes(job: Job) -> Routes:
    costs, n, m = job.costs, job.costs.n, job.costs.m
    fleet = _Fleet(
        by_id=np.array(sorted(range(m), key=lambda r: costs.robots[r].id), dtype=np.int64),
        node=np.arange(n, n + m),
        free_at=costs.ready.copy(),
        speed=costs.speed,
        shortlist=np.zeros((m, _SHORTLIST), np.int64),
        distance=np.zeros((m, _SHORTLIST)),
        cursor=np.zeros(m, np.int64),
        listed=np.zeros(m, np.int64),
    )
    tasks = _Tasks(costs.own, costs.handling, np.arange(n), np.full(n, -1), np.zeros(n, np.int64))
    if costs.not_before.any():
        _play_with_waits(job.legs, fleet, tasks, costs.not_before)
    else:
        _play(job.legs, fleet, tasks)
    routes: Routes = [[] for _ in range(m)]
    for task, robot in zip(tasks.sequence.tolist(), tasks.robot[tasks.sequence].tolist(), strict=True):
        routes[robot].append(task)
    return fill_empty_routes(costs, routes) if job.settings.use_every_robot else routes


@kernel
def _play(legs: Legs, fleet: _Fleet, tasks: _Tasks) -> None:
    """Hand out every task. O(n * (n + m))."""
    n, done = len(tasks.own), 0
    while done < n:
        now, idle = np.inf, 0
        for robot in fleet.by_id:
            now = min(now, fleet.free_at[robot])
        now *= 1 + 1e-12
        for robot in fleet.by_id:
            idle += fleet.free_at[robot] <= now
        chosen, shortest = -1, np.inf
        for robot in fleet.by_id:
            if fleet.free_at[robot] <= now:
                distance = _nearest(legs, fleet, tasks, robot, n - done, min(idle, _SHORTLIST))
                if distance == np.inf:
                    fleet.free_at[robot] = np.inf
                elif distance < shortest:
                    chosen, shortest = robot, distance
        if chosen < 0:
            continue
        task = fleet.shortlist[chosen, fleet.cursor[chosen]]
        tasks.robot[task], tasks.sequence[done] = chosen, task
        fleet.free_at[chosen] += (shortest + tasks.own[task]) / fleet.speed[chosen] + tasks.handling[task]
        fleet.node[chosen], fleet.listed[chosen] = task, 0
        done += 1
        slot = n - done
        carried = tasks.open[slot]
        while carried != task:
            slot -= 1
            carried, tasks.open[slot] = tasks.open[slot], carried


@kernel
def _play_with_waits(legs: Legs, fleet: _Fleet, tasks: _Tasks, not_before: Floats) -> None:
    """The robot that is idle first takes the task that it can pick up first. O(n * (n + m))."""
    done = 0
    while done < len(not_before):
        robot, chosen, soonest = fleet.by_id[0], -1, np.inf
        for other in fleet.by_id:
            robot = other if fleet.free_at[other] < fleet.free_at[robot] else robot
        for task in range(len(not_before)):
            if tasks.robot[task] < 0 and not_before[task] < soonest and may_take(legs, robot, task):
                arrival = fleet.free_at[robot] + leg(legs, fleet.node[robot], task) / fleet.speed[robot]
                if arrival < soonest:
                    chosen, soonest = task, max(arrival, not_before[task])
        fleet.free_at[robot] = soonest
        if chosen >= 0:
            tasks.robot[chosen], tasks.sequence[done], fleet.node[robot] = robot, chosen, chosen
            fleet.free_at[robot] += tasks.own[chosen] / fleet.speed[robot] + tasks.handling[chosen]
            done += 1


@helper
def _nearest(legs: Legs, fleet: _Fleet, tasks: _Tasks, robot: int, remaining: int, size: int) -> float:
    """Put the robot's cursor on its nearest open task and return the leg, or infinity if it may take none."""
    while fleet.cursor[robot] < fleet.listed[robot]:
        if tasks.robot[fleet.shortlist[robot, fleet.cursor[robot]]] < 0:
            return float(fleet.distance[robot, fleet.cursor[robot]])
        fleet.cursor[robot] += 1
    node, listed, worst = fleet.node[robot], 0, np.inf
    for index in range(remaining):
        task = tasks.open[index]
        distance = leg(legs, node, task)
        if distance < worst and may_take(legs, robot, task):
            slot = min(listed, size - 1)
            while slot > 0 and fleet.distance[robot, slot - 1] > distance:
                fleet.distance[robot, slot] = fleet.distance[robot, slot - 1]
                fleet.shortlist[robot, slot] = fleet.shortlist[robot, slot - 1]
                slot -= 1
            fleet.distance[robot, slot], fleet.shortlist[robot, slot] = distance, task
            listed = min(listed + 1, size)
            worst = fleet.distance[robot, size - 1] if listed == size else np.inf
    fleet.cursor[robot], fleet.listed[robot] = 0, listed
    return float(fleet.distance[robot, 0]) if listed else np.inf
