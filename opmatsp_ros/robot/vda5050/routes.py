"""Where a vehicle may drive next: along the shortest way, or along what traffic control releases.

A route's points are numbered. The base of the vehicle's order ends at point `sent`.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple, Protocol

from opmatsp_ros.floor.base import Floor, Point, points, snapped
from opmatsp_ros.floor.lanes.spots import AT_NODE, NEAR_NODE
from opmatsp_ros.robot.leg import shortest_way
from opmatsp_ros.robot.vda5050.layout import Layout
from opmatsp_ros.traffic.control import PathFollower, Progress, Release, Stop
from opmatsp_ros.traffic.control.follower import gaps_to
from opmatsp_ros.traffic.control.values import TOLERANCE


class Stretch(NamedTuple):
    base: Sequence[Point]
    """From point `sent` on. Empty while the vehicle has no path."""
    horizon: Sequence[Point] = ()
    is_at_stop: bool = False
    """Whether the base ends at the first stop."""


class Route(Protocol):
    sent: int

    @property
    def must_stop(self) -> str:
        """Why the route can no longer be followed, if so."""

    def restart(self, position: Point) -> None:
        """The vehicle stands there, with no order."""

    def head_for(self, stops: Sequence[Stop], speed: float) -> None: ...

    def observe(self, passed: int, position: Point, is_at_rest: bool) -> None:
        """The vehicle has passed the point with that number."""

    def stretch(self) -> Stretch:
        """Raises LegError."""


class FreeRoute:
    """The base is kept short, so that the vehicle can be diverted."""

    def __init__(self, layout: Layout, lookahead: float) -> None:
        self._layout, self._lookahead = layout, lookahead
        self._stop: Stop | None = None
        self._reach = 0.0
        self.restart((0.0, 0.0))

    def restart(self, position: Point) -> None:
        near = _snapped(self._layout.floor, position)
        self._points = [near if math.dist(near, position) <= NEAR_NODE else position]
        """From the last that it has passed."""
        self._first, self.sent, self.must_stop = 0, 0, ""
        self._can_wait: list[bool] = []
        """For each point to the stop. Empty until the way there is planned."""

    def head_for(self, stops: Sequence[Stop], speed: float) -> None:
        stop, self._reach = next(iter(stops), None), speed * self._lookahead
        if stop != self._stop:
            self._stop, self._can_wait = stop, []
            del self._points[self.sent - self._first + 1 :]

    def observe(self, passed: int, position: Point, is_at_rest: bool) -> None:
        count = max(passed - self._first, 0)
        del self._points[:count], self._can_wait[:count]
        self._first += count
        if is_at_rest and (gap := math.dist(position, self._points[self.sent - self._first])) > 4 * NEAR_NODE:
            self.must_stop = f"it stands {gap:.1f} m from where it was sent"

    def stretch(self) -> Stretch:
        path, start = self._points, self.sent - self._first
        if self._stop is None:
            return Stretch(path[start:])
        if not self._can_wait:
            way = shortest_way(self._layout.floor, path[start], self._stop.point, self._stop.laden)
            path += [(x, y) for x, y in way[1:].tolist()]
            self._can_wait = self._layout.can_wait(path)
        # A vehicle may report only at nodes, so the metres count from the next.
        end, metres = min(1, len(path) - 1), 0.0
        while end + 1 < len(path) and (end < start or metres < self._reach or not self._can_wait[end]):
            end, metres = end + 1, metres + math.dist(path[end], path[end + 1])
        return Stretch(path[start : end + 1], path[end + 1 :], end + 1 == len(path))


class ReleasedRoute:
    """It reports nothing before its first `restart`, since a new session gives up the old one's release."""

    def __init__(self, robot: str, floor: Floor, lookahead: float) -> None:
        self._follower, self._floor = PathFollower(robot, lookahead=lookahead), floor
        self._goal: tuple[Point, Point] | None = None
        """The first stop's point, and where a vehicle stands for it."""
        self._has_stood, self.sent = False, 0

    @property
    def must_stop(self) -> str:
        return self._follower.must_stop

    def receive(self, release: Release) -> None:
        self._follower.receive(release)

    def report(self, held: str, now: float) -> Progress | None:
        self._follower.held = held
        return self._follower.report(now)

    def restart(self, position: Point) -> None:
        self._follower.stopped()
        self._follower.observe(position)
        self._has_stood, self.sent = True, 0

    def head_for(self, stops: Sequence[Stop], speed: float) -> None:
        self._follower.head_for(stops)
        self._follower.speed = speed
        if not stops:
            self._goal = None
        elif self._goal is None or self._goal[0] != stops[0].point:
            self._goal = stops[0].point, _snapped(self._floor, stops[0].point)

    def observe(self, passed: int, position: Point, is_at_rest: bool) -> None:
        follower = self._follower
        if not self._has_stood:
            return
        ahead = [waypoint.point for waypoint in follower.ahead]
        allowance = follower.release.allowance if follower.release else 0.0
        # A vehicle may count a node as passed while it is still too far away for the floor behind to be free.
        count = wanted = max(min(passed - follower.reached, len(ahead) - 1), 0)
        while count and min(gaps_to(position, ahead[count:])) > allowance + TOLERANCE:
            count -= 1
        for point in *ahead[1 : count + 1], position:
            follower.observe(point, within=0.0)
        self.sent = max(self.sent, follower.reached)
        if is_at_rest and count < wanted and not follower.must_stop:
            gap = math.dist(position, ahead[wanted])
            follower.must_stop = (
                f"it has stopped {gap:.2f} m short of its node, and the allowance is {allowance:g}"
            )

    def stretch(self) -> Stretch:
        follower = self._follower
        ahead = follower.ahead
        base = [waypoint.point for waypoint in ahead[self.sent - follower.reached :]]
        if not base or (release := follower.release) is None:
            return Stretch(())
        # The path may pass the stop's place without serving it. If it serves it, it stays there for a step.
        beyond = release.waypoints[follower.reached - release.first + len(ahead) :]
        onward = beyond[0].point if beyond else next(iter(release.horizon), base[-1])
        is_at_stop = self._goal is not None and all(
            math.dist(point, self._goal[1]) <= AT_NODE for point in (base[-1], onward)
        )
        return Stretch(base, () if beyond else release.horizon, is_at_stop)


def _snapped(floor: Floor, point: Point) -> Point:
    x, y = snapped(floor, points([point]))[0].tolist()
    return point if math.isnan(x) else (x, y)
