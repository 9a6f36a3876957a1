"""The lanes of a graph: each stretch of floor once, however many edges run along it, and either way."""

import numpy as np

from opmatsp_ros.floor.base import Bools, Floats, Ints
from opmatsp_ros.floor.lanes.graph import LaneGraph

QUANTUM = 2.0**-32
"""Lengths are multiples of this, so their sums are exact: the same from either end, and in any order."""
_APART = 1e-12


def quantised(lengths: Floats) -> Floats:
    rounded: Floats = np.rint(lengths / QUANTUM) * QUANTUM
    return rounded


def length_of(corners: Floats) -> float:
    return float(np.hypot(*np.diff(corners, axis=0).T).sum())


class Lanes:
    """Lane l joins the nodes `ends[l]`. Direction 0 is from the first to the second, and 1 is back.

    Nodes that share a position are set a hair apart, so that a point can stand for each of them.
    """

    def __init__(self, graph: LaneGraph) -> None:
        self.positions = _set_apart(graph.positions, np.bincount(graph.tails, minlength=len(graph.positions)))
        self.edge_direction: Ints = (graph.tails > graph.heads).astype(np.int64)
        low, high = np.minimum(graph.tails, graph.heads), np.maximum(graph.tails, graph.heads)
        keys = low * len(self.positions) + high
        bends = {e: inner[::-1] if self.edge_direction[e] else inner for e, inner in graph.curves.items()}
        _part_curves(keys, bends, len(self.positions) ** 2)
        _, first, self.edge_lane = np.unique(keys, return_index=True, return_inverse=True)
        self.ends: Ints = np.column_stack([low[first], high[first]])
        self._bends = {int(self.edge_lane[e]): inner for e, inner in bends.items()}
        lengths = np.hypot(*(self.positions[high[first]] - self.positions[low[first]]).T)
        for lane in self._bends:
            lengths[lane] = length_of(self.corners(lane))
        self.lengths: Floats = np.maximum(quantised(lengths), QUANTUM)
        self.empty, self.laden = self._open(graph.empty), self._open(graph.laden)
        """For each lane and direction, whether such a robot may drive it."""

    def corners(self, lane: int) -> Floats:
        start, end = self.positions[self.ends[lane]]
        return np.vstack([start, *self._bends.get(lane, ()), end])

    def stretch(self, lane: int, start: float, end: float) -> Floats:
        """The corners between two distances along a lane, both included."""
        corners = self.corners(lane)
        marks = np.append(0, np.hypot(*np.diff(corners, axis=0).T).cumsum())
        marks[-1] = self.lengths[lane]
        inner = marks[(marks > min(start, end)) & (marks < max(start, end))]
        wanted = [start, *(inner if start < end else inner[::-1]), end]
        return np.column_stack([np.interp(wanted, marks, axis) for axis in corners.T])

    def segments(self) -> tuple[Floats, Ints, Floats]:
        """Every straight piece's two ends, its lane, and how far along that lane it starts."""
        straight = np.setdiff1d(np.arange(len(self.ends)), list(self._bends))
        pieces, lanes, marks = [self.positions[self.ends[straight]]], [straight], [np.zeros(len(straight))]
        for lane in self._bends:
            corners = self.corners(lane)
            pieces.append(np.stack([corners[:-1], corners[1:]], axis=1))
            lanes.append(np.full(len(corners) - 1, lane))
            marks.append(np.append(0, np.hypot(*np.diff(corners, axis=0).T).cumsum()[:-1]))
        return np.concatenate(pieces), np.concatenate(lanes), np.concatenate(marks)

    def short_segments(self, longest: float) -> tuple[Floats, Ints, Floats]:
        """As `segments`, with the long ones cut into equal parts."""
        ends, lanes, marks = self.segments()
        lengths = np.hypot(*(ends[:, 1] - ends[:, 0]).T)
        counts = np.maximum(np.ceil(lengths / longest), 1).astype(np.int64)
        whole = np.repeat(np.arange(len(ends)), counts)
        part = np.arange(len(whole)) - np.repeat(counts.cumsum() - counts, counts)
        shares = np.column_stack([part, part + 1]) / counts[whole, None]
        starts, spans = ends[whole, :1], ends[whole, 1:] - ends[whole, :1]
        return starts + shares[..., None] * spans, lanes[whole], marks[whole] + shares[:, 0] * lengths[whole]

    def arrows(self) -> tuple[Floats, Floats]:
        """The middle of each one-way lane, and the unit vector of its direction there."""
        passable = self.empty | self.laden
        pieces, lanes, marks = self.segments()
        spans = pieces[:, 1] - pieces[:, 0]
        lengths, halves = np.hypot(*spans.T), self.lengths[lanes] / 2
        middle = (passable[lanes].sum(axis=1) == 1) & (marks <= halves) & (halves < marks + lengths)
        units = spans[middle] / lengths[middle, None]
        places = pieces[middle, 0] + units * (halves - marks)[middle, None]
        return places, np.where(passable[lanes[middle], :1], units, -units)

    def _open(self, allowed: Bools) -> Bools:
        is_open = np.zeros((len(self.ends), 2), np.bool_)
        is_open[self.edge_lane[allowed], self.edge_direction[allowed]] = True
        return is_open


def _set_apart(positions: Floats, degrees: Ints) -> Floats:
    """Of the nodes at one position, that with the most edges keeps it."""
    order = np.lexsort((-degrees, positions[:, 1], positions[:, 0]))
    apart = positions.copy()
    for i in np.flatnonzero((positions[order[1:]] == positions[order[:-1]]).all(axis=1)).tolist():
        x = apart[order[i], 0]
        apart[order[i + 1], 0] = x + max(_APART, np.spacing(abs(x)))
    return apart


def _part_curves(keys: Ints, bends: dict[int, Floats], unused: int) -> None:
    """Give each curve a key of its own, which it shares only with edges of the same course."""
    seen: dict[int, list[int]] = {}
    for edge, inner in bends.items():
        others = seen.setdefault(int(keys[edge]), [])
        same = (e for e in others if bends[e].shape == inner.shape and np.abs(bends[e] - inner).max() < 1e-3)
        twin = next(same, edge)
        keys[edge] = unused + twin
        if twin == edge:
            others.append(edge)
