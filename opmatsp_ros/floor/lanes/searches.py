"""Shortest directed paths between nodes, with the answers kept for later windows."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from opmatsp_ros.floor.base import Bools, Floats, Ints
from opmatsp_ros.floor.lanes.lanes import Lanes

KEPT_NODES = 4_096
"""The distances between this many nodes are kept, in 128 MiB."""
_BLOCK_ENTRIES = 4_000_000


class Searches:
    """A search from a node fills its row of the kept table, and one towards a node its column.

    So a new place costs two searches at most, however many places are known.
    """

    def __init__(self, lanes: Lanes, is_open: Bools) -> None:
        lane, direction = np.nonzero(is_open)
        tails, heads, count = (
            lanes.ends[lane, direction],
            lanes.ends[lane, 1 - direction],
            len(lanes.positions),
        )
        # Of parallel lanes only the shortest counts. A sparse matrix would add them up.
        order = np.argsort(lanes.lengths[lane], kind="stable")
        self._keys, first = np.unique((tails * count + heads)[order], return_index=True)
        kept = order[first]
        self._lane, self._direction = lane[kept], direction[kept]
        self.matrix = csr_matrix(
            (lanes.lengths[self._lane], (tails[kept], heads[kept])), shape=(count, count)
        )
        self._reversed = self.matrix.T.tocsr()
        self._slot = np.full(count, -1)
        self._known: Ints = np.zeros(0, np.int64)
        self._table: Floats = np.zeros((0, 0))
        self._tree = lru_cache(maxsize=max(_BLOCK_ENTRIES // count, 2))(self._predecessors)
        if count <= KEPT_NODES // 4:
            self._keep(np.arange(count))

    def table(self, sources: Ints, targets: Ints) -> Floats:
        """From each source (row) to each target (column). Neither may hold a node twice."""
        if self._keep(np.union1d(sources, targets)):
            block = np.ix_(self._slot[sources], self._slot[targets])
            rows, columns = np.nonzero(np.isnan(self._table[block]))
            self._fill(sources[rows], targets[columns])
            return np.asarray(self._table[block])
        if len(sources) <= len(targets):
            return np.concatenate([found[:, targets] for _, found in self._search(sources, forward=True)])
        return np.concatenate([found[:, sources] for _, found in self._search(targets, forward=False)]).T

    def pairs(self, sources: Ints, targets: Ints) -> Floats:
        """From each source to the target with the same index."""
        rows, columns = self._slot[sources], self._slot[targets]
        if (np.minimum(rows, columns) >= 0).all() and not np.isnan(kept := self._table[rows, columns]).any():
            return np.asarray(kept)
        if self._keep(np.union1d(sources, targets)):
            cells = self._slot[sources], self._slot[targets]
            missing = np.isnan(self._table[cells])
            self._fill(sources[missing], targets[missing])
            return np.asarray(self._table[cells])
        lengths, from_source = np.empty(len(sources)), self._from_source(sources, targets)
        for forward, roots, others in (True, sources, targets), (False, targets, sources):
            mine = from_source == forward
            for block, found in self._search(np.unique(roots[mine]), forward):
                pairs = np.flatnonzero(mine & np.isin(roots, block))
                lengths[pairs] = found[np.searchsorted(block, roots[pairs]), others[pairs]]
        return lengths

    def path(self, source: int, target: int) -> list[tuple[int, int]]:
        """Each lane and direction of a shortest way. There must be one."""
        before, nodes = self._tree(source), [target]
        while nodes[-1] != source:
            nodes.append(int(before[nodes[-1]]))
        way = np.array(nodes[::-1])
        arcs = np.searchsorted(self._keys, way[:-1] * len(self._slot) + way[1:])
        return list(zip(self._lane[arcs].tolist(), self._direction[arcs].tolist(), strict=True))

    def _predecessors(self, source: int) -> Ints:
        before: Ints = dijkstra(self.matrix, indices=source, return_predecessors=True)[1]
        return before

    def _keep(self, nodes: Ints) -> bool:
        """Make room in the table for these nodes, if there can be any. A full table starts afresh."""
        new = nodes[self._slot[nodes] < 0]
        if len(nodes) > KEPT_NODES or not len(new):
            return not len(new)
        if len(self._known) + len(new) > KEPT_NODES:
            self._slot[self._known] = -1
            self._known, self._table, new = self._known[:0], np.zeros((0, 0)), nodes
        used, needed = len(self._known), len(self._known) + len(new)
        if needed > len(self._table):
            side = min(2 * needed, KEPT_NODES, len(self._slot))
            self._table, old = np.full((side, side), np.nan), self._table
            self._table[:used, :used] = old[:used, :used]
        self._slot[new] = np.arange(used, needed)
        self._known = np.concatenate([self._known, new])
        return True

    def _fill(self, sources: Ints, targets: Ints) -> None:
        if len(sources):
            from_source, used = self._from_source(sources, targets), len(self._known)
            for block, found in self._search(np.unique(sources[from_source]), forward=True):
                self._table[self._slot[block], :used] = found[:, self._known]
            rest = np.isnan(self._table[self._slot[sources], self._slot[targets]])
            for block, found in self._search(np.unique(targets[rest]), forward=False):
                self._table[:used, self._slot[block]] = found[:, self._known].T

    def _from_source(self, sources: Ints, targets: Ints) -> Bools:
        """Each pair is searched from the end that more pairs share, such as a station."""
        shared: Bools = np.bincount(sources)[sources] >= np.bincount(targets)[targets]
        return shared

    def _search(self, roots: Ints, forward: bool) -> Iterator[tuple[Ints, Floats]]:
        size = max(_BLOCK_ENTRIES // len(self._slot), 1)
        for first in range(0, len(roots), size):
            block = roots[first : first + size]
            yield block, dijkstra(self.matrix if forward else self._reversed, indices=block)
