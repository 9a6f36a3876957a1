"""One drive to one point."""

import math

import numpy as np

from opmatsp_ros.floor.base import Floats, Floor, Point, snapped
from opmatsp_ros.floor.reach import one_way, ways
from opmatsp_ros.robot.settings import DriveSettings
from opmatsp_ros.robot.steering import Pose, Steering, Velocity

_OFF_PATH = 0.5  # metres; from farther away the straight line back may lead through a shelf


class LegError(Exception):
    """The robot cannot get there. The message says why, for an operator."""


class Leg:
    """The way from a start to a point, or to the nearest free floor if the point is in an obstacle."""

    def __init__(
        self, floor: Floor, start: Point, point: Point, laden: bool, settings: DriveSettings
    ) -> None:
        self._floor, self._point, self._laden, self._settings = floor, point, laden, settings
        self._steering = self._plan(start)
        self.corners, self.goal = self._steering.corners, self._steering.goal
        self.allowed = (
            settings.timeout_grace + settings.timeout_factor * self._steering.length / settings.speed
        )
        """Seconds of driving until the time-out."""
        self._spent = 0.0

    def arrived(self, pose: Pose) -> bool:
        return math.dist(pose.position, self.goal.position) <= self._settings.goal_tolerance

    def spend(self, seconds: float, pose: Pose) -> None:
        """Count driving time against the time-out."""
        self._spent += seconds
        if self._spent > self.allowed:
            left, tolerance = math.dist(pose.position, self.goal.position), self._settings.goal_tolerance
            raise LegError(
                f"it did not arrive in {self.allowed:.0f} s; it is {left:.2f} m away, and goal_tolerance is "
                f"{tolerance:g}"
            )

    def velocity(self, pose: Pose) -> Velocity:
        if self._steering.advance(pose) > _OFF_PATH:
            self._steering = self._plan(pose.position)
        return self._steering.velocity(pose)

    def _plan(self, start: Point) -> Steering:
        way = shortest_way(self._floor, start, self._point, self._laden)
        return Steering(way, self._settings.speed, self._settings.turn_rate)


def shortest_way(floor: Floor, start: Point, point: Point, laden: bool) -> Floats:
    """Its corners. Raises LegError."""
    ends, way = np.array([start, point]), ways(floor, laden)
    here, there = floor.regions(ends)
    if here < 0:
        raise LegError(f"the robot {floor.explain(start)}")
    if there < 0:
        raise LegError(f"that point {floor.explain(point)}")
    if way.distances(ends[:1], ends[1:])[0] == math.inf:
        raise LegError(
            "no lanes lead there from the robot" if one_way(floor) else "it is walled off from the robot"
        )
    x, y = snapped(floor, ends)[1]
    return way.path(start, (x, y))
