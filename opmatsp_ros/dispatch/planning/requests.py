"""From the queue and the robots to a problem for the solvers."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from opmatsp_ros.dispatch.planning import objective, times
from opmatsp_ros.dispatch.state import State
from opmatsp_ros.dispatch.supervisors.avoidance import avoided
from opmatsp_ros.dispatch.tasks.coverage import Coverage, Group, groups, own_costs
from opmatsp_ros.dispatch.tasks.entry import Entry
from opmatsp_ros.dispatch.values import Request
from opmatsp_ros.floor.base import Floats
from opmatsp_ros.model import Problem, Robot, Task

_FORGETTING = 0.05
_SHORTEST_TYPICAL = 0.1
_SEED_STRIDE = 1_000
"""Leaves a seed for each of the solvers that are asked the same request."""


class RequestBuilder:
    """Writes requests. From one to the next it remembers only how long tasks take."""

    def __init__(self, state: State) -> None:
        self.typical = 0.0
        """Seconds from reaching a pod to being done with it."""
        self._state, self._floor = state, state.floor
        self._own: dict[Task, float] = {}
        self._count = 0

    def build(self, routes: Mapping[str, Sequence[Entry]], held: Mapping[str, Entry]) -> Request | None:
        """`routes` are the last plan's, to start from. None if no robot may take any offered task.

        The robots that hold a task of `held` count as free where they are, and those tasks as open.
        """
        state, settings, now = self._state, self._state.settings, self._state.now
        robots = [r.as_it_is() if r.id in held else r.when_free(now) for r in state.fleet.available()]
        entries = sorted([*state.ledger.offered.values(), *held.values()], key=lambda entry: entry.order)
        cover = Coverage(self._floor, robots)
        group = dict(
            zip((e.task.id for e in entries), groups(self._floor, [e.task for e in entries]), strict=True)
        )
        doable = [entry for entry in entries if cover.takers(group[entry.task.id])]
        if all(entry.commitment for entry in doable):
            return None
        priorities = self._priorities(doable, robots, now)
        pressing, horizon = priorities, self.typical * settings.plan_limit / len(robots)
        if len(doable) > settings.plan_limit and any(entry.task.is_timed for entry in doable):
            pressing = times.pressure(state, [entry.task for entry in doable], priorities, horizon)
        chosen = _most_pressing(pressing, [group[entry.task.id] for entry in doable], settings.plan_limit)
        chosen = sorted({*chosen, *(index for index, entry in enumerate(doable) if entry.commitment)})
        tasks = [times.for_solver(state, doable[i].task, float(priorities[i]), self.typical) for i in chosen]
        exclusions = {
            entry.task.id: others
            for entry in map(doable.__getitem__, chosen)
            if (others := _excluded(state, entry, cover.takers(group[entry.task.id])))
        }
        holders = {entry.task.id: robot for robot, entry in held.items()}
        for task, robots_too_low in state.too_low(state.fleet.available(), tasks).items():
            if low := [robot for robot in robots_too_low if robot != holders.get(task)]:
                exclusions[task] = _with_low(exclusions.get(task, ()), low, cover.takers(group[task]))
        weights = objective.weights(settings, robots, sum(task.not_before <= self.typical for task in tasks))
        # These are sent only so that the plan says why they wait.
        unfit = [
            replace(e.task, not_before=0.0, deadline=None)
            for e in entries
            if not cover.takers(group[e.task.id])
        ]
        tasks += unfit[: min(max(settings.plan_limit - len(tasks), 0), settings.list_limit)]
        sent = {task.id for task in tasks}
        initial = {robot: [entry.task.id] for robot, entry in held.items() if entry.task.id in sent}
        sent.difference_update(entry.task.id for entry in held.values())
        for robot, route in routes.items():
            initial.setdefault(robot, []).extend(e.task.id for e in route if e.task.id in sent)
        self._count += 1
        seed = self._count * _SEED_STRIDE % 2**30
        problem = Problem(robots, tasks, self._floor, exclusions)
        return Request(problem, settings.solver, weights, settings.time_limit, initial, seed)

    def _priorities(self, entries: Sequence[Entry], robots: Sequence[Robot], now: float) -> Floats:
        known, tasks = self._own, [entry.task for entry in entries]
        new = [task for task in tasks if task not in known]
        known.update(zip(new, own_costs(self._floor, new), strict=True))
        own = [known[task] for task in tasks]
        if len(known) > 2 * len(tasks):
            self._own = dict(zip(tasks, own, strict=True))
        speed = sum(robot.speed for robot in robots) / len(robots)
        duration = np.array(own) / speed + [task.handling_time for task in tasks]
        sample = max(float(duration.mean()), _SHORTEST_TYPICAL)
        self.typical += (sample - self.typical) * max(1 / (self._count + 1), _FORGETTING)
        age = now - np.array([entry.submitted for entry in entries])
        if any(task.not_before for task in tasks):
            ready_for = [self._state.ledger.moment - t.not_before if t.not_before else np.inf for t in tasks]
            age = np.minimum(age, np.maximum(ready_for, 0.0))
        given = np.array([task.priority for task in tasks])
        return objective.priorities(given, age / self.typical, duration / self.typical, len(robots))


def _excluded(state: State, entry: Entry, takers: Sequence[str]) -> Sequence[str]:
    if not (barred := state.barred(entry.task)):
        return avoided(state, entry, takers)
    able = [robot for robot in takers if robot not in barred]
    return [*(robot for robot in takers if robot in barred), *avoided(state, entry, able)]


def _with_low(excluded: Sequence[str], low: Sequence[str], takers: Sequence[str]) -> Sequence[str]:
    """A preference gives way if it would leave only robots that lack the charge."""
    both = list(dict.fromkeys([*excluded, *low]))
    return low if set(takers).issubset(both) else both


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
