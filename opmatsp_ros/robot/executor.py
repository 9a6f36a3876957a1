"""Carry out the committed tasks of a list, one at a time."""

import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from opmatsp_ros.dispatch import Follower, PodState, ReportState, TaskList
from opmatsp_ros.floor.base import Floor, Point, points
from opmatsp_ros.floor.locations import describe
from opmatsp_ros.floor.reach import one_way, ways
from opmatsp_ros.model import Kind, Task
from opmatsp_ros.robot.leg import Leg, LegError
from opmatsp_ros.robot.outputs import Output
from opmatsp_ros.robot.settings import DriveSettings
from opmatsp_ros.robot.steering import Pose

_LONGEST_STEP = 1.0  # seconds; more than this between two steps is the clock jumping
_BACK = "pod's place"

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
    return [pod, _Stop("station", task.destination, task.handling_time), _Stop(_BACK, task.pod)]


class TaskExecutor:
    """Moves one robot. The follower decides which task it may do, and keeps its reports.

    The pod counts as lifted once the robot has reached it. To give a task up, the robot takes it back first.
    While the pose is stale the robot stands still, and neither handling times nor time-outs run.
    """

    def __init__(self, follower: Follower, floor: Floor, output: Output, settings: DriveSettings) -> None:
        self._follower, self._floor, self._output, self._settings = follower, floor, output, settings
        self._pose: Pose | None = None
        self._pose_time = self._last_step = self._elapsed = 0.0
        self._stops: list[_Stop] = []
        self._leg: Leg | None = None
        self._last_goal: Point | None = None
        self._ending = ReportState.DONE, ""
        """What to report when the last stop is reached."""

    def receive(self, task_list: TaskList) -> None:
        with _despite_a_full_disk():
            self._follower.receive(task_list)

    def observe(self, pose: Pose, now: float) -> None:
        """`now` is when the pose arrived: its own stamp may come from another clock."""
        if all(map(math.isfinite, pose)):
            self._pose, self._pose_time = pose, now

    @property
    def has_pose(self) -> bool:
        return self._pose is not None

    def step(self, now: float) -> None:
        """Call this about 20 times a second."""
        seconds = min(max(now - self._last_step, 0.0), _LONGEST_STEP)
        self._last_step, self._elapsed = now, self._elapsed + seconds
        if self._pose is not None and abs(now - self._pose_time) > self._settings.pose_timeout:
            _log.warning("No pose for %g s: the robot stops until one comes", self._settings.pose_timeout)
            self._pose = None

        if self._follower.recalled and not self._is_on_last_stretch() and self._can_turn_back():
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
                self._stops = _stops(job.task)[1 if self._follower.carrying else 0 :]

    def _is_on_last_stretch(self) -> bool:
        """Whether a recall has nothing left to change: the pod is on its way back, or at its target."""
        return len(self._stops) == 1 and (self._stops[0].name == _BACK or self._stops[0].reached)

    def _can_turn_back(self) -> bool:
        """Where no lane leads back to the pod's place, a recall comes too late."""
        job = self._follower.job
        if not (job and self._pose and self._follower.carrying and one_way(self._floor)):
            return True
        back = ways(self._floor, laden=True).distances(
            points([self._start(self._pose)]), points([job.task.pod])
        )
        return bool(back[0] < math.inf)

    def _start(self, pose: Pose) -> Point:
        """A robot that has stopped a little off its goal is there, and not on whichever lane is nearest."""
        goal, near = self._last_goal, 2 * self._settings.goal_tolerance
        return (
            goal
            if goal and one_way(self._floor) and math.dist(goal, pose.position) <= near
            else pose.position
        )

    def _work(self, pose: Pose, seconds: float) -> None:
        stop = self._stops[0]
        if stop.reached:
            stop.handling -= seconds
        else:
            self._leg = self._leg or Leg(
                self._floor, self._start(pose), stop.point, self._follower.carrying, self._settings
            )
            if not self._leg.arrived(pose):
                self._leg.spend(seconds, pose)
                self._output.drive(self._leg, pose, self._elapsed)
                return
            stop.reached, self._last_goal, self._leg = True, self._leg.goal.position, None
        self._output.rest()
        if stop.handling <= 0:
            del self._stops[0]
            with _despite_a_full_disk():
                if self._stops:
                    self._follower.report_pod(PodState.CARRIED)
                elif self._ending[0] is not ReportState.DONE:
                    self._follower.report_pod(PodState.IN_PLACE)
            if not self._stops:
                self._end(*self._ending)

    def _give_up(self, state: ReportState, cause: str) -> None:
        self._output.halt()
        stop, job = self._stops[0], self._follower.job
        where = "at" if stop.reached else "on the way to"
        detail = f"{where} the {stop.name} {describe(stop.point)}: {cause}"
        if job is None or not self._follower.carrying:
            self._end(state, detail)
        elif stop.name == _BACK:
            _log.warning(
                "The robot still has the pod of task %r, and waits for an operator: %s", job.task.id, detail
            )
            self._end(state, detail)
        else:
            self._stops, self._leg = [_Stop(_BACK, job.task.pod)], None
            self._ending = state, f"{detail}; the pod is back in its place"

    def _end(self, state: ReportState, detail: str = "") -> None:
        self._stops, self._leg, self._ending = [], None, (ReportState.DONE, "")
        with _despite_a_full_disk():
            self._follower.end(state, detail)


@contextmanager
def _despite_a_full_disk() -> Iterator[None]:
    """The follower still reports a ticket that it could not save, which is better than a dead driver."""
    try:
        yield
    except OSError as error:
        _log.warning(
            "A ticket was not saved, so a restart now could repeat its task or forget a pod: %s", error
        )
