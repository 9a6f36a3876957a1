"""The distances to the stops that robots are bound for, kept while there is room."""

from collections.abc import Collection

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from opmatsp_ros.floor.base import Ints
from opmatsp_ros.traffic.planning.distances import backward_lengths
from opmatsp_ros.traffic.planning.state import Records

NOWHERE = 0
"""A row of zeros."""

_USUAL_ENTRIES = 4_000_000
_MOST_SPARE_ROWS = 256


class Tables:
    """A goal is twice its node, plus its load. The first `fixed` nodes never change."""

    def __init__(self, fixed: int) -> None:
        self._fixed = fixed
        self._rows: dict[int, int] = {}
        self._graphs: dict[int, csr_matrix] = {}
        self.distances = np.zeros((1, fixed), np.float32)

    def adapt(self, nodes: int, arcs: Records, tails: Ints, slowest: float) -> None:
        """Change to these arcs. Those between fixed nodes must be as before, or all goals forgotten."""
        self._graphs, self._graph_of = {}, (nodes, arcs, tails, slowest)
        if (more := nodes - self.distances.shape[1]) > 0:
            self.distances = np.pad(self.distances, [(0, 0), (0, more)])
        # Added nodes are linked only to fixed ones, so their distances follow from those.
        leaving = np.flatnonzero(tails >= self._fixed)
        own, firsts = arcs[leaving], np.flatnonzero(np.diff(tails[leaving], prepend=-1))
        for load in range(2 if len(leaving) else 0):
            rows = np.array([row for goal, row in self._rows.items() if goal % 2 == load], np.int64)[:, None]
            with np.errstate(divide="ignore"):
                lengths = own["length"] / np.minimum(own["share"][:, load], own["limit"][:, load] / slowest)
            ways = self.distances[rows, own["head"]] + lengths
            self.distances[rows, tails[leaving][firsts]] = np.minimum.reduceat(ways, firsts, axis=1)
        for goal, row in self._rows.items():
            self.distances[row, goal // 2] = 0.0

    def forget(self, nodes: Collection[int] | None = None) -> None:
        """The goals on these nodes, or on all."""
        self._rows = {g: row for g, row in self._rows.items() if nodes is not None and g // 2 not in nodes}

    def row_of(self, goal: int, in_use: Collection[int]) -> int:
        """It may take the row of any goal that is not `in_use`, and may replace `distances`."""
        row = self._rows.pop(goal, None)
        if row is None:
            row = self._free_row(in_use)
            self.distances[row] = dijkstra(self.backwards(goal % 2), indices=goal // 2)
        self._rows[goal] = row
        return row

    def backwards(self, load: int) -> csr_matrix:
        if load not in self._graphs:
            nodes, arcs, tails, slowest = self._graph_of
            self._graphs[load] = backward_lengths(nodes, arcs, tails, load, slowest)
        return self._graphs[load]

    def _free_row(self, in_use: Collection[int]) -> int:
        count, nodes = self.distances.shape
        if len(self._rows) + 1 < count:
            return min(set(range(1, count)).difference(self._rows.values()))
        if count >= min(_USUAL_ENTRIES // nodes, _MOST_SPARE_ROWS):
            for goal in self._rows:
                if goal not in in_use:
                    return self._rows.pop(goal)
        self.distances = np.pad(self.distances, [(0, count // 2 + 8), (0, 0)])
        return count
