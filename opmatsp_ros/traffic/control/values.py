"""What goes into and out of traffic control. The names follow the ROS messages."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from opmatsp_ros.floor.base import Point
from opmatsp_ros.model import checks
from opmatsp_ros.model.problem import DEFAULT_CLEARANCE

MAX_STOPS = 8
"""Of a robot, that are planned for at once."""
MAX_CORNERS = 100
"""Of a closed area."""
LONGEST_LOOKAHEAD = 120.0
TOLERANCE = 1e-5
"""Metres that any robot may be off its path, through rounding."""


class Stop(NamedTuple):
    """A place that a robot needs to get to. Its `ticket` and `name` tell it from any other."""

    ticket: int
    name: str
    point: Point
    laden: bool = False
    """Whether the robot carries a pod on its way there."""
    dwell: float = 0.0
    """Seconds for which it expects to stay."""


class Waypoint(NamedTuple):
    """One that marks a stop is at the same place as the waypoint before it."""

    x: float
    y: float
    speed: float = math.inf
    """The limit on the way to it."""
    ticket: int = 0
    stop: str = ""

    @property
    def point(self) -> Point:
        return self.x, self.y


class Progress(NamedTuple):
    """A robot's whole state, so that each makes up for any that were lost."""

    robot: str
    session: int
    """Drawn at random each time that the robot stands with no path."""
    sequence: int
    position: Point
    speed: float = 1.0
    lookahead: float = 2.0
    """Seconds by which releases are to lead."""
    stops: tuple[Stop, ...] = ()
    epoch: str = ""
    """Of the path that it follows; empty while it has none."""
    reached: int = 0
    """The number of the last waypoint that it is done with."""
    heard: int = 0
    """The highest revision that it has received, for whichever session."""
    stopping: bool = False
    held: str = ""
    """Why it cannot drive just now."""


class Release(NamedTuple):
    """A robot may drive along `waypoints` to the last, and no further."""

    robot: str
    epoch: str
    revision: int
    session: int
    first: int = 0
    """The number of the first waypoint."""
    waypoints: tuple[Waypoint, ...] = ()
    horizon: tuple[Point, ...] = ()
    """How its path is planned to go on."""
    allowance: float = 0.0
    stop: bool = False
    """It is to stop, and then begin a new session."""
    waiting: str = ""
    """Why it gets no more, if that has lasted."""


class Closure(NamedTuple):
    """The lanes between two points, or else the polygon of these corners, or the rectangle of two."""

    name: str
    points: tuple[Point, ...]
    is_lane: bool = False


@dataclass(frozen=True)
class TrafficSettings:
    """In metres and seconds."""

    clearance: float = DEFAULT_CLEARANCE
    allowance: float = 0.0
    """How far a robot may be from its path. Paths keep the clearance and twice this apart."""
    timeout: float = 5.0
    """After so long without a report, the others go round a robot."""
    settle: float = 0.0
    """Nothing is released for so long after the start, so that every robot can be heard first."""
    stop_at_nodes: bool = False
    """Lanes are released whole, for vehicles that know only the graph's own nodes."""

    def __post_init__(self) -> None:
        checks.positive("clearance", self.clearance)
        checks.non_negative("allowance", self.allowance)

    @property
    def spacing(self) -> float:
        return round(self.clearance + 2 * self.allowance, 9)


class Outlook(NamedTuple):
    """How one robot gets on."""

    finishes: Mapping[int, float] | None
    """Seconds until the last stop of each ticket that has a path. None unless it follows its path."""
    cause: str = ""
    """Why it does not advance, as the rest of a sentence about it."""
    immobile: bool = False
    """Whether the cause is its own, so that it can do no task and cannot give way."""
    troubled: bool = False
    """Whether someone should look at it."""
    is_held: bool = False
    """By an operator."""


class Access(Protocol):
    """What closures, and robots that cannot give way, leave of the site. It never changes."""

    def barred(self, pod: Point, destination: Point) -> frozenset[str]:
        """The robots under control that cannot get to the one, on to the other, and back."""

    def cause(self, pod: Point, destination: Point) -> str:
        """What is in their way."""


@dataclass(frozen=True)
class TrafficView:
    """A snapshot for the dispatcher and for operators. `access` is None while nothing is in the way."""

    outlooks: Mapping[str, Outlook] = field(default_factory=dict)
    access: Access | None = None
    closures: tuple[Closure, ...] = ()
    error: str = ""
    """Why nothing at all is released."""
