"""What robots must go round: closures, and robots that cannot give way. And what that leaves of the site."""

from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import breadth_first_order, connected_components

from opmatsp_ros.floor.base import Bools, Ints, Point, points
from opmatsp_ros.model.listing import first_few
from opmatsp_ros.traffic.control import closures
from opmatsp_ros.traffic.live.network import Network
from opmatsp_ros.traffic.live.paths import Paths


class Barrier(NamedTuple):
    """`what` names it to operators. A `lasting` one is no longer just waited for."""

    what: str
    corners: tuple[Point, ...]
    kind: str = "robot"
    """Or "lane" or "area"."""
    margin: float = 0.0
    lasting: bool = True


class Barriers:
    def __init__(self, paths: Paths) -> None:
        self._paths = paths
        self._arcs: dict[Barrier, tuple[Ints, Ints]] = {}
        """The arcs that each closes, and the nodes inside it."""
        self._closed = np.zeros(0, np.bool_)
        self._parts: _Parts | None = None

    def update(self, barriers: list[Barrier] | None, network_changed: bool) -> bool:
        """None keeps them as they are. Returns whether any has come or gone."""
        barriers = list(self._arcs) if barriers is None else barriers
        is_changed = self._arcs.keys() != set(barriers)
        if not (network_changed or is_changed):
            return False
        network, known = self._paths.network, {} if network_changed else self._arcs
        renewed = any(barrier.lasting for barrier in self._arcs.keys() ^ set(barriers))
        self._arcs = {barrier: known.get(barrier) or arcs_closed_by(network, barrier) for barrier in barriers}
        by_order, by_robot, passing = np.zeros((3, len(network.arcs)), np.bool_)
        inside = np.zeros(len(network.positions), np.bool_)
        for barrier, (arcs, nodes) in self._arcs.items():
            (by_order if barrier.kind != "robot" else by_robot if barrier.lasting else passing)[arcs] = True
            inside[nodes] = True
        self._closed = by_robot | (by_order & ~closures.ways_out(network, by_order, inside))
        self._paths.close(self._closed, passing, renewed)
        self._parts = None if renewed else self._parts
        return is_changed

    def access(self, nodes: Mapping[str, int]) -> "SiteAccess | None":
        """For robots on these nodes."""
        if not any(barrier.lasting for barrier in self._arcs):
            return None
        network = self._paths.network
        if self._parts is None:
            lasting = {barrier.what: arcs for barrier, (arcs, _) in self._arcs.items() if barrier.lasting}
            self._parts = _Parts(network, self._closed, lasting)
        places = network.positions[list(nodes.values())].reshape(-1, 2).tolist()
        starts = {robot: self._parts.of_point((x, y)) for robot, (x, y) in zip(nodes, places, strict=True)}
        return SiteAccess(self._parts, frozenset(starts.items()))

    def across(self, arcs: list[int]) -> list[str]:
        """Those that close any of these arcs."""
        return [barrier.what for barrier, (closed, _) in self._arcs.items() if np.isin(arcs, closed).any()]


class _Parts:
    """The parts of the roadmap within which all nodes still reach each other."""

    def __init__(self, network: Network, closed: Bools, barriers: Mapping[str, Ints]) -> None:
        count, tails, heads = network.fixed, network.tails, network.arcs["head"]
        fixed = (tails < count) & (heads < count)
        is_open = fixed & ~closed & network.arcs["share"].any(axis=1)
        graph = csr_matrix((np.ones(is_open.sum()), (tails[is_open], heads[is_open])), (count, count))
        parts, self._labels = connected_components(graph, connection="strong")
        ends = self._labels[tails[is_open]], self._labels[heads[is_open]]
        self._graph, self._nodes = (
            csr_matrix((np.ones(len(ends[0])), ends), (parts, parts)),
            network.ground.nodes,
        )
        self.borders = {
            what: set(self._labels[np.append(tails[own], heads[own])].tolist())
            for what, arcs in barriers.items()
            for own in [arcs[fixed[arcs]]]
        }
        self.of_point = lru_cache(maxsize=50_000)(self._find)
        self.reached_from = lru_cache(maxsize=4_096)(self._search)

    def _find(self, point: Point) -> int:
        return int(self._labels[self._nodes.query(point)[1]])

    def _search(self, part: int) -> frozenset[int]:
        return frozenset(breadth_first_order(self._graph, part, return_predecessors=False).tolist())


class SiteAccess(NamedTuple):
    """An `Access`. It is equal to the last for as long as it gives the same answers."""

    parts: _Parts
    starts: frozenset[tuple[str, int]]

    def barred(self, pod: Point, destination: Point) -> frozenset[str]:
        part = self.parts.of_point(pod)
        return _barred(self, part if part == self.parts.of_point(destination) else -1)

    def cause(self, pod: Point, destination: Point) -> str:
        ends = {self.parts.of_point(point) for point in (pod, destination)}
        apart = {part for part in ends if len(_barred(self, part)) == len(self.starts)} or ends
        borders = self.parts.borders
        return first_few([what for what, parts in borders.items() if parts & apart] or list(borders))


@lru_cache(maxsize=256)
def _barred(access: SiteAccess, part: int) -> frozenset[str]:
    return frozenset(robot for robot, start in access.starts if part not in access.parts.reached_from(start))


def arcs_closed_by(network: Network, barrier: Barrier) -> tuple[Ints, Ints]:
    corners = points(barrier.corners)
    if barrier.kind != "robot":
        arcs, inside = closures.closed_arcs(network, corners, barrier.kind == "lane")
        return np.flatnonzero(arcs), np.flatnonzero(inside)
    pieces = np.stack([corners, np.vstack([corners[1:], corners[-1:]])], axis=1)
    near = network.near(pieces, network.clearance + barrier.margin)
    return np.flatnonzero(near[len(network.positions) + network.arcs["link"]]), np.zeros(0, np.int64)
