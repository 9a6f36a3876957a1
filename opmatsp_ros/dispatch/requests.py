"""From the queue and the robots to a problem for the solvers."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from opmatsp_ros.dispatch import aims
from opmatsp_ros.dispatch.coverage import Coverage, Group, groups, points
from opmatsp_ros.dispatch.entry import Entry
from opmatsp_ros.dispatch.settings import DispatchSettings
from opmatsp_ros.dispatch.values import Request
from opmatsp_ros.floor.base import Floats, Floor
from opmatsp_ros.model import Kind, Problem, Robot, Task

_SAMPLE = 16
_SHORTEST_TYPICAL = 0.1
_SEED_STRIDE = 1_000
"""Leaves a seed for each of the solvers that are asked the same request."""


class Drafter:
    """Writes requests. From one to the next it remembers only how long a task typically takes."""

    def __init__(self, floor: Floor) -> None:
        self.typical = 0.0
        """Seconds from reaching a pod to being done with it."""
        self._floor = floor
        self._count = 0

    def draft(
        self,
        robots: Sequence[Robot],
        entries: Sequence[Entry],
        routes: Mapping[str, Sequence[Entry]],
        settings: DispatchSettings,
        now: float,
    ) -> Request | None:
        """None if these robots may take none of these tasks."""
        cover = Coverage(self._floor, robots)
        group = dict(
            zip((e.task.id for e in entries), groups(self._floor, [e.task for e in entries]), strict=True)
        )
        doable = [entry for entry in entries if cover.takers(group[entry.task.id])]
        if not doable:
            return None
        self._measure([entry.task for entry in doable[:: -(-len(doable) // _SAMPLE)]], robots)
        priorities = aims.priorities(doable, len(robots), self.typical, now)
        chosen = _most_pressing(priorities, [group[entry.task.id] for entry in doable], settings.plan_limit)
        tasks = []
        shunned: set[str] = set()
        for index in chosen:
            task = doable[index].task
            shun = _shun(doable[index].avoid, cover.takers(group[task.id]))
            needs = frozenset([*task.needs, *map(_other_than, shun)]) if shun else task.needs
            tasks.append(replace(task, priority=float(priorities[index]), needs=needs))
            shunned.update(shun)
        if shunned:
            robots = [_marked(robot, shunned) for robot in robots]
        weights = aims.weights(settings, robots, len(tasks))
        # These are sent only so that the plan says why they wait.
        unfit = [entry.task for entry in entries if not cover.takers(group[entry.task.id])]
        tasks += unfit[: min(settings.plan_limit - len(tasks), settings.list_limit)]
        sent = {task.id for task in tasks}
        initial = {robot: [e.task.id for e in route if e.task.id in sent] for robot, route in routes.items()}
        self._count += 1
        seed = self._count * _SEED_STRIDE % 2**30
        return Request(
            Problem(robots, tasks, self._floor), settings.solver, weights, settings.time_limit, initial, seed
        )

    def _measure(self, tasks: Sequence[Task], robots: Sequence[Robot]) -> None:
        carry = self._floor.distances(points(t.pod for t in tasks), points(t.destination for t in tasks))
        own = carry * [1 if task.kind is Kind.MOVE else 2 for task in tasks]
        speed = sum(robot.speed for robot in robots) / len(robots)
        seconds = max(
            float(own.mean()) / speed + sum(t.handling_time for t in tasks) / len(tasks), _SHORTEST_TYPICAL
        )
        self.typical += (seconds - self.typical) * max(1 / (self._count + 1), 0.05)


def _most_pressing(priorities: Floats, group: Sequence[Group], limit: int) -> Sequence[int]:
    """At most `limit` tasks. Groups take turns, so that one kind of robot's backlog idles no other."""
    if len(group) <= limit:
        return range(len(group))
    taken: Counter[Group] = Counter()
    turn = {}
    for index in np.argsort(-priorities, kind="stable").tolist():
        taken[group[index]] += 1
        turn[index] = taken[group[index]]
    return sorted(sorted(turn, key=turn.__getitem__)[:limit])


def _shun(avoid: Sequence[str], takers: Sequence[str]) -> Sequence[str]:
    """As many of the robots that did not finish a task, the latest first, as leaves another to take it."""
    while avoid and set(takers).issubset(avoid):
        avoid = avoid[1:]
    return avoid


def _other_than(robot: str) -> str:
    """A made-up capability that every robot has but this one: any solver can then keep a task from it."""
    return f"~other than {robot}"


def _marked(robot: Robot, shunned: set[str]) -> Robot:
    return replace(robot, capabilities={*robot.capabilities, *map(_other_than, shunned - {robot.id})})
