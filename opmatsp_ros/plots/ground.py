"""The floor under the routes: its map or lanes, its stations and its chargers."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba
from matplotlib.transforms import Affine2D

from opmatsp_ros.floor.base import Floats
from opmatsp_ros.floor.grid.floor import MapFloor
from opmatsp_ros.floor.lanes.floor import LaneFloor
from opmatsp_ros.model import Problem
from opmatsp_ros.plots import style

_MOST_ARROWS = 3_000


class Ground:
    """The part of the floor that a problem uses, ready to be drawn on any number of axes."""

    def __init__(self, problem: Problem, also: Floats | None = None) -> None:
        """`also` are points that the picture must show."""
        self._floor = floor = problem.floor
        self._stations = np.array(sorted({t.station for t in problem.tasks if t.station})).reshape(-1, 2)
        places = [robot.position for robot in problem.robots]
        places += [point for task in problem.tasks for point in (task.pod, task.destination)]
        self._chargers = np.array(problem.chargers).reshape(-1, 2)
        places += problem.chargers
        points = np.array(places or [(0.0, 0.0)])
        if isinstance(floor, MapFloor):
            points = floor.corners()  # A point far off the map must not shrink the picture.
        elif isinstance(floor, LaneFloor):
            points = np.vstack([floor.lanes.positions, floor.lanes.segments()[0][:, 1]])
        if also is not None and len(also):
            points = np.vstack([points, also]) if places or not floor.norm else also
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
        elif isinstance(floor, LaneFloor):
            _draw_lanes(axes, floor, min(1.0, pixels / 1200))
        x, y = self._stations.T
        axes.scatter(x, y, station_size, marker="D", c="white", edgecolors=style.INK, zorder=4)
        x, y = self._chargers.T
        axes.scatter(x, y, 3 * station_size, marker="P", c=style.CHARGER, edgecolors="white", zorder=4)
        axes.set(xlim=(self._low[0], self._high[0]), ylim=(self._low[1], self._high[1]), aspect="equal")
        axes.spines[:].set_visible(True)
        if isinstance(floor, MapFloor) and floor.grid.y_down:
            axes.invert_yaxis()


def _draw_map(axes: Axes, floor: MapFloor, pixels: int) -> None:
    grid, (kinds, step) = floor.grid, floor.kinds(pixels)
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


def _draw_lanes(axes: Axes, floor: LaneFloor, scale: float) -> None:
    """With a chevron on each one-way lane, unless they would be too small or too many to see."""
    segments = floor.lanes.segments()[0]
    width = 3.2 * scale * min(1.0, (2_000 / len(segments)) ** 0.5)
    axes.add_collection(
        LineCollection(list(floor.graph.walls), colors=style.INK, linewidths=0.7 * scale, zorder=1)
    )
    # One path with gaps draws many times faster than a path for each lane.
    x, y = np.concatenate([segments, np.full((len(segments), 1, 2), np.nan)], axis=1).reshape(-1, 2).T
    axes.plot(x, y, color=style.LANE, lw=width, solid_capstyle="round", zorder=1)
    places, directions = floor.lanes.arrows()
    if 0 < len(places) <= _MOST_ARROWS and scale > 0.5:
        head: dict[str, Any] = {"headwidth": 5, "headlength": 5, "headaxislength": 3.5, "minshaft": 0.5}
        sizes: dict[str, Any] = {
            "units": "inches",
            "scale_units": "inches",
            "scale": 9 if len(places) < 200 else 14,
            "width": 0.016 if len(places) < 200 else 0.011,
        }
        axes.quiver(
            *places.T, *directions.T, angles="xy", pivot="mid", color=style.ARROW, zorder=3.5, **head, **sizes
        )
