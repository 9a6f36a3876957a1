"""Where on the lanes a point is: at a node, or some way along a lane."""

from functools import cached_property
from itertools import chain
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from opmatsp_ros.floor.base import Bools, Floats, Ints
from opmatsp_ros.floor.lanes.lanes import Lanes, quantised

SNAP_DISTANCE = 1.5
"""Metres from the nearest lane, beyond which a point is not on the floor."""
AT_NODE = 0.02
"""A point this near to a node is that node, so that coordinates may be rounded."""
NEAR_NODE = 0.25
"""And so is one this near that lies beside the lanes, as the pose of a robot that has stopped there does."""

_ON_LANE = 1e-3
_MOST_PIECES = 1_000_000


class Spots(NamedTuple):
    """For each point either `node` is its node, or `lane` and `along` its place; the other is -1."""

    node: Ints
    lane: Ints
    along: Floats
    position: Floats
    gap: Floats
    """How far the point is from the nearest lane or node."""

    @property
    def valid(self) -> Bools:
        return self.gap <= SNAP_DISTANCE


class SpotFinder:
    def __init__(self, lanes: Lanes) -> None:
        self._lanes = lanes
        self._nodes = cKDTree(lanes.positions, balanced_tree=False)

    def find(self, points: Floats) -> Spots:
        gap, node = self._nodes.query(points.reshape(-1, 2))
        lane, along, position = np.full(len(node), -1), np.zeros(len(node)), self._lanes.positions[node]
        if len(away := np.flatnonzero(gap > AT_NODE)):
            lanes, marks, places = self._nearest_lanes(points[away])
            aside = np.hypot(*(places - points[away]).T)
            ends = self._lanes.ends[lanes]
            to_ends = np.linalg.norm(self._lanes.positions[ends] - points[away, None], axis=2)
            left = np.column_stack([marks, self._lanes.lengths[lanes] - marks])
            at_end = (left <= AT_NODE) | ((to_ends <= NEAR_NODE) & (aside[:, None] > _ON_LANE))
            end = ends[np.arange(len(away)), np.where(at_end, to_ends, np.inf).argmin(axis=1)]
            nearer = aside < gap[away] + _ON_LANE  # Otherwise the nearest node is one without lanes.
            to_node, to_lane = nearer & at_end.any(axis=1), nearer & ~at_end.any(axis=1)
            node[away[to_node]], position[away[to_node]] = end[to_node], self._lanes.positions[end[to_node]]
            chosen = away[to_lane]
            node[chosen], lane[chosen] = -1, lanes[to_lane]
            along[chosen], position[chosen] = quantised(marks[to_lane]), places[to_lane]
            gap[away] = np.minimum(gap[away], aside)
        return Spots(node.astype(np.int64), lane, along, position, gap)

    def _nearest_lanes(self, points: Floats) -> tuple[Ints, Floats, Floats]:
        """Each point's nearest lane, the distance along it, and the position there."""
        tree, longest, (ends, lanes, marks) = self._pieces
        # The nearest piece's middle is at most half a piece farther away than the nearest middle.
        near = tree.query_ball_point(points, tree.query(points)[0] + 0.501 * longest)
        counts = np.fromiter(map(len, near), np.int64, len(near))
        owner, piece = np.repeat(np.arange(len(points)), counts), np.fromiter(chain(*near), np.int64)
        places, offsets = project(points[owner], ends[piece])
        gaps = np.hypot(*(places - points[owner]).T).round(9)
        best = np.lexsort((piece, gaps, owner))[counts.cumsum() - counts]
        return lanes[piece[best]], marks[piece[best]] + offsets[best], places[best]

    @cached_property
    def _pieces(self) -> tuple[cKDTree, float, tuple[Floats, Ints, Floats]]:
        longest = max(2.0, float(self._lanes.lengths.sum()) / _MOST_PIECES)
        pieces = self._lanes.short_segments(longest)
        return cKDTree(pieces[0].mean(axis=1), balanced_tree=False), longest, pieces


def project(points: Floats, segments: Floats) -> tuple[Floats, Floats]:
    """The nearest position on the segment that is paired with each point, and its distance from the start."""
    starts, spans = segments[..., 0, :], segments[..., 1, :] - segments[..., 0, :]
    squares = (spans * spans).sum(axis=-1)
    shares = (((points - starts) * spans).sum(axis=-1) / np.maximum(squares, 1e-300)).clip(0, 1)
    return starts + shares[..., None] * spans, shares * np.sqrt(squares)
