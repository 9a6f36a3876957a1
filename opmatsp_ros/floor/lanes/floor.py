"""A floor of lanes: shortest directed paths on a graph."""

import hashlib
from collections.abc import Collection
from functools import cached_property
from typing import Any

import numpy as np

from opmatsp_ros.floor.base import Bools, Floats, Ints, Point, points
from opmatsp_ros.floor.lanes.graph import LaneGraph
from opmatsp_ros.floor.lanes.lanes import Lanes
from opmatsp_ros.floor.lanes.network import Network
from opmatsp_ros.floor.lanes.spots import SNAP_DISTANCE, SpotFinder
from opmatsp_ros.floor.locations import Landmarks


class LaneFloor(Network):
    """Its own distances are those of an empty robot, and `laden` has those of one with a pod."""

    norm = 0

    def __init__(self, graph: LaneGraph, robot_radius: float = 0.0) -> None:
        self.graph, self.robot_radius = graph, robot_radius
        self.lanes = lanes = Lanes(graph)
        self.finder = SpotFinder(lanes)
        super().__init__(lanes, self.finder, lanes.empty)
        self.laden = self if (lanes.empty == lanes.laden).all() else Network(lanes, self.finder, lanes.laden)
        self.laden_shortcuts = bool((lanes.laden & ~lanes.empty).any())
        arrays = lanes.positions + 0.0, lanes.ends, lanes.lengths, lanes.empty, lanes.laden
        self.id = f"lanes-{hashlib.sha256(b''.join(array.tobytes() for array in arrays)).hexdigest()[:16]}"

    def __reduce__(self) -> tuple[Any, ...]:
        return LaneFloor, (self.graph, self.robot_radius)

    def warm_up(self) -> None:
        """Nothing here is compiled."""

    def snapped(self, points: Floats) -> Floats:
        """Where a robot stands for each point, or NaN if it is too far from the lanes."""
        spots = self.finder.find(points)
        return np.where(spots.valid[:, None], spots.position, np.nan)

    def explain(self, point: Point) -> str:
        gap = self.finder.find(points([point])).gap[0]
        return f"is {gap:.2f} m from the nearest lane, and the limit is {SNAP_DISTANCE:g} m"

    def barrier(self, regions: Collection[int], others: Collection[int]) -> str:
        islands = self.parts.islands
        joined = np.isin(islands[list(regions)], islands[list(others)]).any()
        return (
            " by lanes that an empty robot can drive only one way, or not at all"
            if joined
            else ", with no lane between"
        )

    @cached_property
    def landmarks(self) -> Landmarks:
        """A station with several nodes stands for the first that is in the largest region."""
        graph, at = self.graph, [(x, y) for x, y in self.lanes.positions.tolist()]
        regions = self.parts.of_node
        named = {name: min(nodes, key=regions.__getitem__) for name, nodes in graph.names.items()}
        positions = {name: at[node] for name, node in named.items()} | dict(
            zip(graph.node_ids, at, strict=True)
        )
        labels = {node: name for name, node in reversed(named.items()) if positions[name] is at[node]}
        roles = {
            role: tuple(labels.get(node, graph.node_ids[node]) for node in nodes)
            for role, nodes in graph.roles.items()
        }
        return Landmarks(positions, roles, tuple(labels.values()))

    def onward(self, regions: Ints) -> Ints:
        return np.where(regions < 0, -1, self.parts.onward[regions])

    def task_regions(self, pods: Floats, destinations: Floats, moves: Bools) -> Ints:
        """The largest region on the way from a task's end back to its pod, if the pod can be carried."""
        at_pod, at_destination = self.regions(pods), self.regions(destinations)
        at_end = np.where(moves, at_destination, at_pod)
        regions = np.where((at_pod == at_end) & (at_pod < self.parts.count), at_pod, -1)
        for t in np.flatnonzero((at_pod != at_end) & (at_pod >= 0) & (at_end >= 0)).tolist():
            regions[t] = self.parts.between(int(at_end[t]), int(at_pod[t]))
        if self.laden is not self:
            at_pod, at_destination = self.laden.regions(pods), self.laden.regions(destinations)
        unsure = (regions >= 0) & ((at_pod != at_destination) | (at_pod >= self.laden.parts.count))
        if len(tasks := np.flatnonzero(unsure)):
            there = self.laden.distances(pods[tasks], destinations[tasks])
            back = np.where(moves[tasks], 0.0, self.laden.distances(destinations[tasks], pods[tasks]))
            regions[tasks[np.isinf(there + back)]] = -1
        return regions

    def no_way(self, pod: Point, destination: Point, move: bool) -> str:
        noun, ends = "target" if move else "station", points([pod, destination])
        at_pod, at_destination = self.regions(ends).tolist()
        there, back = np.isfinite(self.laden.distances(ends, ends[::-1]))
        empty_there, empty_back = np.isfinite(self.distances(ends, ends[::-1]))
        if self.parts.islands[at_pod] != self.parts.islands[at_destination]:
            return f"its {noun} is cut off from its pod: no lanes join them"
        if not there and empty_there:
            return f"no way from its pod to its {noun} is open to a laden robot"
        if not move and not back and empty_back:
            return "no way from its station back to its pod is open to a laden robot"
        laden = " with the pod" if self.laden is not self else ""
        # Of two regions that do not reach each other, the smaller is the one at fault.
        if not there and at_pod > at_destination:
            return f"its pod is in a one-way dead end, from which no robot can get to its {noun}{laden}"
        if not there:
            return (
                f"no robot can get from its pod to its {noun}{laden}, as one-way lanes lead only away from "
                f"the {noun}"
            )
        if not move and back:
            return "its pod is on a lane that an empty robot cannot both enter and leave"
        if self.parts.onward[at_destination] < at_pod and empty_there:
            return f"one-way lanes lead only away from its pod, so no robot can get to it from its {noun}"
        how = " empty" if move and back else "" if move else laden
        return f"its {noun} is in a one-way dead end, from which no robot could get back{how}"
