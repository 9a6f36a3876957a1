"""Follow a path with a differential drive."""

import math
from typing import NamedTuple

import numpy as np

from opmatsp_ros.floor.base import Floats

_LOOKAHEAD = 0.2  # metres, at rest
_LOOKAHEAD_TIME = 0.3  # seconds; looking farther at speed keeps late poses from making the robot weave
_TURN_GAIN = 3.0  # rad/s for each radian of error
_APPROACH_GAIN = 2.0  # m/s for each metre left
_TURN_ON_THE_SPOT = 0.6  # radians of error at which the robot no longer moves forward
BRAKING = 0.7  # m/s²
_CORNER_SPEED = 0.2  # m/s


class Pose(NamedTuple):
    x: float
    y: float
    yaw: float

    @property
    def position(self) -> tuple[float, float]:
        return self.x, self.y


class Velocity(NamedTuple):
    forward: float
    turn: float


class Steering:
    """Aims at a point a little way along the path, and brakes for bends and for the end."""

    def __init__(self, path: Floats, speed: float, turn_rate: float) -> None:
        steps = np.linalg.norm(np.diff(path, axis=0), axis=1)
        self.corners: Floats = path[np.concatenate([[True], steps > 0])]
        self._marks = np.concatenate([[0.0], steps[steps > 0].cumsum()])
        self._speed, self._turn_rate = speed, turn_rate
        self._progress = self.forward = 0.0
        self.length = float(self._marks[-1])
        # A bend is measured over a stretch, so that the stairs of a fine grid count as a straight line.
        before = self.corners - self._at(self._marks - 2 * _LOOKAHEAD)
        after = self._at(self._marks + 2 * _LOOKAHEAD) - self.corners
        lengths = np.linalg.norm(before, axis=1) * np.linalg.norm(after, axis=1)
        straightness = np.maximum((before * after).sum(axis=1) / np.maximum(lengths, 1e-12), 0.0)
        self._corner_speeds = np.maximum(speed * straightness**4, _CORNER_SPEED)

    def advance(self, pose: Pose) -> float:
        """Note how far the robot has come, and return its distance from the path.

        Only the next stretch is searched, since a path may pass close to a later part of itself.
        """
        reach = 2 * self._lookahead + self.forward
        marks = np.minimum(self._progress + np.linspace(0.0, reach, 64), self.length)
        gaps = np.linalg.norm(self._at(marks) - pose.position, axis=1)
        self._progress = float(marks[gaps.argmin()])
        return float(gaps.min())

    def velocity(self, pose: Pose) -> Velocity:
        """The command for the pose that was last passed to `advance`."""
        x, y = self._at(np.array([self._progress + self._lookahead]))[0]
        error = math.remainder(math.atan2(y - pose.y, x - pose.x) - pose.yaw, math.tau)
        ahead = self._marks > self._progress
        room = np.maximum(self._marks[ahead] - self._progress - _LOOKAHEAD, 0.0)
        braking = np.sqrt(self._corner_speeds[ahead] ** 2 + 2 * BRAKING * room).min(initial=self._speed)
        left = max(self.length - self._progress, math.dist(pose.position, self.corners[-1]))
        alignment = max(0.0, 1 - (error / _TURN_ON_THE_SPOT) ** 2)
        self.forward = min(float(braking), _APPROACH_GAIN * left) * alignment
        return Velocity(self.forward, max(-self._turn_rate, min(self._turn_rate, _TURN_GAIN * error)))

    @property
    def goal(self) -> Pose:
        """The end of the path, facing the way the robot arrives."""
        (from_x, from_y), (x, y) = self._at(np.array([self.length - 2 * _LOOKAHEAD, self.length])).tolist()
        return Pose(x, y, math.atan2(y - from_y, x - from_x))

    @property
    def _lookahead(self) -> float:
        return _LOOKAHEAD + _LOOKAHEAD_TIME * self.forward

    def _at(self, marks: Floats) -> Floats:
        return np.stack([np.interp(marks, self._marks, axis) for axis in self.corners.T], axis=1)
