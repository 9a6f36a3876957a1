"""Live traffic control: who may drive where, however late the robots are. Time is an argument."""

from opmatsp_ros.traffic.control.follower import PathFollower
from opmatsp_ros.traffic.control.values import Progress, Release, Stop, Waypoint

__all__ = ["PathFollower", "Progress", "Release", "Stop", "Waypoint"]
