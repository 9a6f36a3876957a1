"""The floor under the routes: its map and its stations."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.transforms import Affine2D

from opmatsp_ros.floor.grid.floor import MapFloor
from opmatsp_ros.model import Problem
from opmatsp_ros.plots import style


class Ground:
    """The part of the floor that a problem uses, ready to be drawn on any number of axes."""

    def __init__(self, problem: Problem) -> None:
        self._floor = floor = problem.floor
        self._stations = np.array(sorted({t.station for t in problem.tasks if t.station})).reshape(-1, 2)
        places = [robot.position for robot in problem.robots]
        places += [point for task in problem.tasks for point in (task.pod, task.destination)]
        points = np.array(places or [(0.0, 0.0)])
        if isinstance(floor, MapFloor):
            # Neither unknown space around the building nor a point far off the map may shrink the picture.
            free = floor.free if floor.free.any() else ~floor.free
            columns, rows = (
                np.flatnonzero(free.any(axis=axis))[[0, -1]] + np.array((0, 1)) for axis in (0, 1)
            )
            points = floor.grid.to_world([(column, row) for column in columns for row in rows])
        low, high = points.min(axis=0), points.max(axis=0)
        span = float((high - low).max()) or 1.0
        # A corridor still gets some height.
        margin = np.maximum(0.04 * span, (0.25 * span - (high - low)) / 2)
        self._low, self._high = low - margin, high + margin

    @property
    def aspect(self) -> float:
        """Height over width."""
        width, height = self._high - self._low
        return float(height / width)

    def draw(self, axes: Axes, pixels: int = 1200, station_size: float = 55) -> None:
        """`pixels` is about how many the axes will span; a finer map is thinned to that."""
        floor = self._floor
        if isinstance(floor, MapFloor):
            _draw_map(axes, floor, pixels)
        x, y = self._stations.T
        axes.scatter(x, y, station_size, marker="D", c="white", edgecolors=style.INK, zorder=4)
        axes.set(xlim=(self._low[0], self._high[0]), ylim=(self._low[1], self._high[1]), aspect="equal")
        axes.spines[:].set_visible(True)
        if isinstance(floor, MapFloor) and floor.grid.y_down:
            axes.invert_yaxis()


def _draw_map(axes: Axes, floor: MapFloor, pixels: int) -> None:
    grid = floor.grid
    kinds = grid.blocked.astype(np.uint8) * 2 + floor.keepout
    step = math.ceil(max(kinds.shape) / pixels)
    for axis in 0, 1:  # By the maximum, so that a thin wall survives.
        kinds = np.maximum.reduceat(kinds, np.arange(0, kinds.shape[axis], step), axis=axis)
    colors = (np.array([to_rgba(c) for c in ("white", style.KEEPOUT, style.WALL)]) * 255).astype(np.uint8)
    x, y, yaw = grid.origin
    placement = Affine2D().scale(step * grid.resolution).rotate(yaw).translate(x, y)
    axes.set_facecolor(style.WALL)
    axes.imshow(
        colors[kinds],
        origin="lower",
        extent=(0, kinds.shape[1], 0, kinds.shape[0]),
        transform=placement + axes.transData,
    )
