"""The parts of a graph within which a robot can get everywhere and back, and how they lead to each other."""

from functools import cached_property, lru_cache

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import breadth_first_order, connected_components

from opmatsp_ros.floor.base import Bools, Ints
from opmatsp_ros.floor.lanes.lanes import Lanes
from opmatsp_ros.floor.lanes.spots import Spots


class Regions:
    """The strongly connected components, numbered from the largest: region 0 is the site proper.

    A lane that is within none has a label of its own, from `count` up. A robot can be there, but no task
    belongs to it.
    """

    def __init__(self, lanes: Lanes, matrix: csr_matrix, is_open: Bools, exits: Bools) -> None:
        self.count, found = connected_components(matrix, connection="strong")
        # Among single nodes, a junction is the likeliest to lie on many tasks' way.
        degrees = np.bincount(found[lanes.ends].ravel(), minlength=self.count)
        first = np.unique(found, return_index=True)[1]
        self.of_node: Ints = np.lexsort((first, -degrees, -np.bincount(found))).argsort()[found]
        ends = self.of_node[lanes.ends]
        between = np.flatnonzero((ends[:, 0] != ends[:, 1]) | ~is_open.any(axis=1))
        self.of_lane: Ints = ends[:, 0].copy()
        self.of_lane[between] = own = self.count + np.arange(len(between))
        entered, left = np.nonzero(is_open[between]), np.nonzero(exits[between])
        tails = np.concatenate([ends[between][entered], own[left[0]]])
        heads = np.concatenate([own[entered[0]], ends[between][left[0], 1 - left[1]]])
        size = self.count + len(between)
        self._links = csr_matrix((np.ones(len(tails)), (tails, heads)), shape=(size, size))
        self._links_back = self._links.T.tocsr()
        self._ends = ends, between
        self._reached = lru_cache(maxsize=64)(self._search)

    def of(self, spots: Spots) -> Ints:
        return np.where(
            spots.valid, np.where(spots.node < 0, self.of_lane[spots.lane], self.of_node[spots.node]), -1
        )

    def after(self, region: int) -> Bools:
        """Which regions a robot can get to from this one."""
        return self._reached(region, True)

    def before(self, region: int) -> Bools:
        return self._reached(region, False)

    def between(self, start: int, end: int) -> int:
        """The largest region on any way from one to the other, or -1."""
        passed = np.flatnonzero(self.after(start) & self.before(end))
        return int(passed[0]) if len(passed) and passed[0] < self.count else -1

    @cached_property
    def onward(self) -> Ints:
        """For each region, the largest that a robot can get to from there."""
        starts, sources = self._links_back.indptr.tolist(), self._links_back.indices.tolist()
        largest = [-1] * (len(starts) - 1)
        for region in range(len(largest)):
            stack = [region]
            while stack:
                if largest[here := stack.pop()] < 0:
                    largest[here] = region
                    stack += sources[starts[here] : starts[here + 1]]
        return np.array(largest, np.int64)

    @cached_property
    def islands(self) -> Ints:
        """For each region, a label that is equal where any lane joins them, whichever way it runs."""
        ends, between = self._ends
        own = np.repeat(self.count + np.arange(len(between)), 2)
        joins = csr_matrix((np.ones(len(own)), (own, ends[between].ravel())), shape=self._links.shape)
        labels: Ints = connected_components(joins, directed=False)[1]
        return labels

    def _search(self, region: int, forward: bool) -> Bools:
        reached = np.zeros(self._links.shape[0], np.bool_)
        links = self._links if forward else self._links_back
        reached[breadth_first_order(links, region, return_predecessors=False)] = True
        return reached
