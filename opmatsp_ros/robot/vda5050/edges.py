"""A graph's edges, as an order gives them."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from opmatsp_ros.floor.base import Point
from opmatsp_ros.floor.lanes.floor import LaneFloor
from opmatsp_ros.floor.lanes.graph import Details
from opmatsp_ros.floor.lanes.spots import AT_NODE
from opmatsp_ros.robot.vda5050 import lenient
from opmatsp_ros.robot.vda5050.writing import Edge

_NUMBERS = "maxRotationSpeed", "minHeight", "maxHeight"


class Traits(NamedTuple):
    """What of a vehicle decides its edges."""

    is_laden: bool
    speed: float
    follows_curves: bool


class Spot(NamedTuple):
    """A point of a path. On a graph it has either a `node`, or a `lane` and how far `along` that it is."""

    number: int
    point: Point
    node: int = -1
    lane: int = -1
    along: float = 0.0


class Edges:
    def __init__(self, floor: LaneFloor) -> None:
        self._graph, self._lanes = floor.graph, floor.lanes
        self._between: dict[tuple[int, int], list[int]] = {}
        for edge, ends in enumerate(zip(floor.graph.tails.tolist(), floor.graph.heads.tolist(), strict=True)):
            self._between.setdefault(ends, []).append(edge)

    def whole(self, start: Spot, middle: Spot, end: Spot, length: float, traits: Traits) -> Edge | None:
        """The edge that a stretch of path follows from end to end, if there is one."""
        lanes = self._lanes
        fitting = [
            edge
            for edge in self._between.get((start.node, end.node), ())
            if abs(lanes.lengths[lanes.edge_lane[edge]] - length) <= 2 * AT_NODE
            and (traits.follows_curves or edge not in self._graph.curves)
        ]
        if (edge := self._best(fitting, middle.lane, traits)) is None:
            return None
        found = self._edge(edge, traits)
        given = dict(self._details(edge).for_vehicle).get("trajectory") if traits.follows_curves else None
        return found._replace(
            fields={**found.fields, "trajectory": given and _trajectory(given, start.point)}
        )

    def under(self, start: Spot, end: Spot, traits: Traits) -> Edge | None:
        """The edge that a straight piece is a part of, if any."""
        if (lane := end.lane if end.lane >= 0 else start.lane) < 0:
            return None
        low, high = self._lanes.ends[lane].tolist()
        marks = [{low: 0.0, high: math.inf}.get(spot.node, spot.along) for spot in (start, end)]
        ends = (low, high) if marks[0] < marks[1] else (high, low)
        edge = self._best(self._between.get(ends, []), lane, traits)
        return None if edge is None else self._edge(edge, traits)

    def _best(self, edges: list[int], lane: int, traits: Traits) -> int | None:
        is_open = self._graph.laden if traits.is_laden else self._graph.empty
        return max(edges, key=lambda edge: (self._lanes.edge_lane[edge] == lane, is_open[edge]), default=None)

    def _details(self, edge: int) -> Details:
        return self._graph.edge_details.get(edge, Details())

    def _edge(self, edge: int, traits: Traits) -> Edge:
        graph, given = self._graph, dict(self._details(edge).for_vehicle)
        share = float(graph.speed_shares[edge])
        limit = min(float(graph.speed_limits[edge]), share * traits.speed if share < 1 else math.inf)
        fields: dict[str, Any] = {"maxSpeed": limit if limit < math.inf else None}
        fields |= {key: lenient.number(given.get(key)) for key in _NUMBERS}
        angle, kind = lenient.number(given.get("vehicleOrientation")), given.get("orientationType")
        if angle is not None and abs(angle) < math.tau + 1e-3:
            fields["orientation"] = math.remainder(angle, math.tau)
            fields["orientationType"] = kind if kind in ("GLOBAL", "TANGENTIAL") else None
            fields["rotationAllowed"] = lenient.flag(given.get("rotationAllowed"))
        return Edge(graph.edge_ids[edge], fields, self._details(edge).actions)


def _trajectory(given: Mapping[str, Any], start: Point) -> dict[str, Any]:
    """The graph's reader has checked it, but takes one that is written backwards, or with any knots."""
    knots = np.array([float(knot) for knot in given["knotVector"]])
    knots = (knots - knots[0]) / (knots[-1] - knots[0])
    controls = [
        {"x": float(each["x"]), "y": float(each["y"]), "weight": float(each.get("weight", 1))}
        for each in given["controlPoints"]
    ]
    first, last = (math.dist(start, (each["x"], each["y"])) for each in (controls[0], controls[-1]))
    if last < first:
        knots, controls = 1 - knots[::-1], controls[::-1]
    degree = int(float(given.get("degree", 1)))
    return {"degree": degree, "knotVector": knots.tolist(), "controlPoints": controls}
