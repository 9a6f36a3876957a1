"""What the rest of the package needs to know about a floor."""

from collections.abc import Collection, Iterable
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


class Floor(Protocol):
    """Distances between points. Arrays of points have shape (k, 2), and k may be 0.

    A distance never depends on what was asked before, is the same from `distances` and `table`, and is finite
    within a region. It need not be the same both ways. Bounds and proofs rely on the triangle inequality.
    """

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

    def barrier(self, regions: Collection[int], others: Collection[int]) -> str:
        """What parts these regions from those, as " by a keep-out zone" after "walled off"; "" for walls."""

    def distances(self, starts: Floats, ends: Floats) -> Floats:
        """The distance from each start to the end with the same index. With a `norm`, they may broadcast."""

    def table(self, starts: Floats, ends: Floats) -> Floats:
        """The distance from every start (rows) to every end (columns)."""

    def path(self, start: Point, end: Point) -> Floats:
        """The corners of a shortest way between two points of one region, both included."""

    def warm_up(self) -> None:
        """Load or compile whatever the other methods need, so that it does not count against a time limit."""
