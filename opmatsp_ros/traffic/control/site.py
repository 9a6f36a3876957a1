"""The robots on one roadmap: how they join it, what is released to them, and what is in their way."""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise

import numpy as np

from opmatsp_ros.floor.base import Point
from opmatsp_ros.model.listing import first_few
from opmatsp_ros.traffic.control.barriers import Barrier, Barriers, arcs_closed_by
from opmatsp_ros.traffic.control.parking import Parking
from opmatsp_ros.traffic.control.track import Track
from opmatsp_ros.traffic.control.values import Progress, Stop, Waypoint
from opmatsp_ros.traffic.live.paths import Paths, Wish
from opmatsp_ros.traffic.live.reviser import Reviser
from opmatsp_ros.traffic.planning.state import NONE

HORIZON = 30
"""Nodes of a path that are sent beyond what is released."""


class Site:
    def __init__(self, paths: Paths, parking: Sequence[Point]) -> None:
        self.paths, self.network = paths, paths.network
        self.reviser, self.barriers, self.parking = Reviser(paths), Barriers(paths), Parking(paths, parking)
        self.is_saved = False
        """Whether the stored paths are still these, but for what has been done or released."""
        self._is_new = self._is_rebuilt = True

    def equip(self, progress: Progress, before: Progress | None = None) -> None:
        """Take over what a robot that has a path says of itself."""
        paths, robot = self.paths, progress.robot
        if before is None or progress.stops != before.stops:
            self._head_for(robot, progress.stops)
        if before is None or (progress.speed, progress.lookahead) != (before.speed, before.lookahead):
            paths.robots["lookahead"][paths.rows[robot]] = progress.lookahead
            paths.set_speed(robot, progress.speed)

    def remove(self, robot: str) -> None:
        if robot in self.paths.rows:
            self.paths.remove(robot)
            self.is_saved = False
        self.parking.forget(robot)

    def would_close_any(self, barrier: Barrier) -> bool:
        self._follow_network(())
        return bool(len(arcs_closed_by(self.network, barrier)[0]))

    def plan(self, barriers: list[Barrier] | None, now: float) -> None:
        """Retime and revise the paths. `barriers` is None if they are as before."""
        self._follow_network(())
        if self.barriers.update(barriers, self._is_rebuilt):
            self.reviser.retry_soon(now)
        self._is_rebuilt = False
        self.paths.link()
        self.is_saved &= not self.reviser.update(now)

    def join(self, starts: Mapping[str, int], tracks: Mapping[str, Track], now: float) -> list[str]:
        """Put robots on their nodes, unless they are too near to what another holds. Returns those put."""
        self._follow_network(starts.values())
        paths, network, joined = self.paths, self.network, []
        holders, (rows, columns) = np.full(network.elements, NONE), paths.in_use()
        held = columns <= paths.world.paths["released"][rows]
        steps = paths.world.steps[rows[held], columns[held]]
        driven = (columns[held] > 0) & (steps["arc"] != NONE)
        holders[steps["node"]] = rows[held]
        holders[len(network.positions) + network.arcs["link"][steps["arc"][driven]]] = rows[held][driven]
        first, others = network.conflicts
        for robot, node in starts.items():
            track = tracks[robot]
            if node == NONE:
                track.refusal = f"is off the roadmap, at {track.where}; move it back onto the floor"
                continue
            near = set(holders[[node, *others[first[node] : first[node + 1]]]].tolist()) - {NONE}
            if near:
                names = first_few([paths.ids[row] for row in sorted(near)])
                track.refusal = f"stands at {track.where}, too near to {names} or its path; move it clear"
                continue
            paths.add(robot, node, track.progress.speed, now)
            holders[node], track.refusal, track.standing_since = paths.rows[robot], "", now
            track.waypoints = [Waypoint(*network.positions[node].tolist())]
            self.equip(track.progress)
            joined.append(robot)
        self.is_saved &= not joined
        return joined

    def release(self, tracks: Mapping[str, Track], now: float) -> list[str]:
        """Release every step that is clear, and return the robots that got any."""
        paths, changed = self.paths, []
        released, clear = paths.world.paths["released"], paths.robots["clear"]
        for row in np.flatnonzero(clear > released[: len(clear)]).tolist():
            track = tracks[paths.ids[row]]
            if track.awaited or track.is_held:
                continue
            if not released[row]:
                paths.world.steps["end"][row, 0] = now
            steps = paths.world.steps[row, released[row] : clear[row] + 1].tolist()
            for (_, _, goal, *_), (_, arc, _, served, *_) in pairwise(steps):
                track.waypoints += self._waypoints(track, arc, goal, served)
                track.ends.append(track.first + len(track.waypoints) - 1)
            released[row] = clear[row]
            changed.append(paths.ids[row])
        return changed

    def horizon(self, robot: str) -> tuple[Point, ...]:
        if robot not in self.paths.rows:
            return ()
        first = self.paths.world.paths["released"][self.paths.rows[robot]] + 1
        nodes = self.paths.steps_of(robot)["node"][first : first + HORIZON]
        return tuple(map(tuple, self.network.positions[nodes].tolist()))

    def finishes(self, now: float) -> dict[str, dict[int, float]]:
        """For each robot, the seconds until the last stop of each ticket that its path serves whole."""
        paths = self.paths
        rows, columns = paths.in_use()
        served = paths.world.steps["served"][rows, columns]
        own = (served != NONE) & (columns > 0)
        ends = dict(
            zip(served[own].tolist(), paths.world.steps["end"][rows[own], columns[own]].tolist(), strict=True)
        )
        found = {}
        for robot, wishes in paths.wishes.items():
            last = {wish.task: stop for wish, stop in wishes.items() if wish.task > 0}
            found[robot] = {ticket: ends[stop] - now for ticket, stop in last.items() if stop in ends}
        return found

    def _head_for(self, robot: str, stops: Sequence[Stop]) -> None:
        node_of = self.network.node_of
        if stops:
            self.parking.forget(robot)
        wishes = (Wish(s, s.ticket or -1, node_of(s.point), int(s.laden), s.dwell, 1.0) for s in stops)
        self.paths.wish(robot, list(dict.fromkeys(wishes)))

    def _follow_network(self, starts: Iterable[int]) -> None:
        if self._is_new or self.network.is_changed:
            self.paths.follow_network([*self.parking.places, *starts])
            self._is_new, self._is_rebuilt, self.is_saved = False, True, False

    def _waypoints(self, track: Track, arc: int, goal: int, served: int) -> list[Waypoint]:
        if arc == NONE:
            wish = self.paths.wish_of.get(served)
            mark = wish.label[:2] if wish and wish.task else ()
            return [Waypoint(*track.waypoints[-1][:2], math.inf, *mark)]
        load = 0 if goal == NONE else self.paths.world.stops["load"][goal]
        *_, shares, limits = self.network.arcs[arc].item()
        speed = float(min(track.progress.speed * shares[load], limits[load]))
        return [Waypoint(x, y, speed) for x, y in self.network.corners(arc)]
