"""The robot's side of the traffic protocol."""

import math
import secrets
from collections.abc import Iterable, Sequence
from itertools import pairwise

from opmatsp_ros.errors import InputError
from opmatsp_ros.floor.base import Point
from opmatsp_ros.model import checks
from opmatsp_ros.traffic.control.values import MAX_STOPS, TOLERANCE, Progress, Release, Stop, Waypoint

_ARRIVED = 0.7
"""Within this share of the allowance, a waypoint is reached."""


class PathFollower:
    """Tells a robot where it may drive and what to report, so that it never meets another.

    Make it while the robot stands. Say where it needs to get with `head_for`, pass it every release with
    `receive` and every position with `observe`, and drive along `ahead`. At a `stop`, do the work and call
    `served`. If it `must_stop`, stop and call `stopped`. Publish `report` many times a second.

    Args:
        robot: The robot's id.
        speed: Its top speed.
        lookahead: Seconds by which releases are to lead: enough to brake, and for a message's round trip.
        repeat: Seconds between reports while nothing changes.
    """

    def __init__(self, robot: str, speed: float = 1.0, lookahead: float = 2.0, repeat: float = 0.5) -> None:
        self.robot = robot
        self.held = ""
        """Set this to the reason while the robot cannot drive. The others then go round it."""
        self.must_stop = ""
        """Why it has to stop at once, if it has."""
        self.release: Release | None = None
        """The latest for its path."""
        self.speed, self._lookahead = (
            checks.positive("speed", speed),
            checks.non_negative("lookahead", lookahead),
        )
        self.reached = 0
        """The number of the last waypoint that it is done with."""
        self._repeat = repeat
        self._stops: tuple[Stop, ...] = ()
        self._position: Point | None = None
        self._heard, self._sequence = ("", 0), 0
        self._sent: tuple[tuple[object, ...], float] = (), 0.0
        self.stopped()

    @property
    def ahead(self) -> list[Waypoint]:
        """The last waypoint that it has reached, and those that it may drive to, up to its next stop."""
        if self.must_stop:
            return []
        for index, waypoint in enumerate(self._path):
            if index and self._is_due(waypoint):
                return self._path[:index]
        return self._path[:]

    @property
    def stop(self) -> Stop | None:
        """The stop that it has come to."""
        there = not self.must_stop and len(self._path) > 1 and self._is_due(self._path[1])
        return self._stops[0] if there else None

    @property
    def has_news(self) -> bool:
        """Whether `report` has more than a repeat."""
        return self._news() != self._sent[0]

    def head_for(self, stops: Iterable[Stop]) -> None:
        """All that it knows of, in order. They may change at any time; what is released is still driven."""
        self._stops = tuple(stops)[:MAX_STOPS]

    def served(self) -> None:
        """It is done at its `stop`."""
        if self.stop is None:
            raise InputError(f"robot {self.robot!r} is at no stop, so it cannot have served one")
        self._stops = self._stops[1:]
        self._reach(1)

    def stopped(self) -> None:
        """The robot stands still, and gives up all that was released to it. It gets a new path from here."""
        self._session, self._epoch, self.reached = 1 + secrets.randbelow(2**63), "", 0
        self._path: list[Waypoint] = []
        self.must_stop, self.release = "", None

    def receive(self, release: Release) -> None:
        """Take a release, unless it is another robot's or another session's, or is older than the last."""
        if release.robot != self.robot:
            return
        if release.epoch != self._heard[0] or release.revision > self._heard[1]:
            self._heard = release.epoch, release.revision
        last = self.release
        if release.session != self._session or (
            last and last.epoch == release.epoch and last.revision >= release.revision
        ):
            return
        self.release = release
        if release.stop or self._epoch not in ("", release.epoch):
            self.must_stop = self.must_stop or release.waiting or "the allocator has lost its path"
        elif release.waypoints and release.first <= self.reached < release.first + len(release.waypoints):
            self._epoch, self._path = release.epoch, list(release.waypoints[self.reached - release.first :])

    def observe(self, position: Point, within: float | None = None) -> None:
        """Where the robot is. A waypoint counts as reached `within` so many metres, up to the allowance."""
        self._position = position
        if not (ahead := self.ahead) or self.release is None:
            return
        allowance = self.release.allowance + TOLERANCE
        gaps = gaps_to(position, [waypoint.point for waypoint in ahead])
        passed = next((index for index, gap in enumerate(gaps) if gap <= allowance), None)
        if passed is None:
            self.must_stop = off_its_path(min(gaps), self.release.allowance)
            return
        near = min(_ARRIVED * allowance if within is None else within, allowance - TOLERANCE) + TOLERANCE
        while passed + 1 < len(ahead) and math.dist(position, ahead[passed + 1].point) <= near:
            passed += 1
        self._reach(passed)

    def report(self, now: float) -> Progress | None:
        """What to publish now: any change, and now and then the same again. None before any position."""
        if self._position is None or (not self.has_news and 0 <= now - self._sent[1] < self._repeat):
            return None
        self._sent, self._sequence = (self._news(), now), self._sequence + 1
        return Progress(
            self.robot,
            self._session,
            self._sequence,
            self._position,
            self.speed,
            self._lookahead,
            self._stops,
            self._epoch,
            self.reached,
            self._heard[1],
            bool(self.must_stop),
            self.held,
        )

    def _news(self) -> tuple[object, ...]:
        # That a release has arrived is no news, unless it is waiting for its first.
        return (
            self._session,
            self._stops,
            self.reached,
            self.must_stop,
            self.held,
            self._epoch or self._heard,
        )

    def _is_due(self, waypoint: Waypoint) -> bool:
        return bool(waypoint.stop and self._stops) and (waypoint.ticket, waypoint.stop) == self._stops[0][:2]

    def _reach(self, count: int) -> None:
        self.reached += count
        del self._path[:count]


def off_its_path(gap: float, allowance: float) -> str:
    return f"it is {gap:.2f} m off its path, and the allowance is {allowance:g}"


def gaps_to(position: Point, corners: Sequence[Point]) -> list[float]:
    """The distance to each straight piece between the corners, or to the only corner."""
    return [math.dist(position, point) for point in nearest_on(position, corners)]


def nearest_on(position: Point, corners: Sequence[Point]) -> list[Point]:
    """The nearest point of each such piece."""
    found = []
    for (x, y), (to_x, to_y) in pairwise(corners):
        dx, dy = to_x - x, to_y - y
        share = ((position[0] - x) * dx + (position[1] - y) * dy) / (dx * dx + dy * dy or 1.0)
        share = min(max(share, 0.0), 1.0)
        found.append((x + share * dx, y + share * dy))
    return found or list(corners)
