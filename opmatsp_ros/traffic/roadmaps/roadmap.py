"""Nodes at which robots can stand, and short links between them."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from opmatsp_ros.floor.base import Bools, Floats, Ints

MAX_NODES = 400_000


@dataclass(frozen=True, eq=False)
class Roadmap:
    """Link l joins the nodes `ends[l]`. Nodes and links together are the *elements*, with the nodes first."""

    positions: Floats
    ends: Ints
    lengths: Floats
    shares: Floats
    """By load (0 is empty), link and direction (0 is from the first end): the share of its speed that a
    robot may drive at, which is 0 where it may not drive."""
    limits: Floats
    """Likewise, in metres per second."""
    place_nodes: Ints
    """The node of each point that it was made for."""
    bends: Mapping[int, Floats] = field(default_factory=dict)
    """The points between the ends of each link that is not straight."""
    mutexes: Mapping[str, Ints] = field(default_factory=dict)
    """The elements of each mutex group."""
    kept_corners: int = 0
    """A path lists each of the first so many nodes even where it drives straight through."""
    is_lattice: bool = False
    """Whether all links are equally long and run along the axes of one square lattice."""

    @classmethod
    def two_way(
        cls, positions: Floats, ends: Ints, place_nodes: Ints, bends: Mapping[int, Floats], is_lattice: bool
    ) -> "Roadmap":
        """With no limits."""
        lengths = np.hypot(*(positions[ends[:, 1]] - positions[ends[:, 0]]).T)
        for link, inner in bends.items():
            corners = np.vstack([positions[ends[link, 0]], inner, positions[ends[link, 1]]])
            lengths[link] = np.hypot(*np.diff(corners, axis=0).T).sum()
        shares = np.ones((2, len(ends), 2))
        return cls(
            positions, ends, lengths, shares, shares * np.inf, place_nodes, bends, is_lattice=is_lattice
        )

    def corners(self, link: int) -> Floats:
        start, end = self.positions[self.ends[link]]
        return np.vstack([start, *self.bends.get(link, ()), end])

    def segments(self) -> tuple[Floats, Ints]:
        """The two ends of every straight piece, and its element. A node is a piece of no length."""
        count, straight = len(self.positions), np.ones(len(self.ends), np.bool_)
        straight[list(self.bends)] = False
        pieces = [np.stack([self.positions] * 2, axis=1), self.positions[self.ends[straight]]]
        elements = [np.arange(count), count + np.flatnonzero(straight)]
        for link in self.bends:
            corners = self.corners(link)
            pieces.append(np.stack([corners[:-1], corners[1:]], axis=1))
            elements.append(np.full(len(corners) - 1, count + link))
        return np.concatenate(pieces), np.concatenate(elements)

    @property
    def loads_differ(self) -> bool:
        """Whether a pod changes where, or how fast, a robot may drive."""
        return bool((self.shares[0] != self.shares[1]).any() or (self.limits[0] != self.limits[1]).any())

    @property
    def typical_length(self) -> float:
        real = self.lengths[self.lengths > 1e-3]
        return float(np.median(real)) if len(real) else 1.0

    @property
    def in_mutex(self) -> Bools:
        """For each element."""
        chosen = np.zeros(len(self.positions) + len(self.ends), np.bool_)
        for elements in self.mutexes.values():
            chosen[elements] = True
        return chosen


def piece_length(clearance: float) -> float:
    """Robots on neighbouring nodes are then clear of each other, and waste little room between them."""
    return max(1.02 * clearance, 0.5)
