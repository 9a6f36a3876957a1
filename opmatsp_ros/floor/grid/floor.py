"""A floor with walls: shortest paths on a map."""

import hashlib
from collections.abc import Collection
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from opmatsp_ros.floor.base import Floats, Ints, Point
from opmatsp_ros.floor.grid import corner_kernels as kernels
from opmatsp_ros.floor.grid.corners import CornerGraph
from opmatsp_ros.floor.grid.occupancy import Grid
from opmatsp_ros.floor.open import OpenFloor

SNAP_DISTANCE = 1.5
"""How far beyond the robot's radius a point may be from free floor: metres, or cells if those are larger."""

_POCKET_AREA = 1.0
_POCKET_SHARE = 0.01


class MapFloor:
    """Shortest paths over 4 neighbours (manhattan) or 8 (euclidean), with no corner cut.

    `grid` holds the walls as the map shows them, `keepout` the cells that only the mask forbids, and `free`
    the cells on which a robot's centre may be. A distance runs between the cells that two points snap to.
    """

    norm = 0

    def __init__(
        self, grid: Grid, metric: str = "manhattan", robot_radius: float = 0.0, mask: Grid | None = None
    ) -> None:
        self.grid, self.metric, self.robot_radius = grid, OpenFloor(metric).metric, robot_radius
        self._mask = mask
        obstacles = grid if mask is None else grid.masked(mask)
        self.keepout = obstacles.blocked & ~grid.blocked
        # Cell 0 is part of the frame, and stands for "nowhere".
        self._free = np.ascontiguousarray(np.pad(~obstacles.inflated(robot_radius), 1))
        self.free = self._free[1:-1, 1:-1]
        self.graph = CornerGraph(self._free, diagonal=metric == "euclidean")
        # No corner is cut, so 8 neighbours connect exactly the cells that 4 do.
        labels = ndimage.label(self._free)[0]
        self._roomy = _without_pockets(labels, grid.resolution)
        labels -= 1
        self._labels = labels.ravel()
        self._snap_distance = SNAP_DISTANCE * max(1.0, grid.resolution) + robot_radius
        digest = hashlib.sha256(f"{obstacles.digest()} {float(robot_radius) + 0.0!r}".encode())
        self.id = f"{metric}-{digest.hexdigest()[:16]}"

    def __reduce__(self) -> tuple[Any, ...]:
        """Another process gets the map and rebuilds the rest, which is many times its size."""
        return MapFloor, (self.grid, self.metric, self.robot_radius, self._mask)

    def regions(self, points: Floats) -> Ints:
        labels: Ints = self._labels[self._cells(points)].astype(np.int64)
        return labels

    def explain(self, point: Point) -> str:
        column, row = self.grid.to_cells(point)
        height, width = self.free.shape
        if not (0 <= column < width and 0 <= row < height):
            return "is outside the map"
        cell = int(row), int(column)
        where = "in a keep-out zone" if self.keepout[cell] else "in an obstacle or unknown space"
        if not (self.keepout[cell] or self.grid.blocked[cell]):
            where = f"too near an obstacle for a robot_radius of {self.robot_radius:g}"
        return f"is {where}, with no free floor within {self._snap_distance:g} m"

    def barrier(self, regions: Collection[int], others: Collection[int]) -> str:
        for phrase, joined in self._without_barriers:
            if {joined[region] for region in regions} & {joined[other] for other in others}:
                return phrase
        return ""

    @cached_property
    def _without_barriers(self) -> list[tuple[str, list[int]]]:
        """For each barrier other than walls, region -> a label that is equal where only it parts them."""
        labels = self._labels.reshape(self._free.shape)[1:-1, 1:-1][self.free]

        def joined(blocked: NDArray[np.bool_]) -> list[int]:
            parts = np.zeros(labels.max() + 1, np.int32)
            parts[labels] = ndimage.label(~blocked)[0][self.free]
            return list(parts.tolist())

        found = []
        if self._mask is not None:
            found.append((" by a keep-out zone", joined(self.grid.inflated(self.robot_radius))))
        if self.robot_radius:
            narrow = f" by gaps too narrow for a robot_radius of {self.robot_radius:g}"
            found.append((narrow, joined(self.grid.blocked | self.keepout)))
            if self._mask is not None:
                found.append((f" by a keep-out zone and{narrow}", joined(self.grid.blocked)))
        return found

    def snapped(self, points: Floats) -> Floats:
        """Where a robot stands for each point: the centre of its cell, or NaN if it has none."""
        cells = self._cells(points)
        rows, columns = np.divmod(cells, self._free.shape[1])
        return np.where(cells[:, None] > 0, self._centres(np.stack((columns, rows), axis=1)), np.nan)

    def largest_region(self) -> NDArray[np.bool_]:
        """The part of `free` that is the floor proper, without closed rooms and specks."""
        largest = np.bincount(self._labels[self._labels >= 0]).argmax()
        region: NDArray[np.bool_] = self._labels.reshape(self._free.shape)[1:-1, 1:-1] == largest
        return region

    def free_in_regions(self, regions: Ints) -> NDArray[np.bool_]:
        """The part of `free` that these regions make up."""
        wanted = np.zeros(self._labels.max() + 2, np.bool_)
        wanted[regions[regions >= 0]] = True
        return np.asarray(wanted[self._labels.reshape(self._free.shape)[1:-1, 1:-1]])

    def distances(self, starts: Floats, ends: Floats) -> Floats:
        one, other = self._cells(starts), self._cells(ends)
        lengths: Floats = np.full(len(one), np.inf)
        pairs = np.flatnonzero((one > 0) & (self._labels[one] == self._labels[other]))
        # Distance is symmetric, and a search costs far more than a look-up: search from the side with fewer
        # places, such as the stations.
        if len(pairs) > 1 and len(np.unique(other[pairs])) < len(np.unique(one[pairs])):
            one, other = other, one
        lengths[pairs] = self.graph.pairs(one[pairs], other[pairs]) * self.grid.resolution
        return lengths

    def table(self, starts: Floats, ends: Floats) -> Floats:
        sources, rows = np.unique(self._cells(starts), return_inverse=True)
        targets, columns = np.unique(self._cells(ends), return_inverse=True)
        table = np.empty((len(starts), len(ends)))
        view = table
        if 4 * len(targets) < len(sources):
            sources, rows, targets, columns, view = targets, columns, sources, rows, table.T
        first, nowhere = int(0 in sources[:1]), int(0 in targets[:1])
        view[rows < first] = np.inf
        for block in self.graph.rows(sources[first:], targets[nowhere:]):
            line = np.full(len(targets), np.inf)
            for i in np.flatnonzero((first <= rows) & (rows < first + len(block))).tolist():
                np.multiply(block[rows[i] - first], self.grid.resolution, out=line[nowhere:])
                view[i] = line[columns]
            first += len(block)
        return table

    def path(self, start: Point, end: Point) -> Floats:
        """As `Floor.path`. The first and last leg lead from a point to the cell that it snaps to."""
        source, target = self._cells(np.array([start, end], dtype=np.float64)).tolist()
        if not source or self._labels[source] != self._labels[target]:
            raise ValueError(f"there is no way from {start} to {end}")
        if source == target:
            return np.array([start, end], dtype=np.float64)
        centres = self._centres(self.graph.path(source, target))
        apart = np.minimum(np.hypot(*(centres - start).T), np.hypot(*(centres - end).T))
        return np.vstack((start, centres[apart > 1e-6 * self.grid.resolution], end), dtype=np.float64)

    def corners(self) -> Floats:
        """Of the box round its free cells, which leaves out the unknown space around a building."""
        free = self.free if self.free.any() else ~self.free
        columns, rows = (np.flatnonzero(free.any(axis=axis))[[0, -1]] + np.array((0, 1)) for axis in (0, 1))
        return self.grid.to_world([(column, row) for column in columns for row in rows])

    def kinds(self, pixels: int) -> tuple[NDArray[np.uint8], int]:
        """For a picture of at most so many pixels a side: 0 for free, 1 for kept out and 2 for blocked.

        With the number of cells along a pixel's side.
        """
        kinds = self.grid.blocked.astype(np.uint8) * 2 + self.keepout
        step = -(-max(kinds.shape) // pixels)
        for axis in 0, 1:  # By the maximum, so that a thin wall survives.
            kinds = np.maximum.reduceat(kinds, np.arange(0, kinds.shape[axis], step), axis=axis)
        return kinds, step

    def warm_up(self) -> None:
        anywhere = self.grid.to_world(
            [np.array(np.unravel_index(self.free.argmax(), self.free.shape)[::-1]) + 0.5]
        )
        if cell := int(self._cells(anywhere)[0]):
            self.graph.warm_up(cell)

    def _cells(self, points: Floats) -> Ints:
        cells = np.empty(len(points), dtype=np.int64)
        framed = np.ascontiguousarray(self.grid.to_cells(points) + 1)
        kernels.snap(self._free, self._roomy, framed, self._snap_distance / self.grid.resolution, cells)
        return cells

    def _centres(self, framed: Ints) -> Floats:
        return self.grid.to_world(framed - 0.5)


def _without_pockets(labels: NDArray[np.int32], resolution: float) -> NDArray[np.bool_]:
    """The free cells worth snapping to. A laser leaves specks of free space inside shelves; skip those."""
    sizes = np.bincount(labels.ravel())
    sizes[0] = 0
    roomy: NDArray[np.bool_] = (sizes > min(_POCKET_AREA / resolution**2, _POCKET_SHARE * sizes.max()))[
        labels
    ]
    return roomy
