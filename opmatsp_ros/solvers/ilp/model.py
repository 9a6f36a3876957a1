"""The paper's model (Eq. 19-34) as matrices that either engine can take.

The columns are x, one for each robot and arc; y, one for each robot and task it may take; and the makespan.
Node n stands for the robot's own depot. Arcs that Eq. 26 and 27 fix at zero get no column.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_matrix, vstack

from opmatsp_ros.floor.base import Floats, Ints
from opmatsp_ros.model import Costs, Routes, Score, Weights, score

_SLACK = 1 + 1e-9


class Arcs(NamedTuple):
    """One entry for each x. `time` is what the arc adds to its robot's finish, apart from the task itself."""

    robot: Ints
    tail: Ints
    head: Ints
    travel: Floats
    time: Floats


class Rows(NamedTuple):
    """lower <= matrix @ columns <= upper. A row is an equation or has no lower limit."""

    matrix: Any
    lower: Floats
    upper: Floats


@dataclass(frozen=True, eq=False)
class Model:
    """Minimise `cost` over `rows` and the subtour constraints. The objective is that times `cost_unit`."""

    costs: Costs
    weights: Weights
    arcs: Arcs
    rows: Rows
    cost: Floats
    upper: Floats
    integer: NDArray[np.bool_]
    cost_unit: float
    time_unit: float

    def columns(self, routes: Routes) -> Floats:
        """The value of every column in a plan."""
        n, m = self.costs.n, self.costs.m
        successor = np.full((m, n + 1), -1)
        for robot, route in enumerate(routes):
            if route:
                successor[robot, [n, *route]] = [*route, n]
        x = successor[self.arcs.robot, self.arcs.tail] == self.arcs.head
        y = successor[:, :n][self.costs.allowed()] >= 0
        makespan = score(self.costs, routes).makespan / self.time_unit
        return np.concatenate([x, y, [round(makespan) if self.integer[-1] else makespan]]).astype(np.float64)

    def subtour_row(self, tasks: Sequence[int]) -> tuple[Ints, int]:
        """Eq. 30: the columns of the arcs among these tasks, and the most that they may add up to."""
        inside = np.zeros(self.costs.n + 1, np.bool_)
        inside[list(tasks)] = True
        return np.flatnonzero(inside[self.arcs.tail] & inside[self.arcs.head]), len(tasks) - 1


def count_variables(costs: Costs) -> int:
    """The most columns that `build` makes."""
    reach = (costs.fits @ np.bincount(costs.task_class))[costs.robot_class]
    return int((reach * (reach + 2)).sum()) + 1


