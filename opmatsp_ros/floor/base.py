"""What the rest of the package needs to know about a floor."""

from collections.abc import Iterable
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

Point = tuple[float, float]
Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


def points(places: Iterable[Point]) -> Floats:
    """Points as the array that a floor takes."""
    return np.array(list(places), dtype=np.float64).reshape(-1, 2)


class Ways(Protocol):
    """Distances between points. Arrays of points have shape (k, 2), and k may be 0.

    A distance never depends on what was asked before, is the same from `distances` and `table`, and is finite
    within a region. It need not be the same both ways. Bounds and proofs rely on the triangle inequality.
    """

    def distances(self, starts: Floats, ends: Floats) -> Floats:
        """The distance from each start to the end with the same index. With a `norm`, they may broadcast."""

    def table(self, starts: Floats, ends: Floats) -> Floats:
        """The distance from every start (rows) to every end (columns)."""

    def path(self, start: Point, end: Point) -> Floats:
        """The corners of a shortest way between two points whose distance is finite, both included."""


class Floor(Ways, Protocol):
    """Where robots can drive. `reach.py` and `locations.py` have what a floor may offer besides."""

    @property
    def id(self) -> str:
        """Equal for floors that give the same distances."""

    @property
    def norm(self) -> int:
        """1 or 2 if distance is that norm of the difference, so that solvers need no table; 0 on a map."""

    def regions(self, points: Floats) -> Ints:
        """Label each point so that equal labels can reach each other; -1 if no robot can stand there."""

    def explain(self, point: Point) -> str:
        """Say why a point has region -1, as the rest of a sentence: "is outside the map"."""

    def warm_up(self) -> None:
        """Load or compile whatever the other methods need, so that it does not count against a time limit."""


def snapped(floor: Floor, places: Floats) -> Floats:
    """Where a robot stands for each point, or NaN. On a floor that does not say, it is the point."""
    found: Floats = floor.snapped(places) if hasattr(floor, "snapped") else places
    return found


def robot_radius(floor: Floor) -> float:
    """0 on a floor that has none."""
    return float(getattr(floor, "robot_radius", 0.0))
