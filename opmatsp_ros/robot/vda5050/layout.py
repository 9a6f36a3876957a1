"""The points of a path as an order's nodes and edges: the site's own, wherever the path runs on those."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from opmatsp_ros.floor.base import Floor, Point, points
from opmatsp_ros.floor.lanes.floor import LaneFloor
from opmatsp_ros.floor.lanes.graph import Details
from opmatsp_ros.floor.lanes.lanes import length_of
from opmatsp_ros.floor.lanes.spots import AT_NODE
from opmatsp_ros.robot.vda5050.edges import Edges, Spot, Traits
from opmatsp_ros.robot.vda5050.writing import Edge, Node

_SAME = 1e-6


class Step(NamedTuple):
    number: int
    """Of the path's point that it ends at."""
    edge: Edge
    node: Node


class Layout:
    """A point that is no node of a graph gets a temporary node, named after its place."""

    def __init__(self, floor: Floor) -> None:
        self.floor = floor
        self._lanes = floor if isinstance(floor, LaneFloor) else None
        self._edges = self._lanes and Edges(self._lanes)
        self.map_ids = frozenset(self._lanes.graph.map_ids if self._lanes else ()) - {""}

    def node_at(self, point: Point) -> Node:
        return self._node(self._spots([point], 0)[0])

    def position_of(self, node_id: str) -> Point | None:
        return self._lanes.landmarks.positions.get(node_id) if self._lanes else None

    def can_wait(self, path: Sequence[Point]) -> list[bool]:
        """Whether a base should end at each point: on a graph, only at its nodes."""
        return [spot.node >= 0 or not self._lanes for spot in self._spots(path, 0)]

    def steps(self, path: Sequence[Point], first: int, traits: Traits) -> list[Step]:
        """From the first point, which has this number, to the last."""
        steps, run = [], list[Spot]()
        for spot in self._spots(path, first):
            if (
                run
                and spot.node == run[-1].node
                and (spot.node >= 0 or math.dist(spot.point, run[-1].point) < _SAME)
            ):
                continue
            run.append(spot)
            if spot.node >= 0 and len(run) > 1:
                steps += self._along(run, traits)
                run = [spot]
        return steps + self._along(run, traits) if len(run) > 1 else steps

    def _spots(self, path: Sequence[Point], first: int) -> list[Spot]:
        if self._lanes is None:
            return [Spot(number, point) for number, point in enumerate(path, first)]
        at = points(path)
        found = self._lanes.finder.find(at)
        nodes = np.where(np.hypot(*(found.position - at).T) <= AT_NODE, found.node, -1)
        rows = zip(path, nodes.tolist(), found.lane.tolist(), found.along.tolist(), strict=True)
        return [Spot(number, *row) for number, row in enumerate(rows, first)]

    def _along(self, run: list[Spot], traits: Traits) -> list[Step]:
        """Only the ends of a run can be nodes of the graph."""
        edges, length = self._edges, length_of(points(spot.point for spot in run))
        if edges and (whole := edges.whole(run[0], run[len(run) // 2], run[-1], length, traits)):
            return [Step(run[-1].number, whole, self._node(run[-1]))]
        corners = [
            at for before, at, after in zip(run, run[1:], run[2:], strict=False) if _turns(before, at, after)
        ]
        steps = []
        for start, end in pairwise([run[0], *corners, run[-1]]):
            edge, node = (edges and edges.under(start, end, traits)) or Edge("", {}), self._node(end)
            steps.append(Step(end.number, edge._replace(id=f"{self._node(start).id}-{node.id}"), node))
        return steps

    def _node(self, spot: Spot) -> Node:
        x, y = map(float, spot.point)
        if self._lanes is None or spot.node < 0:
            return Node(f"at_{x:.3f}_{y:.3f}", (x, y), min(self.map_ids) if len(self.map_ids) == 1 else "")
        graph = self._lanes.graph
        (x, y), details = graph.positions[spot.node].tolist(), graph.node_details.get(spot.node, Details())
        heading = None if details.heading is None else math.remainder(details.heading, math.tau)
        return Node(
            graph.node_ids[spot.node], (x, y), graph.map_ids[spot.node], heading, offers=details.actions
        )


def _turns(before: Spot, at: Spot, after: Spot) -> bool:
    one, other = complex(*at.point) - complex(*before.point), complex(*after.point) - complex(*at.point)
    return abs(one / (abs(one) or 1) - other / (abs(other) or 1)) > 1e-4
