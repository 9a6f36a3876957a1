"""What a robot's positions tell that its reports may not: whether it has set off, and whether it stands."""

import math
from collections.abc import Mapping

from opmatsp_ros.model import Point, Robot

MOVED = 0.3
"""Metres that are more than the noise of a position."""
_GAP = 1.5
"""Seconds between two positions, beyond which a robot counts as unwatched in between."""


class Movement:
    def __init__(self) -> None:
        self.still_since = 0.0
        self._still_at: Point | None = None
        self._pods: Mapping[int, Point] = {}
        self._next: list[int] = []
        self._set_off: set[int] = set()

    def expect(self, pods: Mapping[int, Point], next_tickets: list[int]) -> None:
        """The pod of each unanswered ticket, and the tickets that the robot may be working on."""
        self._pods, self._next = pods, next_tickets
        self._set_off &= pods.keys()

    def start(self, place: Point | None, time: float) -> None:
        """A task is next, for which the robot is to leave this place."""
        self._still_at, self.still_since = place, time

    def see(self, position: Point, now: float) -> None:
        if self._still_at is None or math.dist(position, self._still_at) > MOVED:
            self._set_off.update(self._next)
            self._still_at, self.still_since = position, now

    def miss(self, last_seen: Robot, seconds: float) -> None:
        """It has not been seen for so long, which may have been enough to reach a pod."""
        if seconds > _GAP:
            reach = last_seen.speed * seconds + MOVED
            near = (
                ticket for ticket, pod in self._pods.items() if math.dist(last_seen.position, pod) <= reach
            )
            self._set_off.update(near)

    def lose_track(self) -> None:
        self._set_off.update(self._pods)

    def may_have_set_off(self, ticket: int) -> bool:
        return ticket in self._set_off
