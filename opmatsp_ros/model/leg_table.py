"""Every leg of a problem, stored once for each pair of distinct points."""

from typing import NamedTuple

import numpy as np

from opmatsp_ros.errors import InputError
from opmatsp_ros.floor.base import Floats, Floor, Ints

MAX_ENTRIES = 120_000_000
"""About 1 GB."""


class LegTable(NamedTuple):
    """The leg from node i to task j is `lengths[row[i], column[j]]`. An open floor needs no `lengths`."""

    lengths: Floats
    row: Ints
    column: Ints


def measure_legs(floor: Floor, ends: Floats, pods: Floats) -> LegTable:
    (ends, row), (pods, column) = _distinct(ends), _distinct(pods)
    if floor.norm:
        return LegTable(np.zeros((0, 0)), row, column)
    if len(ends) * len(pods) > MAX_ENTRIES:
        raise InputError(
            f"{len(ends):,} distinct ends by {len(pods):,} distinct pods are more than the {MAX_ENTRIES:,} "
            "distances allowed on a map; split the problem into zones"
        )
    return LegTable(np.require(floor.table(ends, pods), np.float64, ["C", "W"]), row, column)


def _distinct(points: Floats) -> tuple[Floats, Ints]:
    values, labels = np.unique(points[:, 0] + 1j * points[:, 1], return_inverse=True)
    return np.column_stack([values.real, values.imag]), labels.astype(np.int64)
