"""The lanes and areas that operators have closed."""

import math
from itertools import pairwise
from typing import Any, cast

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from opmatsp_ros.errors import InputError
from opmatsp_ros.floor.base import Bools, Floats, Floor, points, robot_radius, snapped
from opmatsp_ros.floor.locations import describe
from opmatsp_ros.model import checks
from opmatsp_ros.traffic.control.values import MAX_CORNERS, Closure
from opmatsp_ros.traffic.live.ground import Ground
from opmatsp_ros.traffic.live.network import Network

MAX_CLOSURES = 200

_ON_LANE = 2e-3
_BEYOND = 100.0
"""Metres by which a curved lane, or a place, may lie outside the box round all nodes."""


def outline(floor: Floor, closure: Closure) -> Floats:
    """The corners along a closed lane, or round an area and back to the first. Raises InputError."""
    corners = points(checks.point("each point", point) for point in closure.points)
    if not closure.is_lane:
        if not 2 <= len(corners) <= MAX_CORNERS:
            raise InputError(f"an area has 2 to {MAX_CORNERS} corners, not {len(corners)}")
        if len(corners) == 2:
            corners = corners[[[0, 0], [1, 0], [1, 1], [0, 1]], [0, 1]]
        return np.vstack([corners, corners[:1]])
    if not hasattr(floor, "lanes"):
        raise InputError("this floor has no lanes; close an area instead")
    if len(corners) != 2:
        raise InputError(f"a lane has two ends, not {len(corners)}")
    for point, region in zip(closure.points, floor.regions(corners).tolist(), strict=True):
        if region < 0:
            raise InputError(f"{describe(point)} {floor.explain(point)}")
    ends = [(x, y) for x, y in snapped(floor, corners).tolist()]
    choices = [(ways, pair) for ways in (floor, cast(Any, floor).laden) for pair in (ends, ends[::-1])]
    lengths = [ways.distances(points(pair[:1]), points(pair[1:]))[0] for ways, pair in choices]
    if not 0 < min(lengths) < math.inf:
        raise InputError(f"no lane leads between {' and '.join(map(describe, closure.points))}")
    ways, pair = choices[int(np.argmin(lengths))]
    return np.asarray(ways.path(*pair))


def closed_arcs(network: Network, corners: Floats, is_lane: bool) -> tuple[Bools, Bools]:
    """The arcs of a closure, and the nodes inside it."""
    positions, arcs, tails = network.positions, network.arcs, network.tails
    pieces, count = _cut_to_the_site(corners, network.ground), len(positions)
    if not is_lane:
        touched = network.near(pieces, max(robot_radius(network.ground.floor), _ON_LANE))
        inside = touched[:count] | _in_polygon(positions, corners)
        return touched[count + arcs["link"]] | inside[tails] | inside[arcs["head"]], inside
    touched = network.near(pieces, _ON_LANE)
    on_it, closed = touched[:count].copy(), touched[count + arcs["link"]]
    whole = closed & on_it[tails] & on_it[arcs["head"]]
    for end in corners[[0, -1]]:
        at_end = np.hypot(*(positions - end).T) < _ON_LANE
        on_it &= ~at_end
        if not at_end[: network.fixed].any():  # It lies within a link, which is then closed too.
            whole |= network.near(np.array([[end, end]]), _ON_LANE)[count + arcs["link"]]
    return whole, on_it


def ways_out(network: Network, closed: Bools, inside: Bools) -> Bools:
    """The closed arcs by which a robot that is inside leaves soonest."""
    arcs, tails, count = network.arcs, network.tails, len(inside)
    usable, found = closed & inside[tails], np.zeros(len(arcs), np.bool_)
    for load in range(2 if usable.any() and not inside.all() else 0):
        own = usable & (arcs["share"][:, load] > 0)
        graph = csr_matrix((arcs["length"][own], (arcs["head"][own], tails[own])), (count, count))
        depth = dijkstra(graph, indices=np.flatnonzero(~inside), min_only=True)
        found |= own & (depth[arcs["head"]] < depth[tails])
    return found


def _cut_to_the_site(corners: Floats, ground: Ground) -> Floats:
    """The straight pieces between the corners, no longer than need be. One that misses it becomes a point."""
    room = _BEYOND + robot_radius(ground.floor)
    starts, spans = corners[:-1], np.diff(corners, axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        shares = (np.array([ground.nodes.mins - room, ground.nodes.maxes + room])[:, None] - starts) / spans
    first = np.fmin(*shares).max(axis=1, initial=0, where=spans != 0).clip(max=1)
    last = np.maximum(np.fmax(*shares).min(axis=1, initial=1, where=spans != 0), first)
    return np.stack([starts + share[:, None] * spans for share in (first, last)], axis=1)


def _in_polygon(places: Floats, corners: Floats) -> Bools:
    (x, y), inside = places.T, np.zeros(len(places), np.bool_)
    for (from_x, from_y), (to_x, to_y) in pairwise(corners):
        if from_y != to_y:
            crossed = x < from_x + (y - from_y) * (to_x - from_x) / (to_y - from_y)
            inside ^= crossed & ((from_y > y) != (to_y > y))
    return inside
