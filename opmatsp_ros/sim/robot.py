"""One simulated robot. It drives shortest paths at its stated speed, and passes through other robots."""

import math
from dataclasses import replace

import numpy as np

from opmatsp_ros.dispatch import Follower, ReportState, TaskList
from opmatsp_ros.floor.base import Floats, Floor, Point, points
from opmatsp_ros.model import Kind, Robot, Task
from opmatsp_ros.sim.run import Leg


class SimulatedRobot:
    def __init__(self, robot: Robot, floor: Floor, repeat: float) -> None:
        self.follower = Follower(robot.id, repeat=repeat)
        self.driven: list[Leg] = []
        self.done: list[tuple[str, float, float]] = []
        """Each task's id, start and finish."""
        self._robot, self._floor = robot, floor
        self._position = robot.position
        self._waking = robot.ready_in > 0
        self._legs: list[Leg] = []
        self._path: tuple[Leg, Floats, Floats] | None = None

    @property
    def next_event(self) -> float:
        """When it next ends a task or becomes ready."""
        if self._waking:
            return self._robot.ready_in
        return self._legs[-1].end if self._legs else math.inf

    def receive(self, task_list: TaskList, now: float) -> None:
        self.advance(now)
        self.follower.receive(task_list)
        if self.follower.recalled:
            self._stop(now)
        self._begin(now)

    def advance(self, now: float) -> None:
        """Each task ends, and the next begins, at its exact time, however seldom this is called."""
        while (time := self.next_event) <= now:
            if self._legs:
                self.done.append((self._legs[0].task, self._legs[0].start, time))
                self._position = self._legs[-1].destination
                self.driven += self._legs
                self.follower.end(ReportState.DONE)
            self._legs, self._waking = [], False
            self._begin(time)

    def state(self, now: float) -> Robot:
        return replace(self._robot, position=self._place(now), ready_in=max(self._robot.ready_in - now, 0.0))

    def _begin(self, now: float) -> None:
        job = None if self._waking else self.follower.begin()
        if job is not None:
            self._legs = self._lay_out(job.task, now)
            if not math.isfinite(self._legs[-1].end):
                self._legs = []
                self.follower.end(ReportState.FAILED, "there is no way there")
                self._begin(now)

    def _lay_out(self, task: Task, time: float) -> list[Leg]:
        stops = [self._position, task.pod, task.destination, *([] if task.kind is Kind.MOVE else [task.pod])]
        lengths = self._floor.distances(points(stops[:-1]), points(stops[1:])).tolist()
        legs = []
        for index, length in enumerate(lengths):
            start, time = time, time + length / self._robot.speed
            legs.append(
                Leg(self._robot.id, task.id, start, time, stops[index], stops[index + 1], index > 0, length)
            )
            if index == 1 and task.handling_time:
                start, time = time, time + task.handling_time
                legs.append(Leg(self._robot.id, task.id, start, time, stops[2], stops[2], True, 0.0))
        return legs

    def _stop(self, now: float) -> None:
        self._position = self._place(now)
        for leg in self._legs:
            if leg.start < now < leg.end:
                length = leg.length * (now - leg.start) / (leg.end - leg.start)
                self.driven.append(leg._replace(end=now, destination=self._position, length=length))
            elif leg.end <= now:
                self.driven.append(leg)
        self._legs = []
        self.follower.end(ReportState.DROPPED)

    def _place(self, now: float) -> Point:
        leg = next((leg for leg in self._legs if now < leg.end), None)
        if leg is None:
            return self._legs[-1].destination if self._legs else self._position
        if now <= leg.start or leg.origin == leg.destination:
            return leg.origin
        if self._path is None or self._path[0] is not leg:
            corners = self._floor.path(leg.origin, leg.destination)
            self._path = leg, corners, np.r_[0.0, np.hypot(*np.diff(corners, axis=0).T).cumsum()]
        _, corners, along = self._path
        covered = along[-1] * (now - leg.start) / (leg.end - leg.start)
        return float(np.interp(covered, along, corners[:, 0])), float(
            np.interp(covered, along, corners[:, 1])
        )
