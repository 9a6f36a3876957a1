"""What traffic control knows of one robot. Times are on its own clock."""

import math
from dataclasses import dataclass, field

from opmatsp_ros.floor.base import Point
from opmatsp_ros.floor.locations import describe
from opmatsp_ros.traffic.control.follower import gaps_to
from opmatsp_ros.traffic.control.values import TOLERANCE, Progress, Waypoint

_MOVED = 0.1
"""Metres that are more than the noise of a position."""
_MOVING = 3.0
"""Seconds for which a robot that has moved is taken to go on."""
_REACH = 2.0
"""Seconds of its driving that are kept clear around such a robot, as nobody knows where it is bound."""


@dataclass
class Sighting:
    """Where a robot is that keeps to no released path."""

    position: Point
    speed: float
    since: float
    moved: float = -math.inf

    def see(self, position: Point, speed: float, now: float) -> None:
        self.speed = speed
        if math.dist(position, self.position) > _MOVED:
            self.position, self.moved = position, now

    def is_moving(self, now: float) -> bool:
        return now - self.moved < _MOVING

    def margin(self, now: float) -> float:
        return _MOVED + _REACH * self.speed * self.is_moving(now)


@dataclass(eq=False)
class Track:
    """One session of a robot."""

    progress: Progress
    """The latest."""
    heard: float
    since: int
    """The revision that first answered this session. Only a robot that has heard it can begin another."""
    waypoints: list[Waypoint] = field(default_factory=list)
    """All that it holds: from its last node to the end of what is released."""
    first: int = 0
    ends: list[int] = field(default_factory=list)
    """The waypoint at which each released step ends."""
    passed: int = 0
    """Steps that it has done."""
    must_stop: str = ""
    refusal: str = ""
    """Why it has no path yet."""
    awaited: bool = False
    """It is known from before a restart, and has not been heard since."""
    fault: str = ""
    """Why it cannot give way, as the rest of a sentence about it."""
    is_held: bool = False
    """Whether that cause is an operator's hold."""
    revision: int = 0
    sent: float = -math.inf
    waiting: str = ""
    standing_since: float = 0.0
    waited: float = 0.0
    """Seconds that it has stood on its way to its next stop."""

    @property
    def where(self) -> str:
        """For operators, to the centimetre."""
        x, y = self.progress.position
        return describe((round(x, 2), round(y, 2)))

    @property
    def corners(self) -> list[Point]:
        return [waypoint.point for waypoint in self.waypoints]

    @property
    def has_way_ahead(self) -> bool:
        return len(set(self.corners)) > 1

    def gap_to(self, position: Point) -> float:
        return min(gaps_to(position, self.corners), default=math.inf)

    def holds(self, position: Point, allowance: float) -> bool:
        return self.gap_to(position) <= allowance + 2 * TOLERANCE

    def steps_done(self) -> int:
        """Let go of the steps that it has reported, and count them."""
        count = sum(end <= self.progress.reached for end in self.ends)
        if count:
            del self.waypoints[: self.ends[count - 1] - self.first]
            self.first, self.passed = self.ends[count - 1], self.passed + count
            del self.ends[:count]
        return count
