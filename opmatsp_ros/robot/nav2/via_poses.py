"""The poses that hold Nav2 to a path. It plans freely between one and the next."""

import math
from itertools import pairwise

import numpy as np

from opmatsp_ros.robot.leg import Leg
from opmatsp_ros.robot.steering import Pose

_SPACING = 1.0
"""Metres. Closer poses hold the robot more tightly, but each costs a search in every one of Nav2's plans."""
_CLOSEST = 0.3
"""Metres. The corners of a curve are thinned out to this."""
_PASSED = 0.7
"""Metres within which Nav2's default behaviour tree counts a pose as passed."""
_BEND = 0.5  # radians


def along(leg: Leg) -> list[Pose]:
    """From after the start to the goal, each facing the way that the robot arrives."""
    poses: list[Pose] = []
    last = leg.corners[0]
    for start, end in pairwise(leg.corners):
        yaw = math.atan2(end[1] - start[1], end[0] - start[0])
        for x, y in np.linspace(start, end, math.ceil(math.dist(start, end) / _SPACING) + 1)[1:].tolist():
            if math.dist((x, y), last) >= _CLOSEST:
                poses.append(Pose(x, y, yaw))
                last = x, y
    if poses and math.dist(poses[-1].position, leg.goal.position) < _CLOSEST:
        poses.pop()
    return [*poses, leg.goal]


def ahead(poses: list[Pose], robot: Pose) -> list[Pose]:
    """Without the first ones that the robot is near, or has left behind. The last always stays."""
    for index, (pose, following) in enumerate(pairwise(poses)):
        if (
            _PASSED
            < math.dist(robot.position, pose.position)
            <= math.dist(robot.position, following.position)
        ):
            return poses[index:]
    return poses[-1:]


def first_bend(poses: list[Pose]) -> Pose:
    """The end of the first straight stretch."""
    for pose, following in pairwise(poses):
        if abs(math.remainder(following.yaw - poses[0].yaw, math.tau)) > _BEND:
            return pose
    return poses[-1]
