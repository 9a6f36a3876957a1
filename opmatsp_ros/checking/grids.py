"""Parts cut off and narrow aisles on a map of cells."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import ndimage

from opmatsp_ros.checking.findings import Finding
from opmatsp_ros.floor.base import Bools, Floats, Ints, Point, points
from opmatsp_ros.floor.grid.floor import MapFloor

_LEAST_AREA = 4.0
"""Square metres. A smaller part that is cut off is the inside of a rack, or noise."""


class GridCheck:
    """The site proper is the largest region."""

    def __init__(self, floor: MapFloor) -> None:
        self._floor, self._cell = floor, floor.grid.resolution
        # The map's free cells are those for a robot's centre, so a room has fewer the larger the robot.
        self._least_cells = max((_LEAST_AREA**0.5 - 2 * floor.robot_radius) / self._cell, 2) ** 2
        self._proper = floor.largest_region()
        (self._region,) = floor.regions(points([self.home()])).tolist()

    def summary(self) -> str:
        height, width = np.array(self._proper.shape) * self._cell
        return (
            f"a map of {width:g} x {height:g} m, of which robots can drive on "
            f"{self._area(self._proper.sum())}"
        )

    def home(self) -> Point:
        """A point of the site proper."""
        return self._point(*np.unravel_index(self._proper.argmax(), self._proper.shape))

    def causes(self, places: Floats) -> list[str]:
        """For each point on the floor, why robots cannot get there; "" if they can."""
        return [
            ""
            if region == self._region
            else f"is walled off from the rest of the site{self._barrier(region)}"
            for region in self._floor.regions(places).tolist()
        ]

    def findings(self) -> Iterator[Finding]:
        labels = ndimage.label(self._floor.free & ~self._proper)[0]
        for cells in _parts(labels, self._least_cells):
            point = self._point(*cells[np.abs(cells - cells.mean(axis=0)).sum(axis=1).argmin()])
            barrier = self._barrier(int(self._floor.regions(points([point]))[0]))
            where = f"the floor around ({point[0]:.2f}, {point[1]:.2f})"
            # Closed rooms and the outside of the building are on most maps.
            yield Finding("cut off", f"{where} is walled off{barrier}", [point], "narrow" in barrier)
        if self._floor.robot_radius:
            yield from self._narrow_aisles()
        else:
            yield Finding(
                "not checked",
                "the width of the aisles is not checked, as no robot_radius is given",
                problem=False,
            )

    def _narrow_aisles(self) -> Iterator[Finding]:
        """Long strips that no robot's body can cover, and gaps between regions. A crack is neither."""
        floor, radius = self._floor, self._floor.robot_radius
        floor_space = ~(floor.grid.blocked | floor.keepout)
        widths = (
            2 * ndimage.distance_transform_edt(np.pad(floor_space, 1, constant_values=True))[1:-1, 1:-1] - 1
        ) * self._cell
        joined = ndimage.label(floor_space)[0]
        near = joined == joined[np.unravel_index(self._proper.argmax(), joined.shape)]
        covered = replace(floor.grid, blocked=floor.free).inflated(radius + self._cell)
        aisles = ndimage.label(near & ~covered & (widths >= radius))[0]
        for cells in _parts(aisles, least=1):
            if np.ptp(cells, axis=0).max() * self._cell >= 4 * radius:
                wide = widths[tuple(cells.T)] >= np.median(widths[tuple(cells.T)])
                middle = cells[wide][np.abs(cells[wide] - cells.mean(axis=0)).sum(axis=1).argmin()]
                yield self._narrow("aisle", middle, np.percentile(widths[tuple(cells.T)], 90))
        for cell in self._gaps(near & covered, widths):
            yield self._narrow("gap", cell, widths[tuple(cell)])

    def _gaps(self, covered: Bools, widths: Floats) -> Iterator[Ints]:
        """For each large region beside the site proper, the widest cell at which the two meet."""
        labels = ndimage.label(self._floor.free)[0]
        large = np.bincount(labels.ravel()) >= self._least_cells
        if large[1:].sum() < 2:
            return
        nearest = labels[
            tuple(ndimage.distance_transform_edt(labels == 0, return_distances=False, return_indices=True))
        ]
        proper = nearest == labels[self._proper][0]
        border = np.argwhere(covered & ~proper & large[nearest] & ndimage.binary_dilation(covered & proper))
        border = border[np.argsort(-widths[tuple(border.T)], kind="stable")]
        yield from border[np.unique(nearest[tuple(border.T)], return_index=True)[1]]

    def _narrow(self, noun: str, cell: Ints, width: float) -> Finding:
        x, y = self._point(*cell)
        return Finding(
            "narrow aisle",
            f"the {noun} at ({x:.2f}, {y:.2f}) is about {width + self._cell / 2:.1f} m wide, too narrow for "
            "a robot_radius of "
            f"{self._floor.robot_radius:g} m",
            [(x, y)],
        )

    def _barrier(self, region: int) -> str:
        return self._floor.barrier([region], [self._region])

    def _point(self, row: int | np.integer, column: int | np.integer) -> Point:
        x, y = self._floor.grid.to_world([column + 0.5, row + 0.5]).tolist()
        return x, y

    def _area(self, cells: int) -> str:
        return f"{cells * self._cell**2:,.0f} m²"


def _parts(labels: Ints, least: float) -> Iterator[Ints]:
    """The (row, column) of the cells of each label that has at least so many."""
    sizes = np.bincount(labels.ravel())
    for label, box in enumerate(ndimage.find_objects(labels), 1):
        if sizes[label] >= least:
            yield np.argwhere(labels[box] == label) + np.array([side.start for side in box])
