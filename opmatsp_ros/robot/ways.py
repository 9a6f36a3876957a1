"""Two ways to get to a stop: by the shortest way, or along what traffic control releases."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Protocol

from opmatsp_ros.floor.base import Floor, Point, points
from opmatsp_ros.floor.reach import one_way
from opmatsp_ros.robot.leg import Leg
from opmatsp_ros.robot.outputs import Output, VelocityOutput
from opmatsp_ros.robot.settings import DriveSettings
from opmatsp_ros.robot.steering import BRAKING, Pose, Steering
from opmatsp_ros.traffic.control import PathFollower, Stop, Waypoint
from opmatsp_ros.traffic.control.follower import nearest_on

_STILL = 0.03, 0.5
"""A robot stands if it has moved less than so many metres in so many seconds."""
_SHARP = -0.2
"""The cosine of a bend at which the robot stops and turns, since steering would cut it short."""


class Way(Protocol):
    def start(self, pose: Pose) -> Point:
        """Where the robot counts as being."""

    def go(self, stops: Sequence[Stop], pose: Pose, seconds: float) -> bool:
        """Move for one step, and return whether the robot is at the first stop. Raises LegError."""

    def stay(self, stops: Sequence[Stop], pose: Pose) -> None:
        """The robot is at work where it is."""

    def served(self) -> None: ...

    def abandon(self) -> None:
        """The first stop is no longer wanted."""

    def hold(self, reason: str) -> None:
        """The robot cannot drive at this step."""


def counts_as_at(last_goal: Point | None, pose: Pose, floor: Floor, settings: DriveSettings) -> Point:
    """A robot that has stopped a little off its goal is there, and not on whichever lane is nearest."""
    if last_goal and one_way(floor) and math.dist(last_goal, pose.position) <= 2 * settings.goal_tolerance:
        return last_goal
    return pose.position


class FreeWay:
    def __init__(self, floor: Floor, output: Output, settings: DriveSettings) -> None:
        self._floor, self._output, self._settings = floor, output, settings
        self._leg: Leg | None = None
        self._last_goal: Point | None = None
        self._elapsed = 0.0

    def start(self, pose: Pose) -> Point:
        return counts_as_at(self._last_goal, pose, self._floor, self._settings)

    def go(self, stops: Sequence[Stop], pose: Pose, seconds: float) -> bool:
        self._elapsed += seconds
        if stops:
            stop = stops[0]
            self._leg = self._leg or Leg(
                self._floor, self.start(pose), stop.point, stop.laden, self._settings
            )
            if not self._leg.arrived(pose):
                self._leg.spend(seconds, pose)
                self._output.drive(self._leg, pose, self._elapsed)
                return False
            self._last_goal, self._leg = self._leg.goal.position, None
        self._output.rest()
        return bool(stops)

    def stay(self, stops: Sequence[Stop], pose: Pose) -> None:
        self._output.rest()

    def served(self) -> None:
        pass

    def abandon(self) -> None:
        self._leg = None
        self._output.halt()

    def hold(self, reason: str) -> None:
        self._output.halt()


class ReleasedWay:
    """It also drives with no stop to go to, so as to park or give way. Waiting has no time-out."""

    def __init__(self, follower: PathFollower, output: VelocityOutput, settings: DriveSettings) -> None:
        self._follower, self._output, self._settings = follower, output, settings
        self._steered: list[Waypoint] = []
        self._steering: Steering | None = None
        self._still_at, self._still_for, self._has_stood = (math.inf, math.inf), 0.0, False

    def start(self, pose: Pose) -> Point:
        ahead = self._follower.ahead
        return ahead[-1].point if ahead else pose.position

    def go(self, stops: Sequence[Stop], pose: Pose, seconds: float) -> bool:
        follower = self._follower
        if (follower.must_stop or not self._has_stood) and self._stands(pose, seconds):
            follower.stopped()
            self._has_stood = True
        if self._has_stood:
            self._tell(stops, pose)
        ahead = _up_to_a_sharp_bend(follower.ahead)
        tolerance = (
            min(self._settings.goal_tolerance, follower.release.allowance / 2) if follower.release else 0.0
        )
        if len(ahead) > 1 or (ahead and math.dist(pose.position, ahead[0].point) > tolerance):
            self._steer(ahead, pose)
            return False
        self._halt()
        return follower.stop is not None

    def stay(self, stops: Sequence[Stop], pose: Pose) -> None:
        self._halt()
        if self._has_stood:
            self._tell(stops, pose)

    def served(self) -> None:
        if self._follower.stop:  # Otherwise it has been given a new path meanwhile.
            self._follower.served()

    def abandon(self) -> None:
        pass

    def hold(self, reason: str) -> None:
        self._halt()
        self._follower.held = reason

    def _tell(self, stops: Sequence[Stop], pose: Pose) -> None:
        self._follower.held = ""
        self._follower.head_for(stops)
        self._follower.observe(pose.position)

    def _halt(self) -> None:
        self._output.halt()
        self._steering = None

    def _stands(self, pose: Pose, seconds: float) -> bool:
        self._still_for += seconds
        if math.dist(pose.position, self._still_at) > _STILL[0]:
            self._still_at, self._still_for = pose.position, 0.0
        stands = self._still_for >= _STILL[1]
        self._still_for *= not stands
        return stands

    def _steer(self, ahead: list[Waypoint], pose: Pose) -> None:
        if self._steering is None or ahead != self._steered:
            corners = [waypoint.point for waypoint in ahead]
            corners[0] = nearest_on(pose.position, corners[:2])[0]
            forward = self._steering.forward if self._steering else 0.0
            self._steered, self._steering = (
                ahead,
                Steering(points(corners), self._settings.speed, self._settings.turn_rate),
            )
            self._steering.forward = forward
        self._steering.advance(pose)
        velocity, here, room = self._steering.velocity(pose), pose.position, 0.0
        for waypoint in ahead[1:]:
            velocity = velocity._replace(
                forward=min(velocity.forward, math.sqrt(waypoint.speed**2 + 2 * BRAKING * room))
            )
            here, room = waypoint.point, room + math.dist(here, waypoint.point)
        self._output.steer(velocity)


def _up_to_a_sharp_bend(ahead: list[Waypoint]) -> list[Waypoint]:
    last = 0j
    for index, (one, other) in enumerate(pairwise(ahead)):
        move = complex(other.x - one.x, other.y - one.y)
        if abs(move) > 1e-6:
            if (move * last.conjugate()).real < _SHARP * abs(move) * abs(last):
                return ahead[: index + 1]
            last = move
    return ahead
