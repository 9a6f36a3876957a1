"""The two-index model of travel: a variable for each leg, and none that says which robot drives it.

Robots that may take different tasks get a layer of legs each. Rows, in order: each task is entered once; each
node of each layer is left at most as often as it is entered; a robot enters each cut set, and one
that may take its most demanding task.
"""

from itertools import pairwise
from typing import Any

import numpy as np
from scipy.sparse import csr_matrix, vstack

from opmatsp_ros.floor.base import Bools, Floats, Ints
from opmatsp_ros.model import Routes
from opmatsp_ros.solvers.common.job import Job
from opmatsp_ros.solvers.exact.program import Program
from opmatsp_ros.solvers.exact.subtours import starved_sets


class ArcModel:
    """An arc is a flat index into `cost`, whose axes are layer, node and task."""

    def __init__(self, job: Job) -> None:
        costs = job.costs
        self._job = job
        self._kept, self._leader = _distinct_tasks(job)
        self.n = n = len(self._kept)
        self.nodes = np.concatenate([self._kept, costs.n + np.arange(costs.m)])
        legs = costs.legs(self.nodes[:, None], self._kept)
        legs[np.arange(n), np.arange(n)] = np.inf
        tasks = costs.fits[:, costs.task_class[self._kept]]
        nodes = np.hstack([tasks, costs.robot_class == np.arange(len(tasks))[:, None]])
        self.cost: Floats = (
            legs[None] if len(tasks) == 1 else np.where(nodes[:, :, None] & tasks[:, None], legs, np.inf)
        )
        self._doable = tasks
        self._layer_sets = np.unique(np.vstack([tasks.T, np.ones(len(tasks), np.bool_)]), axis=0)
        self._cuts: Any = csr_matrix((0, n + costs.m))
        self._cut_layers = np.zeros((0, len(tasks)), np.bool_)
        self._known: set[bytes] = set()
        robots = np.arange(n + costs.m) >= n
        leaving = (nodes & (robots | (len(tasks) == 1))).ravel().astype(np.float64)
        busy = (nodes & robots).ravel() & job.settings.use_every_robot
        self._lower = np.concatenate([np.ones(n), np.where(busy, 1, -np.inf)])
        self._upper = np.concatenate([np.ones(n), leaving])

    def ends_of(self, arcs: Ints) -> tuple[Ints, Ints]:
        """The node that each arc leaves and the task it enters."""
        return arcs // self.n % len(self.nodes), arcs % self.n

    def arcs_of(self, routes: Routes) -> Ints:
        position = dict(zip(self._kept.tolist(), range(self.n), strict=True))
        arcs: list[int] = []
        for robot, route in enumerate(routes):
            path = [self.n + robot, *(position[task] for task in route if task in position)]
            layer = self._job.costs.robot_class[robot] * len(self.nodes)
            arcs += [(layer + i) * self.n + j for i, j in pairwise(path)]
        return np.array(arcs, dtype=np.int64)

    def successors(self, arcs: Ints) -> Ints:
        """For each node of the whole problem, its next task under these arcs, or -1."""
        successor = np.full(len(self._job.costs.ends), -1)
        tail, head = self.ends_of(arcs)
        successor[self.nodes[tail]] = self._kept[head]
        for task, leader in enumerate(self._leader.tolist()):
            if task != leader:
                successor[task], successor[leader] = successor[leader], task
        return successor

    def program(self, arcs: Ints, unit: float) -> Program:
        """The model on these arcs with all cuts so far, in costs divided by `unit`."""
        most = np.diff(self._cuts.indptr) - 1.0
        program = Program(
            np.concatenate([self._lower, np.full(len(most), -np.inf)]), np.concatenate([self._upper, most])
        )
        self.add_arcs(program, arcs, unit)
        return program

    def add_arcs(self, program: Program, arcs: Ints, unit: float) -> None:
        (tail, head), column, ones = self.ends_of(arcs), np.arange(len(arcs)), np.ones(len(arcs))
        leaving = self.n + arcs // self.n
        entries = [(ones, head, column), (ones, leaving, column)]
        if len(self.cost) > 1:
            entries.append((-ones, leaving - tail + head, column))
        values, rows, columns = map(np.concatenate, zip(*entries, strict=True))
        degrees = csr_matrix((values, (rows, columns)), (len(self._upper), len(arcs)))
        program.add_columns(
            self.cost.ravel()[arcs] / unit,
            vstack([degrees, self._inside(self._cuts, self._cut_layers, arcs)]),
        )

    def cut_off(self, arcs: Ints, values: Floats, program: Program | None = None) -> bool:
        """Add the cuts that a solution violates, also to its program. False if there is none."""
        tail, head = self.ends_of(arcs)
        layer = arcs // self.cost[0].size
        new: list[tuple[Ints, Bools]] = []
        for able in self._layer_sets:
            needy = ~self._doable[~able].any(axis=0)
            for tasks in starved_sets(tail, head, values * able[layer], needy):
                if (key := tasks.tobytes() + able.tobytes()) not in self._known:
                    self._known.add(key)
                    new.append((tasks, able))
        if not new:
            return False
        sets, layers = [tasks for tasks, _ in new], np.array([able for _, able in new])
        members = np.concatenate(sets)
        starts = np.cumsum([0, *map(len, sets)])
        cuts = csr_matrix((np.ones(len(members)), members, starts), (len(new), len(self.nodes)))
        self._cuts, self._cut_layers = (
            vstack([self._cuts, cuts], format="csr"),
            np.vstack([self._cut_layers, layers]),
        )
        if program is not None:
            program.add_rows(np.diff(starts) - 1.0, self._inside(cuts, layers, arcs))
        return True

    def price(self, duals: Floats) -> tuple[float, Floats]:
        """A bound from any duals, and reduced costs: travel is at least the bound plus those of its arcs."""
        n, rows = self.n, len(self._upper)
        leaving = np.where(self._lower[n:] > 0, duals[n:rows], np.minimum(duals[n:rows], 0))
        worth = np.maximum(-duals[rows:], 0)
        reduced = self.cost - leaving.reshape(len(self.cost), -1, 1)
        if len(self.cost) > 1:
            reduced += leaving.reshape(len(self.cost), 1, -1)[:, :, :n]
        for layer, part in enumerate(reduced):
            active = np.flatnonzero(worth * self._cut_layers[: len(worth), layer])
            weighted = csr_matrix(self._cuts[active].multiply(worth[active, None]))
            inside = (self._cuts[active].T @ weighted).tocoo()
            part -= np.asarray(weighted.sum(axis=0))[:, :n]
            part[inside.row, inside.col] += inside.data
        entering = reduced.min(axis=(0, 1))
        reduced -= entering
        return float(entering.sum() + leaving @ self._upper[n:] + worth.sum()), reduced

    def _inside(self, cuts: Any, layers: Bools, arcs: Ints) -> Any:
        """Cuts by arcs: 1 where an arc leads to a task of the set but brings in no robot that the cut counts.

        Fewer such arcs than tasks says the same as one robot entering, in a much sparser row.
        """
        tail, head = self.ends_of(arcs)
        by_node = cuts.tocsc()
        into, within = by_node[:, head], by_node[:, tail].multiply(by_node[:, head])
        entering = (into - within).tocoo()
        entering.data *= layers[entering.row, arcs[entering.col] // self.cost[0].size]
        return into - entering


def _distinct_tasks(job: Job) -> tuple[Ints, Ints]:
    """The tasks to model, and for each task the modelled one that it follows.

    Tasks that start and end at one point, and suit the same robots, can be done in a row at no cost, so one
    stands for all. Left in, they would make endless cycles of cost zero. A robot that must be used may need
    one, though.
    """
    costs, leader = job.costs, np.arange(job.costs.n)
    if not job.settings.use_every_robot:
        loops = np.flatnonzero((costs.ends[: costs.n] == costs.pods).all(axis=1))
        keys = job.legs.column[loops] * costs.fits.shape[1] + costs.task_class[loops]
        _, first, label = np.unique(keys, return_index=True, return_inverse=True)
        leader[loops] = loops[first][label]
    return np.unique(leader), leader
