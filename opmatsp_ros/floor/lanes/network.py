"""Distances and paths between points, over the lanes that one kind of robot may use: empty, or laden."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from opmatsp_ros.floor.base import Bools, Floats, Ints, Point
from opmatsp_ros.floor.lanes.lanes import Lanes
from opmatsp_ros.floor.lanes.regions import Regions
from opmatsp_ros.floor.lanes.searches import Searches
from opmatsp_ros.floor.lanes.spots import AT_NODE, SpotFinder, Spots


class _Gates(NamedTuple):
    """The two nodes by which each spot is left, or reached, and the metres to them. The nearer is first."""

    nodes: Ints
    lengths: Floats


class Network:
    """A point between two nodes is on that lane, and can be left and reached only in the lane's direction."""

    def __init__(self, lanes: Lanes, finder: SpotFinder, is_open: Bools) -> None:
        self._lanes, self._find, self._open = lanes, finder.find, is_open
        # A robot that is on a lane that its load forbids may still drive off it.
        self._exits = np.where(is_open.any(axis=1, keepdims=True), is_open, lanes.empty | lanes.laden)
        self._searches = Searches(lanes, is_open)

    @cached_property
    def parts(self) -> Regions:
        return Regions(self._lanes, self._searches.matrix, self._open, self._exits)

    def regions(self, points: Floats) -> Ints:
        return self.parts.of(self._find(points))

    def distances(self, starts: Floats, ends: Floats) -> Floats:
        one, other = self._find(starts), self._find(ends)
        if (np.maximum(one.gap, other.gap) <= AT_NODE).all() and (
            np.minimum(one.node, other.node) >= 0
        ).all():
            return self._searches.pairs(one.node, other.node)
        ways = self._ways(self._gates(one, leaving=True), self._gates(other, leaving=False))
        everyone = np.arange(len(starts))
        lengths: Floats = np.minimum(ways.min(axis=(1, 2)), self._direct(one, everyone, other, everyone))
        return lengths

    def table(self, starts: Floats, ends: Floats) -> Floats:
        if not len(starts) or not len(ends):
            return np.zeros((len(starts), len(ends)))
        one, other = self._find(starts), self._find(ends)
        exits, entries = self._gates(one, leaving=True), self._gates(other, leaving=False)
        sources, rows = np.unique(exits.nodes.ravel(), return_inverse=True)
        targets, columns = np.unique(entries.nodes.ravel(), return_inverse=True)
        table = _through(self._searches.table(sources, targets), rows.reshape(-1, 2), exits.lengths, axis=0)
        table = _through(table, columns.reshape(-1, 2), entries.lengths, axis=1)
        on_lanes = np.flatnonzero(one.lane >= 0), np.flatnonzero(other.lane >= 0)
        i, j = np.nonzero(one.lane[on_lanes[0], None] == other.lane[on_lanes[1]])
        i, j = on_lanes[0][i], on_lanes[1][j]
        table[i, j] = np.minimum(table[i, j], self._direct(one, i, other, j))
        return table

    def path(self, start: Point, end: Point) -> Floats:
        """As `Floor.path`. The first and last leg lead from a point to its spot on the lanes."""
        one, other = (self._find(np.array([point], np.float64)) for point in (start, end))
        exits, entries = self._gates(one, leaving=True), self._gates(other, leaving=False)
        ways, only = self._ways(exits, entries)[0], np.zeros(1, np.int64)
        direct = self._direct(one, only, other, only)[0]
        if min(direct, ways.min()) == np.inf:
            raise ValueError(f"there is no way from {start} to {end}")
        lanes, stretches = self._lanes, [np.array([start]), one.position]
        if direct <= ways.min():
            stretches.append(lanes.stretch(one.lane[0], one.along[0], other.along[0]))
        else:
            left, entered = np.unravel_index(ways.argmin(), ways.shape)
            source, target = int(exits.nodes[0, left]), int(entries.nodes[0, entered])
            stretches.append(self._to_node(one, source))
            for lane, direction in self._searches.path(source, target):
                stretches.append(lanes.corners(lane)[:: 1 - 2 * direction])
            stretches.append(self._to_node(other, target)[::-1])
        corners = np.vstack([*stretches, other.position], dtype=np.float64)
        corners = corners[np.append(True, np.hypot(*np.diff(corners, axis=0).T) > 1e-6)]
        there = len(corners) > 1 and np.hypot(*(corners[-1] - end)) <= 1e-6
        return np.vstack([corners[: len(corners) - there], end])

    def _to_node(self, spot: Spots, node: int) -> Floats:
        lane = int(spot.lane[0])
        if lane < 0:
            return spot.position
        at_first_end = self._lanes.ends[lane, 0] == node
        return self._lanes.stretch(lane, spot.along[0], 0.0 if at_first_end else self._lanes.lengths[lane])

    def _gates(self, spots: Spots, leaving: bool) -> _Gates:
        at_node = spots.node[:, None] >= 0
        lengths = np.column_stack([spots.along, self._lanes.lengths[spots.lane] - spots.along])
        # The first end is left for against the lane's direction 0, and is come from along it.
        usable = self._exits[spots.lane, ::-1] if leaving else self._open[spots.lane]
        lengths = np.where(at_node, (0.0, np.inf), np.where(usable, lengths, np.inf))
        lengths[~spots.valid] = np.inf
        nodes = np.where(at_node, spots.node[:, None], self._lanes.ends[spots.lane])
        swap = lengths[:, :1] > lengths[:, 1:]
        nodes, lengths = np.where(swap, nodes[:, ::-1], nodes), np.where(swap, lengths[:, ::-1], lengths)
        return _Gates(np.where(np.isfinite(lengths), nodes, nodes[:, :1]), lengths)

    def _ways(self, exits: _Gates, entries: _Gates) -> Floats:
        """For each pair, the length by each of its exits and each of its entries."""
        ways = exits.lengths[:, :, None] + entries.lengths[:, None]
        pair, left, entered = np.nonzero(np.isfinite(ways))
        ways[pair, left, entered] += self._searches.pairs(
            exits.nodes[pair, left], entries.nodes[pair, entered]
        )
        return ways

    def _direct(self, one: Spots, i: Ints, other: Spots, j: Ints) -> Floats:
        """The length from spots i to spots j without leaving their lane, where that can be done."""
        lane, ahead = one.lane[i], other.along[j] - one.along[i]
        allowed = (ahead == 0) | self._open[lane, (ahead < 0).astype(np.int64)]
        same = (lane >= 0) & (lane == other.lane[j]) & one.valid[i] & other.valid[j]
        return np.where(same & allowed, np.abs(ahead), np.inf)


def _through(table: Floats, gates: Ints, lengths: Floats, axis: int) -> Floats:
    """From a table of nodes along this axis to one of spots, each by the better of its gates."""
    result = table.take(gates[:, 0], axis)
    mine, theirs = (result, table) if axis == 0 else (result.T, table.T)
    mine += lengths[:, :1]
    two = np.flatnonzero(np.isfinite(lengths[:, 1]))
    mine[two] = np.minimum(mine[two], theirs[gates[two, 1]] + lengths[two, 1:])
    return result
