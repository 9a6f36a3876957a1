"""The two ways to move a robot: by velocities, or by goals for its own navigation."""

import math
from collections.abc import Callable
from typing import Protocol

from opmatsp_ros.robot.leg import Leg
from opmatsp_ros.robot.steering import Pose, Velocity

_STOP_REPEATS = 10
_RESEND_AFTER = 3.0  # seconds
_MOVED = 0.1  # metres or radians


class Output(Protocol):
    """The executor calls one of these methods at every step."""

    def drive(self, leg: Leg, pose: Pose, now: float) -> None:
        """Move along the leg."""

    def rest(self) -> None:
        """The robot is where it should be."""

    def halt(self) -> None:
        """Stop, wherever the robot is."""


class VelocityOutput:
    """Sends velocities. After a stop it falls silent, so that an idle robot can be driven by hand.

    `send` returns whether anyone listens.
    """

    def __init__(self, send: Callable[[Velocity], bool]) -> None:
        self._send = send
        # A base may still be obeying the last command of a driver that crashed.
        self._stops_owed = _STOP_REPEATS

    def drive(self, leg: Leg, pose: Pose, now: float) -> None:
        self.steer(leg.velocity(pose))

    def steer(self, velocity: Velocity) -> None:
        self._send(velocity)
        self._stops_owed = _STOP_REPEATS

    def rest(self) -> None:
        self.halt()

    def halt(self) -> None:
        if self._stops_owed and self._send(Velocity(0.0, 0.0)):
            self._stops_owed -= 1


class GoalOutput:
    """Sends each leg's goal to Nav2. `cancel` is given the robot's last pose.

    Nav2 drops a goal without a word while it is inactive or cancelling. So a goal is repeated once, when the
    robot is no longer coasting from the last one, and then until the robot moves. After that it is not,
    because every new goal interrupts Nav2's recovery behaviours.
    """

    def __init__(self, send: Callable[[Pose], None], cancel: Callable[[Pose], None]) -> None:
        self._send, self._cancel = send, cancel
        self._leg: Leg | None = None
        self._origin = self._pose = Pose(0.0, 0.0, 0.0)
        self._sends, self._resend_at = 0, math.inf

    def drive(self, leg: Leg, pose: Pose, now: float) -> None:
        self._pose = pose
        if leg is not self._leg:
            self._leg, self._sends, self._resend_at = leg, 0, now
        turned = abs(math.remainder(pose.yaw - self._origin.yaw, math.tau))
        if self._sends > 1 and max(math.dist(pose.position, self._origin.position), turned) > _MOVED:
            self._resend_at = math.inf
        if now >= self._resend_at:
            self._send(leg.goal)
            self._sends, self._origin, self._resend_at = self._sends + 1, pose, now + _RESEND_AFTER

    def rest(self) -> None:
        """Nav2 is left to finish its approach."""

    def halt(self) -> None:
        if self._leg is not None:
            self._leg = None
            self._cancel(self._pose)
