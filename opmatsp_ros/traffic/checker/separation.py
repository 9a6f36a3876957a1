"""How near any two robots come."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from opmatsp_ros.compiled import inline, kernel
from opmatsp_ros.floor.base import Floats, Ints


class Approach(NamedTuple):
    distance: float
    time: float
    one: int
    other: int


def closest_approach(paths: Sequence[Floats], within: float = math.inf) -> Approach | None:
    """Of paths of [t, x, y] that start at time 0, if any two come nearer than `within`."""
    if len(paths) < 2:
        return None
    moves = [np.diff(path, axis=0) for path in paths]
    speeds = np.array([(np.hypot(*move[:, 1:].T) / move[:, 0]).max(initial=0.0) for move in moves])
    found = np.array([within, 0.0, -1.0, -1.0])
    _closest(np.concatenate(paths), np.append(0, np.cumsum(list(map(len, paths)))), speeds, found)
    return Approach(float(found[0]), float(found[1]), int(found[2]), int(found[3])) if found[2] >= 0 else None


@kernel
def _closest(points: Floats, first: Ints, speeds: Floats, found: Floats) -> None:
    """Between two corners of either path, the one robot moves straight as seen from the other."""
    for a in range(len(speeds)):
        for b in range(a):
            i, j, time = first[a], first[b], 0.0
            while time < math.inf:
                i, x, y, dx, dy, until = _motion(points, i, first[a + 1], time)
                j, other_x, other_y, other_dx, other_dy, other_until = _motion(points, j, first[b + 1], time)
                x, y, dx, dy, until = (
                    x - other_x,
                    y - other_y,
                    dx - other_dx,
                    dy - other_dy,
                    min(until, other_until),
                )
                wait = min(max(-(x * dx + y * dy) / max(dx * dx + dy * dy, 1e-300), 0.0), until - time)
                distance = math.sqrt((x + wait * dx) ** 2 + (y + wait * dy) ** 2)
                if distance < found[0]:
                    found[0], found[1], found[2], found[3] = distance, time + wait, b, a
                # They cannot get that near sooner than at full speed.
                time = max(
                    until, time + (math.sqrt(x * x + y * y) - found[0]) / (speeds[a] + speeds[b] + 1e-300)
                )


@inline
def _motion(
    points: Floats, index: int, end: int, time: float
) -> tuple[int, float, float, float, float, float]:
    """The last point by this time, from `index` on; the position and velocity; and until when that holds."""
    while index + 1 < end and points[index + 1, 0] <= time:
        index += 1
    if index + 1 == end:
        return index, points[index, 1], points[index, 2], 0.0, 0.0, math.inf
    seconds, since = points[index + 1, 0] - points[index, 0], time - points[index, 0]
    dx, dy = (
        (points[index + 1, 1] - points[index, 1]) / seconds,
        (points[index + 1, 2] - points[index, 2]) / seconds,
    )
    return index, points[index, 1] + since * dx, points[index, 2] + since * dy, dx, dy, points[index + 1, 0]
