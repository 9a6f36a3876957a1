"""An ideal differential drive, for tests of the driver."""

import math

from opmatsp_ros.robot.steering import Pose


def moved(pose, forward, turn, seconds=0.05):
    heading = pose.yaw + turn * seconds / 2
    x, y = pose.x + forward * seconds * math.cos(heading), pose.y + forward * seconds * math.sin(heading)
    return Pose(x, y, pose.yaw + turn * seconds)


def visits(trail, points, within):
    """Whether a trail of poses comes near each of the points, in their order."""
    rest = iter(trail)
    return all(any(math.dist(pose.position, point) <= within for pose in rest) for point in points)
