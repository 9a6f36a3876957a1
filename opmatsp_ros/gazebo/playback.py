"""Release a scenario's tasks on time, and keep account of what the robots really do."""

import math
from collections import Counter, deque
from typing import NamedTuple

from opmatsp_ros.dispatch import Event, Report, ReportState, TaskState
from opmatsp_ros.model import Costs, Point, Problem, Task

STALL = 60.0
"""Seconds, beyond the longest handling time, for which nothing may happen while tasks are open."""

_MOVED = 0.05  # metres
_FINAL = (TaskState.DONE, TaskState.FAILED, TaskState.CANCELLED, TaskState.REJECTED)


class Completion(NamedTuple):
    """A ticket that a robot reported DONE."""

    robot: str
    task: str
    time: float
    distance: float
    """Metres that the robot drove since its last final report."""


class Playback:
    """Times are seconds since the scenario began. Tasks that no robot may take are never released."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.driven = {robot.id: 0.0 for robot in problem.robots}
        self.completions: dict[int, Completion] = {}
        self.closest = math.inf
        """The least distance between two robots' centres so far."""
        self._answered: set[int] = set()
        self._accounted = dict(self.driven)
        costs = Costs.of(problem)
        self._unassigned = costs.unassigned
        self._unreleased = deque(sorted(costs.tasks, key=lambda task: task.release))
        self._states: dict[str, Event] = {}
        self._positions: dict[str, Point] = {}
        self._patience = STALL + max((task.handling_time for task in costs.tasks), default=0.0)
        self._last_activity = max([0.0, *costs.ready.tolist(), *costs.not_before.tolist()])
        self._driven_by_then = 0.0

    def release(self, now: float) -> list[Task]:
        """The tasks that have become due since the last call."""
        due = []
        while self._unreleased and self._unreleased[0].release <= now:
            task = self._unreleased.popleft()
            self._states[task.id] = Event(task.id, TaskState.QUEUED)
            self._note_activity(now)
            due.append(task)
        return due

    def observe(self, robot: str, position: Point, now: float) -> None:
        self.driven[robot] += math.dist(self._positions.get(robot, position), position)
        self._positions[robot] = position
        others = (math.dist(position, there) for other, there in self._positions.items() if other != robot)
        self.closest = min(self.closest, min(others, default=math.inf))
        if sum(self.driven.values()) > self._driven_by_then + _MOVED:
            self._note_activity(now)

    def hear(self, report: Report, now: float) -> None:
        """Robots are believed over the allocator, so that a task done twice would show."""
        if report.robot not in self.driven or report.task not in self._states:
            return
        if report.state is ReportState.STARTED or report.ticket in self._answered:
            return
        self._answered.add(report.ticket)
        distance = self.driven[report.robot] - self._accounted[report.robot]
        self._accounted[report.robot] += distance
        if report.state is ReportState.DONE:
            self.completions[report.ticket] = Completion(report.robot, report.task, now, distance)
            self._note_activity(now)

    def note(self, event: Event) -> None:
        """A reply can arrive after a later event, so a final state stays."""
        if event.task in self._states and self._states[event.task].state not in _FINAL:
            self._states[event.task] = event

    @property
    def finished(self) -> bool:
        return not self._unreleased and not self._open()

    def stalled(self, now: float) -> bool:
        return now - self._last_activity > self._patience and self._open() and not self._unreleased

    def unfinished(self) -> dict[str, str]:
        """Each task that no robot has done, and why."""
        done = {completion.task for completion in self.completions.values()}
        reasons = self._unassigned | {task.id: "not yet released" for task in self._unreleased}
        for task, event in self._states.items():
            if task not in done:
                reasons[task] = f"{event.state.value}: {event.detail}".removesuffix(": ")
        return reasons

    def repeated(self) -> list[str]:
        """The tasks that were done under more than one ticket."""
        counts = Counter(completion.task for completion in self.completions.values())
        return [task for task, count in counts.items() if count > 1]

    def _open(self) -> bool:
        done = {completion.task for completion in self.completions.values()}
        return any(
            event.state not in _FINAL or (event.state is TaskState.DONE and task not in done)
            for task, event in self._states.items()
        )

    def _note_activity(self, now: float) -> None:
        self._last_activity = max(self._last_activity, now)
        self._driven_by_then = sum(self.driven.values())
