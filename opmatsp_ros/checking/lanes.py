"""Traps, parts cut off and narrow places on a lane graph."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from opmatsp_ros.checking.findings import Finding, counted
from opmatsp_ros.floor.base import Bools, Floats, Ints, Point
from opmatsp_ros.floor.lanes.floor import LaneFloor
from opmatsp_ros.floor.lanes.network import Network
from opmatsp_ros.floor.lanes.spots import project
from opmatsp_ros.model.listing import quoted

_STEP = 0.05
_MOST_SAMPLES = 1_000_000


class LaneCheck:
    """The site proper is the largest region for robots that may be laden or empty as each lane asks."""

    def __init__(self, floor: LaneFloor) -> None:
        self._floor, self._lanes = floor, floor.lanes
        self._passable = floor.lanes.empty | floor.lanes.laden
        self._any = floor if floor.laden is floor else Network(floor.lanes, floor.finder, self._passable)

    def summary(self) -> str:
        one_way = int((self._passable.sum(axis=1) == 1).sum())
        nodes, lanes = counted(len(self._lanes.positions), "node"), counted(len(self._passable), "lane")
        return (
            f"a graph of {nodes} and {lanes} ({one_way:,} one-way), {self._lanes.lengths.sum():,.0f} m long"
        )

    def home(self) -> Point:
        """A point of the site proper."""
        x, y = self._lanes.positions[self._floor.parts.of_node.argmin()].tolist()
        return x, y

    def causes(self, places: Floats) -> list[str]:
        """For each point on the floor, why robots cannot get there and back; "" if they can."""
        parts, regions = self._any.parts, self._any.regions(places)
        return [
            ""
            if entered and left
            else "is in a one-way trap: a robot could get there, but never back"
            if entered
            else "cannot be reached: one-way lanes lead only away from it"
            if left
            else "is cut off from the rest of the site"
            for entered, left in zip(parts.after(0)[regions], parts.before(0)[regions], strict=True)
        ]

    def findings(self) -> Iterator[Finding]:
        parts = self._any.parts
        entered, left = parts.after(0)[parts.of_node], parts.before(0)[parts.of_node]
        alone = np.bincount(self._lanes.ends.ravel(), minlength=len(left)) == 0
        for nodes in self._groups(entered & ~left):
            way_in = f"by the edge {self._edges_between(nodes, inward=True)}"
            yield self._finding(
                "one-way trap", nodes, f"a robot can drive to {{}} {way_in}, and never get back"
            )
        for nodes in self._groups(~entered & left):
            way_out = self._edges_between(nodes, inward=False)
            yield self._finding(
                "no way in", nodes, f"no robot can drive to {{}}; the edge {way_out} leads only away"
            )
        for nodes in self._groups(~entered & ~left & ~alone):
            yield self._finding("cut off", nodes, "no lane leads between the rest of the site and {}")
        if closed := self._floor.graph.closed:
            yield Finding("keep-out", f"the mask closes the edges {quoted(closed)}", problem=False)
        if alone.any():
            yield self._finding("no lanes", np.flatnonzero(alone), "no lane touches {}", problem=False)
        if self._any is not self._floor:
            yield from self._load_findings(entered & left)
        yield from self._narrow_lanes()

    def _load_findings(self, proper: Bools) -> Iterator[Finding]:
        resting = np.zeros(len(proper), np.bool_)
        resting[
            [node for role in ("charger", "parking") for node in self._floor.graph.roles.get(role, ())]
        ] = True
        for load, parts, wanted in (
            ("an empty", self._floor.parts, proper),
            ("a laden", self._floor.laden.parts, proper & ~resting),
        ):
            entered, left = parts.after(0)[parts.of_node], parts.before(0)[parts.of_node]
            for verb, nodes in ("get to", wanted & ~entered), ("leave", wanted & entered & ~left):
                if nodes.any():
                    yield self._finding(
                        "load", np.flatnonzero(nodes), f"{load} robot cannot {verb} {{}}", problem=False
                    )

    def _narrow_lanes(self) -> Iterator[Finding]:
        walls, radius, lanes = self._floor.graph.walls, self._floor.robot_radius, self._lanes
        if not len(walls) or not radius:
            cause = "the file has no walls" if radius else "no robot_radius is given"
            if len(walls) or radius:
                yield Finding(
                    "not checked", f"the width of the aisles is not checked, as {cause}", problem=False
                )
            return
        pieces, owners, _ = lanes.short_segments(max(_STEP, lanes.lengths.sum() / _MOST_SAMPLES))
        places = pieces.mean(axis=1)
        gaps = _distances_to_walls(places, walls)
        tight = np.flatnonzero(gaps < radius)
        tight = tight[np.argsort(gaps[tight], kind="stable")]
        for sample in tight[np.sort(np.unique(owners[tight], return_index=True)[1])].tolist():
            start, end = (self._floor.graph.node_ids[node] for node in lanes.ends[owners[sample]])
            x, y = places[sample].tolist()
            yield Finding(
                "narrow aisle",
                f"the lane between {start!r} and {end!r} passes {gaps[sample]:.2f} m from a wall at "
                f"({x:.2f}, {y:.2f}), and the robot_radius is {radius:g} m",
                [(x, y)],
            )

    def _groups(self, chosen: Bools) -> list[Ints]:
        """The chosen nodes, by what hangs together."""
        ends, count = self._lanes.ends[chosen[self._lanes.ends].all(axis=1)], len(chosen)
        labels = connected_components(
            csr_matrix((np.ones(len(ends)), tuple(ends.T)), (count, count)), directed=False
        )[1]
        nodes = np.flatnonzero(chosen)
        nodes = nodes[np.argsort(labels[nodes], kind="stable")]
        return np.split(nodes, np.flatnonzero(np.diff(labels[nodes])) + 1) if len(nodes) else []

    def _edges_between(self, nodes: Ints, inward: bool) -> str:
        graph = self._floor.graph
        inside = set(nodes.tolist())
        edges, others = (self._into, graph.tails) if inward else (self._out_of, graph.heads)
        crossing = (e for node in inside for e in edges.indices[edges.indptr[node] : edges.indptr[node + 1]])
        return quoted(graph.edge_ids[edge] for edge in sorted(crossing) if others[edge] not in inside)

    @cached_property
    def _into(self) -> csr_matrix:
        return _edges_by_node(self._floor.graph.heads, len(self._lanes.positions))

    @cached_property
    def _out_of(self) -> csr_matrix:
        return _edges_by_node(self._floor.graph.tails, len(self._lanes.positions))

    def _finding(self, kind: str, nodes: Ints, text: str, problem: bool = True) -> Finding:
        ids = quoted(self._floor.graph.node_ids[node] for node in nodes.tolist())
        named = f"the node{'s' * (len(nodes) > 1)} {ids}"
        return Finding(kind, text.replace("{}", named, 1), self._lanes.positions[nodes].tolist(), problem)


def _edges_by_node(nodes: Ints, count: int) -> csr_matrix:
    return csr_matrix((np.ones(len(nodes)), (nodes, np.arange(len(nodes)))), (count, len(nodes)))


def _distances_to_walls(places: Floats, walls: Floats) -> Floats:
    """The nearest of many marks along the walls tells which wall to measure to."""
    lengths = np.hypot(*(walls[:, 1] - walls[:, 0]).T)
    counts = (lengths / max(_STEP, lengths.sum() / _MOST_SAMPLES)).astype(np.int64) + 2
    marks = np.concatenate(
        [np.linspace(wall[0], wall[1], count) for wall, count in zip(walls, counts, strict=True)]
    )
    nearest = np.repeat(np.arange(len(walls)), counts)[cKDTree(marks).query(places)[1]]
    gaps: Floats = np.hypot(*(project(places, walls[nearest])[0] - places).T)
    return gaps
