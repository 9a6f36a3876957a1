"""A map's blocked cells as few boxes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from opmatsp_ros.floor.base import Floats
from opmatsp_ros.floor.grid.occupancy import Grid
from opmatsp_ros.gazebo.vehicle import HULL_RADIUS
from opmatsp_ros.model import Robot

MAX_BOXES = 1_000
"""Gazebo's time to load and to step grows with every box."""

_STEERING_ERROR = 0.08


@dataclass(frozen=True, eq=False)
class Walls:
    """Boxes that cover every blocked cell. `centres` are in the world; `sizes` are along the map's axes."""

    centres: Floats
    sizes: Floats
    yaw: float
    overhang: float
    """How far a box may reach past the blocked cells: 0 unless the map needed more than MAX_BOXES."""

    @classmethod
    def of(cls, grid: Grid) -> "Walls":
        step = 1
        while len(found := list(islice(_rectangles(_pooled(grid.blocked, step)), MAX_BOXES + 1))) > MAX_BOXES:
            step += max(1, step // 4)
        corners = np.array(found, dtype=np.float64).reshape(-1, 2, 2) * step
        low, high = corners[:, 0], np.minimum(corners[:, 1], grid.blocked.shape[::-1])
        sizes = (high - low) * grid.resolution
        return cls(grid.to_world((low + high) / 2), sizes, grid.origin[2], (step - 1) * grid.resolution)

    def obstruction(self, clearance: float, robots: Sequence[Robot]) -> str:
        """Why solid walls would trap robots whose paths stay `clearance` from blocked cells; else empty."""
        missing = HULL_RADIUS + _STEERING_ERROR + self.overhang - clearance
        if missing > 1e-9:
            return f"paths run {missing:.2f} m too near them (raise robot_radius)"
        cos, sin = np.cos(self.yaw), np.sin(self.yaw)
        for robot in robots:
            offsets = (robot.position - self.centres) @ np.array([[cos, -sin], [sin, cos]])
            gaps = np.linalg.norm(np.maximum(np.abs(offsets) - self.sizes / 2, 0), axis=1)
            if (gaps < HULL_RADIUS + _STEERING_ERROR).any():
                return f"robot {robot.id!r} starts in or against one"
        return ""


def _pooled(blocked: NDArray[np.bool_], step: int) -> NDArray[np.bool_]:
    """Merge squares of step x step cells. One blocked cell blocks its square, so that no wall opens."""
    for axis in (0, 1):
        blocked = np.logical_or.reduceat(blocked, np.arange(0, blocked.shape[axis], step), axis=axis)
    return blocked


def _rectangles(blocked: NDArray[np.bool_]) -> Iterator[tuple[int, int, int, int]]:
    """Cover the cells with (left, bottom, right, top): each run in a row grows until a row lacks it."""
    began: dict[tuple[int, int], int] = {}
    for row, cells in enumerate([*blocked, np.zeros(0, dtype=np.bool_)]):
        edges = np.flatnonzero(np.diff(cells, prepend=False, append=False)).tolist()
        runs = {run: began.pop(run, row) for run in zip(edges[::2], edges[1::2], strict=True)}
        for (left, right), bottom in began.items():
            yield left, bottom, right, row
        began = runs