def build(costs: Costs, weights: Weights, known: Score, use_every_robot: bool, held: Weights | None) -> Model:
    """The model of the plans that are no worse than a known one, by `weights` and by `held`."""
    m, allowed = costs.m, costs.allowed()
    work = costs.own / costs.speed[:, None] + costs.handling
    arcs = _arcs(costs, work, known, [weights, held] if held else [weights])
    y_robot, y_task = np.nonzero(allowed)
    x, y = np.arange(len(arcs.robot)), len(arcs.robot) + np.arange(len(y_robot))
    width = len(x) + len(y) + 1

    def rows(count: int, lower: float, upper: float, *terms: tuple[Any, Any, Any]) -> Rows:
        row, column, value = map(np.concatenate, zip(*(np.broadcast_arrays(*t) for t in terms), strict=True))
        matrix = csr_matrix((value.astype(np.float64), (row, column)), shape=(count, width))
        matrix.eliminate_zeros()
        return Rows(matrix, np.full(count, float(lower)), np.full(count, float(upper)))

    visit = allowed.cumsum().reshape(allowed.shape) - 1
    enters, leaves = arcs.head < costs.n, arcs.tail < costs.n
    entered, left = visit[arcs.robot[enters], arcs.head[enters]], visit[arcs.robot[leaves], arcs.tail[leaves]]
    inner = enters & leaves
    first, second = np.sort([arcs.tail[inner], arcs.head[inner]], axis=0)
    pairs, pair = np.unique(first * costs.n + second, return_inverse=True)
    blocks = [
        # Eq. 22 and 31: a robot leaves its depot once, if at all. Eq. 23 and 29 follow from the rest.
        rows(m, 1 if use_every_robot else -np.inf, 1, (arcs.robot[~leaves], x[~leaves], 1)),
        # Eq. 32 and 33: a robot enters and leaves the tasks that it visits.
        rows(len(y), 0, 0, (entered, x[enters], 1), (y - len(x), y, -1)),
        rows(len(y), 0, 0, (left, x[leaves], 1), (y - len(x), y, -1)),
        # Eq. 24 and 25, by way of those two: one robot visits each task.
        rows(costs.n, 1, 1, (y_task, y, 1)),
        # Eq. 28: no robot goes from one task to another and straight back.
        rows(len(pairs), -np.inf, 1, (pair, x[inner], 1)),
    ]

    time_unit = _unit(known.makespan)
    # A task that a robot has no arc to cannot be visited, and its time would only spoil the scaling.
    y_time = np.where(np.bincount(entered, minlength=len(y)) > 0, work[allowed], 0.0)
    times = np.concatenate([arcs.time, y_time]) / time_unit
    if weights.makespan or (held and held.makespan):
        # Eq. 21: the makespan is at least each robot's finish time.
        finishes = np.concatenate([arcs.robot, y_robot]), np.arange(width - 1), times
        blocks.append(rows(m, -np.inf, 0, finishes, (np.arange(m), width - 1, -1)))

    def priced(by: Weights) -> tuple[Floats, float]:
        """Eq. 20 and 34, and their unit."""
        cost = np.concatenate([by.travel * arcs.travel, np.zeros(len(y)), [by.makespan * time_unit]])
        unit = _unit(by.of(known))
        return cost / unit, unit

    if held:
        cost, unit = priced(held)
        blocks.append(rows(1, -np.inf, held.of(known) / unit * _SLACK, (0, np.arange(width), cost)))
    cost, cost_unit = priced(weights)
    matrices, lowers, uppers = zip(*blocks, strict=True)
    return Model(
        costs=costs,
        weights=weights,
        arcs=arcs,
        rows=Rows(vstack(matrices, format="csr"), np.concatenate(lowers), np.concatenate(uppers)),
        cost=cost,
        upper=np.append(np.ones(width - 1), np.inf),
        # Told that the makespan is whole, an engine can round its bounds up.
        integer=np.append(np.ones(width - 1, np.bool_), (times == times.round()).all()),
        cost_unit=cost_unit,
        time_unit=time_unit,
    )


def _arcs(costs: Costs, work: Floats, known: Score, objectives: list[Weights]) -> Arcs:
    """Each robot's arcs, less those that alone cost more than the known plan and would spoil the scaling."""
    n, legs = costs.n, costs.leg_matrix()
    parts = []
    for robot, allowed in enumerate(costs.allowed()):
        tasks = np.flatnonzero(allowed)
        nodes = np.append(tasks, n)
        tail, head = np.repeat(nodes, len(tasks)), np.tile(tasks, len(nodes))
        travel = legs[np.where(tail == n, n + robot, tail), head]
        drive = travel / costs.speed[robot]
        finish = costs.ready[robot] + drive + work[robot, head]
        keep = tail != head
        for weights in objectives:
            keep &= weights.travel * travel + weights.makespan * finish <= weights.of(known) * _SLACK
        # `ready_in` is charged on the way out of the depot, so an idle robot does not count.
        time = drive + np.where(tail == n, costs.ready[robot], 0.0)
        parts.append((np.full(keep.sum(), robot), tail[keep], head[keep], travel[keep], time[keep]))
        # Eq. 19: the way back to the depot is free, which makes the path open.
        free = np.zeros(len(tasks))
        parts.append((np.full(len(tasks), robot), tasks, np.full(len(tasks), n), free, free))
    return Arcs(*map(np.concatenate, zip(*parts, strict=True)))


def _unit(value: float) -> float:
    """A power of two that brings a value into the range that suits the engines' absolute tolerances."""
    return 1.0 if value == 0 or 10 <= value <= 1e6 else 2.0 ** (math.floor(math.log2(value)) - 10)
