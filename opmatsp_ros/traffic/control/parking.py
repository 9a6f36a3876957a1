"""Idle robots go to the nearest parking place that is free and that they can reach."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import cKDTree

from opmatsp_ros.floor.base import Point
from opmatsp_ros.traffic.control.values import Stop
from opmatsp_ros.traffic.live.paths import Paths, Wish
from opmatsp_ros.traffic.planning.state import NONE

IDLE = 2.0
"""Seconds without a stop before a robot is sent, and between two tries."""

_MOST_TRIPS = 3
"""While no robot gets work. Where places are in each other's way, robots would take turns for ever."""
_WORTH = 0.005
"""Of a second's delay on the way there, beside a task's."""


@dataclass
class _Idler:
    due: float
    trips: int = 0
    is_new: bool = True
    failed: set[int] = field(default_factory=set)


class Parking:
    def __init__(self, paths: Paths, places: Sequence[Point]) -> None:
        self._paths, self._idlers = paths, dict[str, _Idler]()
        self.places = {node: place for place in places if (node := paths.network.node_of(place)) != NONE}

    def is_pending(self, unparked: Collection[str]) -> bool:
        """Whether a robot may yet be sent for the first time."""
        ends = (
            zip(self._paths.ids, self._paths.last_steps["node"].tolist(), strict=True) if self.places else ()
        )
        away = (robot for robot, node in ends if node not in self.places and robot not in unparked)
        return any(robot not in self._idlers or self._idlers[robot].is_new for robot in away)

    def forget(self, robot: str) -> None:
        """It has work, or is gone."""
        self._idlers.pop(robot, None)
        for idler in self._idlers.values():
            idler.trips = 0

    def review(self, idle: Sequence[str], now: float) -> None:
        paths = self._paths
        for robot in idle if self.places else ():
            idler, steps = self._idlers.setdefault(robot, _Idler(now + IDLE)), paths.steps_of(robot)
            if wish := next(iter(paths.wishes[robot]), None):
                if steps["goal"][-1] != NONE and now >= idler.due:
                    idler.failed.add(wish.node)
                elif len(steps) > 1 or now < idler.due:
                    continue
                paths.wish(robot, [])
            if len(steps) > 1 or now < idler.due or steps["node"][0] in self.places:
                continue
            idler.due, idler.is_new = now + IDLE, False
            if idler.trips == _MOST_TRIPS or (node := self._nearest(robot, idler.failed)) == NONE:
                idler.failed.clear()
            else:
                idler.trips += 1
                paths.wish(
                    robot, [Wish(Stop(0, "parking place", self.places[node]), 0, node, 0, 0.0, _WORTH)]
                )

    def _nearest(self, robot: str, failed: set[int]) -> int:
        paths, nodes = self._paths, np.array(list(self.places))
        positions, ends = paths.network.positions, paths.last_steps["node"].tolist()
        taken = [wish.node for wish in paths.wish_of.values() if not wish.task]
        parked = [node for node in ends if node in self.places]
        taken += parked
        # A way that a parked robot would have to clear is none.
        backwards = paths.tables.backwards(0).copy()
        backwards.data[np.isin(backwards.indices, parked)] = math.inf
        metres = dijkstra(backwards.T, indices=ends[paths.rows[robot]])[nodes]
        metres[np.isin(nodes, list(failed))] = math.inf
        if taken:
            gaps = cKDTree(positions[taken]).query(positions[nodes])[0]
            metres[gaps < paths.network.clearance - 1e-9] = math.inf
        return int(nodes[metres.argmin()]) if metres.min() < math.inf else NONE
