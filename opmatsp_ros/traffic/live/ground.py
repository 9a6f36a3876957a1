"""A floor's roadmap, made before any task is known, and how a further point joins it."""

import math
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple, cast

import numpy as np
from scipy.spatial import cKDTree

from opmatsp_ros.errors import InputError
from opmatsp_ros.floor.base import Floats, Floor, Point, points, snapped
from opmatsp_ros.traffic.roadmaps.of_grid import find_turns, roadmap_of_grid
from opmatsp_ros.traffic.roadmaps.of_lanes import roadmap_of_lanes
from opmatsp_ros.traffic.roadmaps.of_open import roadmap_of_open
from opmatsp_ros.traffic.roadmaps.roadmap import MAX_NODES, Roadmap

MOST_JOINS = 4
MAX_SIDE = 5_000.0
"""Metres that the places on an open floor may span."""

_USUAL_NODES = 20_000
_ROOM = 15.0
"""Metres of open floor beyond the outermost places, or a quarter of their span if that is more."""
_SAME = 1e-6


class Join(NamedTuple):
    """A link from a point to a node. `shares` and `limits` are by load and direction, as in `Roadmap`."""

    node: int
    corners: Floats
    shares: Floats
    limits: Floats
    along: int = -1
    """The link that it runs along, if any."""
    length: float = 0.0


class Ground:
    """`extent` is the two corners of the part of an open floor that has a roadmap."""

    def __init__(self, floor: Floor, clearance: float, extent: Floats, whole_lanes: bool = False) -> None:
        self.floor, self.extent = floor, extent
        self._diagonal = getattr(floor, "metric", "") == "euclidean"
        if hasattr(floor, "lanes"):
            roadmap = roadmap_of_lanes(cast(Any, floor), points([]), math.inf if whole_lanes else clearance)
        elif hasattr(floor, "grid"):
            roadmap = roadmap_of_grid(cast(Any, floor), points([]), clearance, _USUAL_NODES, self._diagonal)
        elif floor.norm:
            roadmap = roadmap_of_open(floor.norm, extent, clearance, _USUAL_NODES)
        else:
            raise InputError("traffic needs an open floor, a map or a lane graph")
        if (count := len(roadmap.positions)) > MAX_NODES:
            raise InputError(
                f"traffic on {count:,} nodes is past the limit of {MAX_NODES:,}; split the site into zones"
            )
        # A robot holds a node until it has reached the next, so a mutex group takes in its nodes' links.
        mutexes = {
            name: np.union1d(elements, count + np.flatnonzero(np.isin(roadmap.ends, elements).any(axis=1)))
            for name, elements in roadmap.mutexes.items()
        }
        self.roadmap: Roadmap = replace(roadmap, mutexes=mutexes)
        self.nodes = cKDTree(roadmap.positions)

    def covers(self, point: Point) -> bool:
        return not self.floor.norm or bool(((self.extent[0] <= point) & (point <= self.extent[1])).all())

    def locate(self, point: Point, leeway: float | None = None) -> int | list[Join]:
        """The node that stands for a point, or else its joins, of which there are none off the floor.

        With `leeway`, the point is where a robot stands, and it must drive from there if that is farther.
        No way leads back to such a point.
        """
        at = snapped(self.floor, points([point]))[0]
        if np.isnan(at[0]) or not self.covers(point):
            return []
        gap, node = self.nodes.query(point)
        if leeway is not None and _SAME < gap <= leeway:
            return int(node)
        found = self._on_lanes(point) if hasattr(self.floor, "lanes") else self._on_lattice(at)
        start = [point] if leeway is not None and np.hypot(*(at - point)) > leeway + _SAME else []
        if leeway is None or (isinstance(found, int) and not start):
            return found
        return [
            join._replace(corners=np.vstack([*start, join.corners]), shares=join.shares * (1, 0))
            for join in ([_free_join(found, at[None])] if isinstance(found, int) else found)
        ]

    def _on_lanes(self, point: Point) -> int | list[Join]:
        floor, roadmap = cast(Any, self.floor), self.roadmap
        spot = floor.finder.find(points([point]))
        if spot.node[0] >= 0:
            return int(spot.node[0])
        lane, along = int(spot.lane[0]), float(spot.along[0])
        before = float(floor.lanes.lengths[:lane].sum())
        link = int(np.searchsorted(self._link_ends, before + along))
        end = self._link_ends[link] - before
        joins = []
        for side, mark in enumerate((end - roadmap.lengths[link], end)):
            node = int(roadmap.ends[link, side])
            if abs(mark - along) < _SAME:
                return node
            corners = floor.lanes.stretch(lane, along, min(max(mark, 0.0), floor.lanes.lengths[lane]))
            corners[-1] = roadmap.positions[node]
            shares, limits = (t[:, link, [1 - side, side]] for t in (roadmap.shares, roadmap.limits))
            # A robot that is on a lane that its load forbids may still drive off it.
            for load in np.flatnonzero(~shares.any(axis=1)).tolist():
                shares[load, 0], limits[load, 0] = shares[1 - load, 0], limits[1 - load, 0]
            joins.append(Join(node, corners, shares, limits, link))
        return joins

    def _on_lattice(self, at: Floats) -> int | list[Join]:
        floor, positions = cast(Any, self.floor), self.roadmap.positions
        gaps, near = self.nodes.query(at, k=list(range(1, min(len(positions), 24) + 1)))
        if gaps[0] < _SAME:
            return int(near[0])
        if floor.norm:
            return [_free_join(n, floor.path(at, positions[n])) for n in near[:MOST_JOINS].tolist()]
        cells = floor.grid.to_cells(np.vstack([at, positions[near]])).astype(np.int64)[:, ::-1] + 1
        turns = np.empty((len(near), 2), np.int64)
        ends = np.ascontiguousarray(np.stack(np.broadcast_arrays(cells[0], cells[1:]), axis=1))
        find_turns(self._free, ends, self._diagonal, turns)
        joins = [
            _free_join(
                near[i], np.vstack([at, floor.grid.to_world(turns[i, ::-1] - 0.5), positions[near[i]]])
            )
            for i in np.flatnonzero(turns[:MOST_JOINS, 0] >= 0).tolist()
        ]
        if joins:
            return joins
        lengths = floor.table(at[None], positions[near])[0]
        node = near[lengths.argmin()]
        return [_free_join(node, floor.path(at, positions[node]))] if np.isfinite(lengths.min()) else []

    @cached_property
    def _link_ends(self) -> Floats:
        """With all lanes laid end to end."""
        return self.roadmap.lengths.cumsum()

    @cached_property
    def _free(self) -> Any:
        return np.pad(cast(Any, self.floor).free, 1)


def extent_around(places: Floats) -> Floats | None:
    """In whole metres, with room to spare. None if they span too much."""
    low, high = places.min(axis=0), places.max(axis=0)
    room = np.maximum((high - low) / 4, _ROOM)
    return np.round([low - room, high + room]) if (high - low).max() <= MAX_SIDE else None


def _free_join(node: int, corners: Floats) -> Join:
    moves = np.append(True, np.abs(np.diff(corners, axis=0)).max(axis=1, initial=0) > _SAME)
    return Join(int(node), corners[moves], np.ones((2, 2)), np.full((2, 2), np.inf))
