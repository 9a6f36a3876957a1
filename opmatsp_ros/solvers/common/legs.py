"""Empty legs for compiled code, without a matrix of all nodes by all tasks."""

import math
from typing import NamedTuple

import numpy as np

from opmatsp_ros.compiled import inline
from opmatsp_ros.floor.base import Bools, Floats, Ints
from opmatsp_ros.model import Costs
from opmatsp_ros.model.leg_table import CODE_BIAS, CODE_SHIFT, NO_WAY, Codes


class Legs(NamedTuple):
    """On an open floor a leg is computed from the points; on a map it is looked up in `LegTable`."""

    norm: int
    ends: Floats
    pods: Floats
    table: Floats
    codes: Codes
    row: Ints
    column: Ints
    robot_class: Ints
    task_class: Ints
    fits: Bools


def legs_of(costs: Costs) -> Legs:
    return Legs(
        costs.floor.norm,
        costs.ends,
        costs.pods,
        *costs.table,
        costs.robot_class,
        costs.task_class,
        costs.fits,
    )


@inline
def leg(legs: Legs, node: int, task: int) -> float:
    """The distance from a node to a task's pod; infinite if there is no way."""
    # Unsigned indices spare numba's test for negative ones.
    i, j = np.uint64(node), np.uint64(task)
    if legs.norm == 0:
        at = np.uint64(legs.row[i]), np.uint64(legs.column[j])
        return float(legs.table[at]) if len(legs.table) else decoded(legs.codes[at])
    dx: float = legs.ends[i, 0] - legs.pods[j, 0]
    dy: float = legs.ends[i, 1] - legs.pods[j, 1]
    return abs(dx) + abs(dy) if legs.norm == 1 else math.sqrt(dx * dx + dy * dy)


@inline
def decoded(code: int) -> float:
    """`leg_table.decode` for one code."""
    length: float = np.int64((np.int64(code) + CODE_BIAS) << CODE_SHIFT).view(np.float64)
    return np.inf if code == NO_WAY else length if code else 0.0


@inline
def may_take(legs: Legs, robot: int, task: int) -> bool:
    allowed: bool = legs.fits[legs.robot_class[robot], legs.task_class[task]]
    return allowed
