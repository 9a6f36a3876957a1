"""A map's blocked cells and their place in the world."""

import hashlib
import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from opmatsp_ros.errors import InputError

MAX_CELLS = 50_000_000
MAX_SIDE = 30_000
OCCUPIED = 100
UNKNOWN = -1

# Keeps a point that is meant to lie on a cell's edge in the same cell, however the division rounds.
_EDGE = 1e-6


def check_size(width: int, height: int) -> None:
    """Refuse a map by its header, before its cells are read."""
    if width < 1 or height < 1:
        raise InputError(f"the map is {width} x {height} cells, so it is empty")
    if width * height > MAX_CELLS or max(width, height) > MAX_SIDE:
        raise InputError(
            f"the map is {width} x {height} cells, past the limit of {MAX_CELLS:,} in all "
            f"and {MAX_SIDE:,} a side; crop it or use a coarser resolution"
        )


@dataclass(frozen=True, eq=False)
class Grid:
    """`blocked[row, column]`, laid out as in an OccupancyGrid: columns run along x and rows along y.

    `origin` is (x, y, yaw) of the outer corner of cell (0, 0). `y_down` only tells a picture to put row 0
    at the top, as a MovingAI file does.
    """

    blocked: NDArray[np.bool_]
    resolution: float = 1.0
    origin: tuple[float, float, float] = (0.0, 0.0, 0.0)
    y_down: bool = False

    def __post_init__(self) -> None:
        check_size(*self.blocked.shape[::-1])
        if not 1e-6 <= self.resolution <= 1e6:
            raise InputError(
                f"the map's resolution must be metres per cell, within the limits of 1e-06 and 1e+06, "
                f"not {self.resolution:g}"
            )
        if not all(map(math.isfinite, self.origin)):
            raise InputError(f"the map's origin must be finite, not {list(self.origin)}")
        # A message carries the resolution in 32 bits and the yaw as a quaternion. Dropping what those
        # lose makes a map the same floor whether it came from its file or from a topic.
        x, y, yaw = (float(value) for value in self.origin)
        yaw = round(math.remainder(yaw, math.tau), 9) + 0.0
        yaw = -yaw if yaw <= -math.pi else yaw
        object.__setattr__(self, "resolution", float(str(np.float32(self.resolution))))
        object.__setattr__(self, "origin", (x + 0.0, y + 0.0, yaw))

    @classmethod
    def from_occupancy(
        cls, data: ArrayLike, width: int, height: int, resolution: float, origin: tuple[float, float, float]
    ) -> "Grid":
        """From the fields of a nav_msgs/OccupancyGrid. Occupied and unknown cells are blocked."""
        check_size(width, height)
        values = np.asarray(data)
        if values.size != width * height:
            raise InputError(f"the map is {width} x {height} cells but holds {values.size} values")
        return cls(((values < 0) | (values >= OCCUPIED)).reshape(height, width), resolution, origin)

    def to_world(self, cells: ArrayLike) -> NDArray[np.float64]:
        """(x, y) of (column, row) pairs. Whole numbers are cell corners; add 0.5 for a centre."""
        along, up = np.moveaxis(np.asarray(cells, dtype=np.float64) * self.resolution, -1, 0)
        x, y, yaw = self.origin
        cos, sin = math.cos(yaw), math.sin(yaw)
        return np.stack((x + cos * along - sin * up, y + sin * along + cos * up), axis=-1)

    def to_cells(self, points: ArrayLike) -> NDArray[np.float64]:
        """The inverse of `to_world`: rounding down gives the (column, row) that holds each point."""
        x, y, yaw = self.origin
        cos, sin = math.cos(yaw), math.sin(yaw)
        offset = np.asarray(points, dtype=np.float64) - (x, y)
        cells: NDArray[np.float64] = offset[..., :1] * (cos, -sin) + offset[..., 1:] * (sin, cos)
        return cells / self.resolution + _EDGE

    def masked(self, mask: "Grid") -> "Grid":
        """Also block each cell whose centre lies on a blocked cell of `mask`, wherever that is placed."""
        if (mask.blocked.shape, mask.resolution, mask.origin) == (
            self.blocked.shape,
            self.resolution,
            self.origin,
        ):
            return replace(self, blocked=self.blocked | mask.blocked)
        blocked = self.blocked.copy()
        centres = np.full((blocked.shape[1], 2), 0.5)
        centres[:, 0] += np.arange(blocked.shape[1])
        framed = np.pad(mask.blocked, 1)
        for row, line in enumerate(blocked):
            cells = mask.to_cells(self.to_world(centres + np.array((0, row))))
            columns, rows = np.clip(cells + 1, 0, np.array(framed.shape[::-1]) - 1).astype(np.intp).T
            line |= framed[rows, columns]
        return replace(self, blocked=blocked)

    def inflated(self, radius: float) -> NDArray[np.bool_]:
        """The cells whose centre is within `radius` of a blocked cell's centre.

        Only a yes or no is needed, so four running maxima do it in a fraction of the time and memory of a
        distance transform, at any radius.
        """
        height, width = self.blocked.shape
        reach = min(radius / self.resolution + _EDGE, math.hypot(height, width))
        if reach < 1:
            return self.blocked
        # How far to each side a blocked cell covers a row that lies `gap` rows from it; -1 for not at all.
        gaps = np.arange(2 * MAX_SIDE + 1, dtype=np.float64)
        spans = np.where(gaps <= min(reach, height - 1), np.sqrt(np.abs(reach**2 - gaps**2)), -1)
        spans = np.minimum(spans, width).astype(np.int32)
        rows, columns = np.arange(height, dtype=np.int32)[:, None], np.arange(width, dtype=np.int32)
        covered = np.zeros_like(self.blocked)
        for up in (1, -1):
            span = spans[rows - np.maximum.accumulate(np.where(self.blocked[::up], rows, -MAX_SIDE), axis=0)]
            for along in (1, -1):
                covered[::up, ::along] |= np.maximum.accumulate(span[:, ::along] + columns, axis=1) >= columns
        return covered

    def digest(self) -> str:
        """Equal for equal grids."""
        placement = repr((self.blocked.shape, self.resolution, self.origin)).encode()
        return hashlib.sha256(placement + np.packbits(self.blocked).tobytes()).hexdigest()[:16]
