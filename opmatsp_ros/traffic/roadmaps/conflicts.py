"""Which elements of a roadmap cannot be used at once, although they share no node."""

import math
from itertools import chain
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from opmatsp_ros.compiled import inline, kernel
from opmatsp_ros.errors import InputError
from opmatsp_ros.floor.base import Bools, Floats, Ints
from opmatsp_ros.traffic.roadmaps.roadmap import Roadmap

MAX_CONFLICTS = 30_000_000


class Conflicts(NamedTuple):
    """Those of element e are `others[first[e] : first[e + 1]]`."""

    first: Ints
    others: Ints


def find_conflicts(roadmap: Roadmap, clearance: float) -> Conflicts:
    """Two elements conflict if robots on them can come within the clearance, or share a mutex group."""
    count, found = len(roadmap.positions), [np.zeros((0, 2), np.int64)]
    if not (roadmap.is_lattice and clearance <= roadmap.lengths.min(initial=math.inf)):
        found.append(_too_close(roadmap, clearance))
    for name, elements in roadmap.mutexes.items():
        _check_count(len(elements) ** 2, f"the mutex group {name!r} is too large")
        found.append(elements[np.column_stack(np.triu_indices(len(elements), 1))])
    pairs = np.concatenate(found)
    # Robots that hold the same node are kept apart by that.
    nodes = np.vstack([np.arange(count).repeat(2).reshape(-1, 2), roadmap.ends])
    pairs = pairs[~(nodes[pairs[:, 0], :, None] == nodes[pairs[:, 1], None]).any(axis=(1, 2))]
    keys = np.unique(np.concatenate([pairs[:, 0] << 32 | pairs[:, 1], pairs[:, 1] << 32 | pairs[:, 0]]))
    return Conflicts(np.searchsorted(keys >> 32, np.arange(len(nodes) + 1)), keys & 0xFFFFFFFF)


class SegmentIndex:
    """Straight pieces, as their two ends, and the element that each is part of."""

    def __init__(self, segments: Floats, elements: Ints, clearance: float) -> None:
        self.segments, self.elements = segments, elements
        lengths = np.hypot(*(segments[:, 1] - segments[:, 0]).T)
        usual = float(np.percentile(lengths[lengths > 0], 75)) * 1.01 if lengths.any() else 0.0
        self.apart = max(usual, clearance)
        self.marks, self.piece = _marks_along(segments, self.apart)
        self.tree = cKDTree(self.marks, balanced_tree=False)

    def near(self, segments: Floats, distance: float) -> tuple[Ints, Ints]:
        """Each pair of one of these segments and an element that come nearer than the distance."""
        marks, piece = _marks_along(segments, self.apart)
        found = self.tree.query_ball_point(marks, self.apart + distance)
        asked = np.repeat(piece, list(map(len, found)))
        known = self.piece[np.fromiter(chain(*found), np.int64)]
        close = are_close(segments[asked], self.segments[known], distance)
        return asked[close], self.elements[known[close]]


def are_close(these: Floats, those: Floats, distance: float) -> Bools:
    """For each two segments with the same index."""
    close, pairs = np.empty(len(these), np.bool_), np.arange(2 * len(these)).reshape(2, -1).T.copy()
    _are_close(np.concatenate([these, those]), pairs, distance - 1e-9, close)
    return close


def _marks_along(segments: Floats, apart: float) -> tuple[Floats, Ints]:
    """And the segment of each. With them, a few long segments do not widen the search for all."""
    counts = (np.hypot(*(segments[:, 1] - segments[:, 0]).T) // apart).astype(np.int64) + 1
    piece = np.repeat(np.arange(len(counts)), counts)
    shares = (np.arange(len(piece)) - np.repeat(counts.cumsum() - counts, counts) + 0.5) / counts[piece]
    return segments[piece, 0] + shares[:, None] * (segments[piece, 1] - segments[piece, 0]), piece


def _too_close(roadmap: Roadmap, clearance: float) -> Ints:
    segments, elements = roadmap.segments()
    index = SegmentIndex(segments, elements, clearance)
    marks, piece, tree, apart = index.marks, index.piece, index.tree, index.apart
    sample = marks[:: max(len(marks) // 500, 1)]
    near = tree.query_ball_point(sample, apart + clearance, return_length=True).mean()
    _check_count(
        near * len(marks) / 2, f"a clearance of {clearance:g} m is too large for how dense the places are"
    )
    pairs = piece[tree.query_pairs(apart + clearance, output_type="ndarray")]
    close = np.empty(len(pairs), np.bool_)
    _are_close(segments, pairs, clearance - 1e-9, close)
    found: Ints = elements[pairs[close]]
    return found


def _check_count(pairs: float, cause: str) -> None:
    if pairs > MAX_CONFLICTS:
        raise InputError(
            f"{cause}: traffic is limited to {MAX_CONFLICTS:,} pairs of stretches that may conflict"
        )


@kernel
def _are_close(segments: Floats, pairs: Ints, clearance: float, close: Bools) -> None:
    for i in range(len(pairs)):
        a, b = pairs[i, 0], pairs[i, 1]
        gap, crossing = math.inf, True
        for one, other in (a, b), (b, a):
            (near, side), (far, other_side) = (
                _from_end(segments, one, 0, other),
                _from_end(segments, one, 1, other),
            )
            gap, crossing = min(gap, near, far), crossing and side * other_side < 0
        close[i] = crossing or gap < clearance * clearance


@inline
def _from_end(segments: Floats, one: int, end: int, other: int) -> tuple[float, float]:
    """The squared distance from an end of one segment to another segment, and on which side of it that is."""
    x, y = segments[one, end, 0] - segments[other, 0, 0], segments[one, end, 1] - segments[other, 0, 1]
    dx, dy = segments[other, 1, 0] - segments[other, 0, 0], segments[other, 1, 1] - segments[other, 0, 1]
    share, side = min(max((x * dx + y * dy) / max(dx * dx + dy * dy, 1e-300), 0.0), 1.0), x * dy - y * dx
    return (x - share * dx) ** 2 + (y - share * dy) ** 2, side if abs(side) > 1e-9 else 0.0
