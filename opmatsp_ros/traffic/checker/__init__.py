"""The one check of timed paths, in continuous time. It shares no code with the planner."""

from opmatsp_ros.traffic.checker.plans import check_paths
from opmatsp_ros.traffic.checker.separation import Approach, closest_approach

__all__ = ["Approach", "check_paths", "closest_approach"]
