"""A floor with no obstacles."""

from dataclasses import dataclass, field

import numpy as np

from opmatsp_ros.errors import InputError
from opmatsp_ros.floor.base import Floats, Ints, Point

METRICS = ("manhattan", "euclidean")


@dataclass(frozen=True)
class OpenFloor:
    """Manhattan or Euclidean distance; every point can be reached."""

    metric: str = "manhattan"
    robot_radius: float = field(default=0.0, compare=False, repr=False)

    def __post_init__(self) -> None:
        if self.metric not in METRICS:
            raise InputError(f"metric {self.metric!r} is not one of {', '.join(METRICS)}")

    @property
    def id(self) -> str:
        return self.metric

    @property
    def norm(self) -> int:
        return 1 if self.metric == "manhattan" else 2

    def regions(self, points: Floats) -> Ints:
        return np.zeros(len(points), dtype=np.int64)

    def explain(self, point: Point) -> str:
        raise ValueError(f"{point} can be reached, like every point of an open floor")

    def distances(self, starts: Floats, ends: Floats) -> Floats:
        dx, dy = starts[..., 0] - ends[..., 0], starts[..., 1] - ends[..., 1]
        lengths: Floats = np.abs(dx) + np.abs(dy) if self.norm == 1 else np.sqrt(dx * dx + dy * dy)
        return lengths

    def table(self, starts: Floats, ends: Floats) -> Floats:
        return self.distances(starts[:, None], ends[None])

    def path(self, start: Point, end: Point) -> Floats:
        turns = self.norm == 1 and start[0] != end[0] and start[1] != end[1]
        return np.array([start, (end[0], start[1]), end] if turns else [start, end], dtype=np.float64)

    def warm_up(self) -> None:
        """Nothing here is compiled."""
