"""Carry out the committed tasks of a list, one at a time."""

import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from opmatsp_ros.dispatch import Follower, ReportState, TaskList
from opmatsp_ros.floor.base import Floor, Point
from opmatsp_ros.model import Kind, Task
from opmatsp_ros.robot.leg import Leg, LegError
from opmatsp_ros.robot.outputs import Output
from opmatsp_ros.robot.settings import DriveSettings
from opmatsp_ros.robot.steering import Pose

_LONGEST_STEP = 1.0  # seconds; more than this between two steps is the clock jumping

_log = logging.getLogger("opmatsp_ros")


@dataclass
class _Stop:
    """A place that a task leads to, and the time still to be spent there."""

    name: str
    point: Point
    handling: float = 0.0
    reached: bool = False


def _stops(task: Task) -> list[_Stop]:
    pod = _Stop("pod", task.pod)
    if task.kind is Kind.MOVE:
        return [pod, _Stop("target", task.destination, task.handling_time)]
    return [pod, _Stop("station", task.destination, task.handling_time), _Stop("pod's place", task.pod)]


class Pilot:
    """Moves one robot. The follower decides which task it may do, and keeps its reports.

    While the pose is stale the robot stands still, and neither handling times nor time-outs run.
    """

    def __init__(self, follower: Follower, floor: Floor, output: Output, settings: DriveSettings) -> None:
        self._follower, self._floor, self._output, self._settings = follower, floor, output, settings
        self._pose: Pose | None = None
        self._pose_time = self._last_step = self._elapsed = 0.0
        self._stops: list[_Stop] = []
        self._leg: Leg | None = None

    def receive(self, task_list: TaskList) -> None:
        with _despite_a_full_disk():
            self._follower.receive(task_list)

    def observe(self, pose: Pose, now: float) -> None:
        """`now` is when the pose arrived: its own stamp may come from another clock."""
        if all(map(math.isfinite, pose)):
            self._pose, self._pose_time = pose, now

    def step(self, now: float) -> None:
        """Call this about 20 times a second."""
        seconds = min(max(now - self._last_step, 0.0), _LONGEST_STEP)
        self._last_step, self._elapsed = now, self._elapsed + seconds
        if self._pose is not None and abs(now - self._pose_time) > self._settings.pose_timeout:
            _log.warning("No pose for %g s: the robot stops until one comes", self._settings.pose_timeout)
            self._pose = None

        if self._follower.recalled:
            self._give_up(ReportState.DROPPED, "recalled")
        elif self._pose is None:
            self._output.halt()
        elif self._stops:
            try:
                self._work(self._pose, seconds)
            except LegError as error:
                self._give_up(ReportState.FAILED, str(error))
        else:
            self._output.rest()
            if job := self._follower.begin():
                self._stops = _stops(job.task)

    def _work(self, pose: Pose, seconds: float) -> None:
        stop = self._stops[0]
        if stop.reached:
            stop.handling -= seconds
        else:
            self._leg = self._leg or Leg(self._floor, pose, stop.point, self._settings)
            if not self._leg.arrived(pose):
                self._leg.spend(seconds)
                self._output.drive(self._leg, pose, self._elapsed)
                return
            stop.reached, self._leg = True, None
        self._output.rest()
        if stop.handling <= 0:
            del self._stops[0]
            if not self._stops:
                self._end(ReportState.DONE)

    def _give_up(self, state: ReportState, cause: str) -> None:
        self._output.halt()
        stop = self._stops[0]
        where = "at" if stop.reached else "on the way to"
        detail = f"{where} the {stop.name} ({stop.point[0]:g}, {stop.point[1]:g}): {cause}"
        if stop.name != "pod":
            detail += "; the robot still has the pod"
        self._end(state, detail)

    def _end(self, state: ReportState, detail: str = "") -> None:
        self._stops, self._leg = [], None
        with _despite_a_full_disk():
            self._follower.end(state, detail)


@contextmanager
def _despite_a_full_disk() -> Iterator[None]:
    """The follower still reports a ticket that it could not save, which is better than a dead driver."""
    try:
        yield
    except OSError as error:
        _log.warning("A finished ticket was not saved, so a restart now could repeat its task: %s", error)
