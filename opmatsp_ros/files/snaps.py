"""The warning of points that a floor serves from somewhere else."""

import warnings

import numpy as np

from opmatsp_ros.floor.base import Floats, Floor, points, robot_radius, snapped
from opmatsp_ros.model import Problem
from opmatsp_ros.model.listing import first_few

_FAR = 1.0
"""Metres beyond the robot's radius, or cells if those are larger. A pod on a shelf is nearer to its aisle."""


def warn_of_snaps(problem: Problem) -> None:
    if problem.floor.norm:
        return
    owners = [("robot", robot.id, robot.position) for robot in problem.robots]
    for task in problem.tasks:
        second = "station of task" if task.station else "target of task"
        owners += [("pod of task", task.id, task.pod), (second, task.id, task.destination)]
    moved = far_snaps(problem.floor, points(place for *_, place in owners))
    if far := np.flatnonzero(moved).tolist():
        shown = first_few([f"{owners[i][0]} {owners[i][1]!r} by {moved[i]:.2f} m" for i in far])
        where = (
            "outside the map or far from free floor" if hasattr(problem.floor, "grid") else "far from a lane"
        )
        warnings.warn(
            f"points that are {where} are moved to the nearest: {shown}; check them and the map's origin",
            stacklevel=3,
        )


def far_snaps(floor: Floor, places: Floats) -> Floats:
    """The metres by which each point is moved, where that is more than usual, and otherwise 0."""
    moved, usual = np.hypot(*(snapped(floor, places) - places).T), np.full(len(places), _FAR)
    if grid := getattr(floor, "grid", None):
        # A point on the map's very edge, such as a station in the outer wall, is not outside it.
        cells = grid.to_cells(places)
        outside = ((cells < -1) | (cells > np.array(grid.blocked.shape[::-1]) + 1)).any(axis=1)
        usual = np.where(outside, 0, _FAR * max(1.0, grid.resolution) + robot_radius(floor))
    return np.where(moved > usual + 1e-6, moved, 0.0)
