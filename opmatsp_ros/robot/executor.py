"""Carry out the committed tasks of a list, one at a time."""

import logging
import math

from opmatsp_ros.dispatch import Follower, ReportState, TaskList
from opmatsp_ros.floor.base import Floor
from opmatsp_ros.robot.itinerary import CHARGER, POD, Itinerary
from opmatsp_ros.robot.leg import LegError
from opmatsp_ros.robot.lift import Lift, LiftError
from opmatsp_ros.robot.settings import DriveSettings
from opmatsp_ros.robot.steering import Pose
from opmatsp_ros.robot.ways import Way
from opmatsp_ros.traffic.control import Stop

_LONGEST_STEP = 1.0  # seconds; more than this between two steps is the clock jumping

_log = logging.getLogger("opmatsp_ros")


class TaskExecutor:
    """Moves one robot. The follower decides which task it may do, and keeps its reports.

    The pod counts as lifted once the robot has reached it. To give a task up, the robot takes it back first.
    While the pose is stale the robot stands still, and neither handling times nor time-outs run.
    """

    def __init__(
        self,
        follower: Follower,
        floor: Floor,
        way: Way,
        settings: DriveSettings,
        lift: Lift | None = None,
        dock: Lift | None = None,
    ) -> None:
        self._follower, self._way, self._settings, self._lift = follower, way, settings, lift
        self._dock = dock
        self._itinerary = Itinerary(follower, floor)
        self._pose: Pose | None = None
        self._pose_time = self._last_step = self._handled = 0.0
        self._failed_at_pod = self._stays_docked = False
        self._is_there = False
        """Whether it waits at a pod that is not ready."""
        self._lifting: tuple[int, float] = 0, 0.0
        """The ticket under way, and the seconds that its lift is expected to take."""

    def receive(self, task_list: TaskList) -> None:
        self._itinerary.receive(task_list)

    def observe(self, pose: Pose, now: float) -> None:
        """`now` is when the pose arrived: its own stamp may come from another clock."""
        if all(map(math.isfinite, pose)):
            self._pose, self._pose_time = pose, now

    @property
    def has_pose(self) -> bool:
        return self._pose is not None

    def step(self, now: float) -> None:
        """Call this about 20 times a second."""
        seconds, self._last_step = min(max(now - self._last_step, 0.0), _LONGEST_STEP), now
        if self._pose is not None and abs(now - self._pose_time) > self._settings.pose_timeout:
            _log.warning("No pose for %g s: the robot stops until one comes", self._settings.pose_timeout)
            self._pose = None
        itinerary, pose = self._itinerary, self._pose
        position = pose and self._way.start(pose)
        is_busy = any(part and part.is_busy for part in (self._lift, self._dock))
        if not (is_busy or itinerary.is_charging) and itinerary.is_turning_back(position):
            self._give_up(ReportState.DROPPED, "recalled")
        elif pose is None:
            self._way.hold("it has no pose")
        elif self._follower.loaded and not itinerary.stops:
            self._way.hold("it has a pod that it could not take back")
            if self._lift:  # The operator may lower it by hand.
                self._lift.is_up = None
        else:
            try:
                self._work(pose, seconds)
            except (LegError, LiftError) as error:
                self._give_up(ReportState.FAILED, str(error), by_lift=isinstance(error, LiftError))

    def _work(self, pose: Pose, seconds: float) -> None:
        itinerary = self._itinerary
        if not itinerary.stops:
            self._way.go([], pose, seconds)
            itinerary.update(pose.position)
        elif itinerary.is_charging:
            self._way.stay(self._stops(), pose)
            self._charge(seconds)
        elif itinerary.arrived:
            self._way.stay(self._stops(), pose)
            self._handled += seconds
            self._serve(seconds)
        elif not self._may_drive(seconds):
            self._way.stay(self._stops(), pose)
        elif self._is_there or self._way.go(self._stops(), pose, seconds):
            self._is_there = self._last_step < itinerary.not_before
            if self._is_there:
                self._way.stay(self._stops(), pose)
                return
            itinerary.arrive()
            self._handled = 0.0
            if not itinerary.is_charging:
                self._serve(0.0)

    def _charge(self, seconds: float) -> None:
        """It undocks before it answers a recall. A request that is under way is answered first."""
        dock = self._dock
        if not (dock and dock.is_busy):
            self._stays_docked = not self._follower.recalled
        if (dock is None or dock.move(self._stays_docked, seconds)) and not self._stays_docked:
            self._give_up(ReportState.DROPPED, "recalled")

    def _serve(self, seconds: float) -> None:
        stops = self._itinerary.stops
        if self._handled >= stops[0].dwell and self._set_lift(len(stops) > 1, seconds):
            self._way.served()
            self._itinerary.served()

    def _may_drive(self, seconds: float) -> bool:
        """After a restart the lift may be either way. One that has just failed to rise is only lowered."""
        if self._dock and not self._dock.move(False, seconds):
            return False
        is_undoing = self._failed_at_pod and self._follower.carrying
        self._failed_at_pod = is_undoing
        return is_undoing or self._set_lift(self._follower.carrying, seconds)

    def _set_lift(self, up: bool, seconds: float) -> bool:
        return self._lift is None or self._lift.move(up, seconds)

    def _stops(self) -> list[Stop]:
        """With the time that the lift takes. That stays the same throughout a job, so as to keep its path."""
        stops = self._itinerary.planned
        if self._lift is None:
            return stops
        if self._lifting[0] != stops[0].ticket:
            self._lifting = stops[0].ticket, max(round(self._lift.usual), 1)
        lifts = [stop.name not in ("station", CHARGER) for stop in stops]
        return [
            stop._replace(dwell=stop.dwell + self._lifting[1] * lift)
            for stop, lift in zip(stops, lifts, strict=True)
        ]

    def _give_up(self, state: ReportState, cause: str, by_lift: bool = False) -> None:
        """A lift that fails away from the pod's place cannot take the pod back either."""
        self._way.abandon()
        self._is_there = False
        itinerary = self._itinerary
        self._failed_at_pod = by_lift and itinerary.stops[0].name == POD and itinerary.arrived
        itinerary.give_up(state, cause, keeps_pod=by_lift and not self._failed_at_pod)
