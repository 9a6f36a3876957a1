"""A problem laid onto its roadmap: the node of each robot and stop, and the distances to the stops."""

import math
from functools import cached_property
from typing import Any, cast

import numpy as np

from opmatsp_ros.errors import InputError
from opmatsp_ros.floor.base import Floats, Floor, Ints, points
from opmatsp_ros.model import Costs, Kind
from opmatsp_ros.model.listing import quoted
from opmatsp_ros.traffic.planning.distances import distances_to
from opmatsp_ros.traffic.planning.state import ARC, STOP
from opmatsp_ros.traffic.roadmaps.conflicts import find_conflicts
from opmatsp_ros.traffic.roadmaps.of_grid import roadmap_of_grid
from opmatsp_ros.traffic.roadmaps.of_lanes import roadmap_of_lanes
from opmatsp_ros.traffic.roadmaps.of_open import roadmap_of_open
from opmatsp_ros.traffic.roadmaps.roadmap import MAX_NODES, Roadmap

MAX_DISTANCES = 250_000_000
"""Nodes times distinct stops; 1 GB."""

_USUAL_DISTANCES = 4_000_000
"""Where the roadmap's spacing is ours to choose, it is chosen for about so many."""
_BLOCK_ENTRIES = 2_000_000


class Site:
    def __init__(self, costs: Costs, clearance: float, cores: int = 1) -> None:
        self.costs, self.clearance = costs, clearance
        self.moves = np.array([task.kind is Kind.MOVE for task in costs.tasks], np.bool_)
        starts, destinations = costs.ends[costs.n :], points(task.destination for task in costs.tasks)
        places, numbers = np.unique(
            np.vstack([starts, costs.pods, destinations]), axis=0, return_inverse=True
        )
        self.roadmap = roadmap = self._roadmap(costs.floor, places)
        nodes = roadmap.place_nodes[numbers.ravel()]
        self.starts, pods, ends = np.split(nodes, (costs.m, costs.m + costs.n))
        self.stops = stops = np.zeros(3 * costs.n, STOP)
        stops["node"] = np.column_stack([pods, ends, pods]).ravel()
        stops["load"], stops["dwell"][1::3] = np.tile([0, 1, 1], costs.n), costs.handling
        goals, stops["table"] = np.unique(
            2 * stops["node"] + stops["load"] * roadmap.loads_differ, return_inverse=True
        )
        _check_size(len(roadmap.positions), len(goals))
        self._check_mutexes()
        self.conflicts = find_conflicts(roadmap, clearance)
        self.first_arc, self.arcs, self.arc_tails = arcs_of(roadmap)
        self.tables = distances_to(
            roadmap, self.first_arc, self.arcs, self.arc_tails, goals, costs.speed.min(), cores
        )
        self.lockstep = self._is_lockstep()
        self.step = roadmap.typical_length / float(np.median(costs.speed))
        """The seconds of a typical link."""
        self.ready = np.ceil(costs.ready / self.step - 1e-9) * self.step if self.lockstep else costs.ready
        stops["earliest"][::3] = (
            np.ceil(costs.not_before / self.step) * self.step if self.lockstep else costs.not_before
        )

    @cached_property
    def path_room(self) -> int:
        """Steps enough for a few of the longest legs, with their detours."""
        sample = self.tables[:: len(self.tables) // 20 + 1]
        longest = sample[np.isfinite(sample)].max() / (self.step * np.median(self.costs.speed))
        return int(min(6 * longest, 3 * len(self.roadmap.positions))) + 400

    def way(self, node: int, stop: int) -> list[int]:
        """The nodes of a shortest way."""
        table, load, nodes = self.tables[self.stops["table"][stop]], self.stops["load"][stop], [node]
        while table[nodes[-1]] and len(nodes) <= len(table):
            arcs = self.arcs[self.first_arc[nodes[-1]] : self.first_arc[nodes[-1] + 1]]
            lengths = np.where(arcs["share"][:, load] > 0, arcs["length"] + table[arcs["head"]], np.inf)
            nodes.append(int(arcs["head"][lengths.argmin()]))
        return nodes

    def _check_mutexes(self) -> None:
        for name, elements in self.roadmap.mutexes.items():
            if len(inside := np.flatnonzero(np.isin(self.starts, elements))) > 1:
                robots = quoted(self.costs.robots[robot].id for robot in inside.tolist())
                raise InputError(
                    f"robots {robots} start in the same mutex group {name!r}; move all but one out of it"
                )

    def nearest_pods(self, nodes: Ints, count: int) -> Ints:
        """For each node, the tasks whose pods are the fewest metres away, the nearest first."""
        distinct, numbers = np.unique(nodes, return_inverse=True)
        count, rows, found = min(count, self.costs.n), self.stops["table"][::3], []
        for block in np.array_split(distinct, math.ceil(len(distinct) * len(rows) / _BLOCK_ENTRIES)):
            legs = self.tables[:, block].T[:, rows]
            nearest = np.argpartition(legs, count - 1, axis=1)[:, :count]
            found.append(np.take_along_axis(nearest, np.take_along_axis(legs, nearest, 1).argsort(axis=1), 1))
        near: Ints = np.ascontiguousarray(np.concatenate(found)[numbers])
        return near

    def _roadmap(self, floor: Floor, places: Floats) -> Roadmap:
        costs, clearance = self.costs, self.clearance
        most_nodes = int(
            np.clip(_USUAL_DISTANCES // len(places), max(2_500, 12 * costs.m), 20_000 + 12 * costs.m)
        )
        if hasattr(floor, "lanes"):
            return roadmap_of_lanes(cast(Any, floor), places, clearance)
        if hasattr(floor, "grid"):
            grid_floor = cast(Any, floor)
            # A benchmark's map keeps to the benchmark's moves.
            whole = grid_floor.grid.y_down and (costs.speed == 1).all() and (costs.handling % 1 == 0).all()
            return roadmap_of_grid(
                grid_floor, places, clearance, most_nodes, grid_floor.metric == "euclidean" and not whole
            )
        if not floor.norm:
            raise InputError("traffic needs an open floor, a map or a lane graph")
        return roadmap_of_open(floor.norm, places, clearance, most_nodes)

    def _is_lockstep(self) -> bool:
        """Whether robots may follow each other closely, since all moves begin and end together.

        Two that turn a corner one behind the other are then the spacing over √2 apart.
        """
        costs, roadmap = self.costs, self.roadmap
        if not roadmap.is_lattice or not len(roadmap.lengths) or np.ptp(costs.speed):
            return False
        steps = costs.handling * costs.speed[0] / roadmap.lengths[0]
        return bool(
            self.clearance <= roadmap.lengths[0] / math.sqrt(2) and np.allclose(steps, steps.round(), 0, 1e-9)
        )


def _check_size(nodes: int, goals: int) -> None:
    if nodes > MAX_NODES or nodes * goals > MAX_DISTANCES:
        raise InputError(
            f"traffic on {nodes:,} nodes to {goals:,} distinct places is past the limits of {MAX_NODES:,} "
            "nodes "
            f"and {MAX_DISTANCES:,} distances; split the problem into zones"
        )


def arcs_of(roadmap: Roadmap) -> tuple[Ints, Any, Ints]:
    """Each node's first arc, the arcs, and their tails."""
    link, direction = np.nonzero(roadmap.shares.any(axis=0))
    tails = roadmap.ends[link, direction]
    order = tails.argsort(kind="stable")
    link, direction, tails = link[order], direction[order], tails[order]
    arcs = np.zeros(len(link), ARC)
    arcs["head"], arcs["link"], arcs["length"] = (
        roadmap.ends[link, 1 - direction],
        link,
        roadmap.lengths[link],
    )
    arcs["share"], arcs["limit"] = roadmap.shares[:, link, direction].T, roadmap.limits[:, link, direction].T
    return np.searchsorted(tails, np.arange(len(roadmap.positions) + 1)), arcs, tails
