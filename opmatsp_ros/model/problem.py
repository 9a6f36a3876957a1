"""Robots, tasks and the problem they make. Each checks itself when it is made, so nothing later has to."""

from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar, cast

from opmatsp_ros.errors import InputError
from opmatsp_ros.floor.base import Floor, Point, robot_radius
from opmatsp_ros.floor.locations import Landmarks, Location, Locations, NamedPoint
from opmatsp_ros.floor.open import OpenFloor
from opmatsp_ros.model import checks, naming

MAX_ROBOTS = 2_000
MAX_TASKS = 50_000
DEFAULT_CLEARANCE = 0.7
"""Metres. Robots that follow each other round a corner of a 1 m grid are 0.707 m apart."""


DEFAULT_RESERVE = 0.1


class After(float):
    """For a dispatcher: a time that counts from its task's first submission, and is no moment on a clock."""


class Kind(str, Enum):
    """What happens to the pod: it visits a station and comes back, or it is moved."""

    PICK = "pick"
    REPLENISH = "replenish"
    MOVE = "move"

    def __str__(self) -> str:
        return self.value


@dataclass(frozen=True)
class Robot:
    """A robot that can set off from `position` in `ready_in` seconds. That may be a name, as in `Task`.

    `battery` is its charge, from 0 to 1. A full one lasts `range` metres, and an empty one is full after
    `charge_time` seconds. Without a `battery`, it never runs low.
    """

    id: str
    position: Point
    speed: float = 1.0
    ready_in: float = 0.0
    capabilities: Collection[str] = frozenset()
    battery: float | None = None
    range: float | None = None
    charge_time: float | None = None

    if TYPE_CHECKING:

        def __init__(
            self,
            id: str,
            position: Point | str,
            speed: float = ...,
            ready_in: float = ...,
            capabilities: Collection[str] = ...,
            battery: float | None = ...,
            range: float | None = ...,
            charge_time: float | None = ...,
        ) -> None: ...

    def __post_init__(self) -> None:
        _normalise(
            self,
            "robot",
            {
                "id": checks.text,
                "position": checks.place,
                "speed": checks.positive,
                "ready_in": checks.non_negative,
                "capabilities": checks.names,
            },
        )
        if not (self.battery is self.range is self.charge_time is None):
            _normalise(self, "robot", _BATTERY_RULES)

    def can_do(self, task: "Task") -> bool:
        """Whether it has everything the task needs."""
        return all(need in self.capabilities for need in task.needs)


@dataclass(frozen=True)
class Task:
    """A pod to carry: to `station` and back (pick, replenish), or to `target` (move).

    Each point may be given as a location's name. A problem or a dispatcher looks it up, so that its own
    tasks hold points, which remember their names.

    `not_before` is the earliest pickup and `deadline` the latest finish. In a problem they are seconds from
    the start. For a dispatcher they are moments on its caller's clock, unless they are given as `After`.
    """

    id: str
    kind: Kind
    pod: Point
    station: Point | None = None
    target: Point | None = None
    handling_time: float = 0.0
    priority: float = 1.0
    needs: Collection[str] = frozenset()
    pod_id: str = ""
    release: float = 0.0
    not_before: float = 0.0
    deadline: float | None = None

    if TYPE_CHECKING:

        def __init__(
            self,
            id: str,
            kind: Kind | str,
            pod: Point | str,
            station: Point | str | None = ...,
            target: Point | str | None = ...,
            handling_time: float = ...,
            priority: float = ...,
            needs: Collection[str] = ...,
            pod_id: str = ...,
            release: float = ...,
            not_before: float = ...,
            deadline: float | None = ...,
        ) -> None: ...

    def __post_init__(self) -> None:
        _normalise(
            self,
            "task",
            {
                "id": checks.text,
                "kind": _kind,
                "pod": checks.place,
                "station": self._second_point,
                "target": self._second_point,
                "handling_time": checks.non_negative,
                "priority": checks.non_negative,
                "needs": checks.names,
                "pod_id": lambda name, value: value if value == "" else checks.text(name, value),
                "release": checks.non_negative,
                "not_before": _time,
                "deadline": _optional_time,
            },
        )

    @property
    def is_timed(self) -> bool:
        """Whether a robot may have to wait for it, or it may add to a plan's lateness."""
        return bool(self.not_before or (self.priority and self.deadline is not None))

    @property
    def destination(self) -> Point:
        """Where the pod is carried: the station or the target."""
        return cast(Point, self.station or self.target)

    @property
    def end(self) -> Point:
        """Where the robot stands when the task is done."""
        return self.target or self.pod

    def _second_point(self, name: str, value: Any) -> Point | str | None:
        wanted = "target" if self.kind is Kind.MOVE else "station"
        if name == wanted and value is None:
            raise InputError(f"a {self.kind} task needs a {wanted}")
        if name != wanted and value is not None:
            raise InputError(f"a {self.kind} task takes a {wanted}, not a {name}")
        return None if value is None else checks.place(name, value)


@dataclass(frozen=True)
class Trip(Task):
    """A drive with no pod, which only a dispatcher gives out: to `charge`, or to `park`.

    Its `pod` and `target` are both the place to go to. A robot stays on its charger until the trip is
    recalled, which should be within `handling_time`.
    """

    purpose: str = field(default="charge", kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.one_of("purpose", self.purpose, ("charge", "park"))

    @classmethod
    def to(cls, id: str, place: Point, purpose: str, seconds: float = 0.0) -> "Trip":
        return cls(id, Kind.MOVE, place, target=place, handling_time=seconds, priority=0.0, purpose=purpose)


@dataclass(frozen=True)
class Problem:
    """Robots and tasks on a floor. `exclusions` is task id -> the ids of robots that may not take it.

    `locations` maps names to points, or lists `Location`s, which may have roles too. `clearance` is
    the least distance between two robots' centres under traffic. No robot is planned to fall below the
    charge `reserve`.
    """

    robots: Sequence[Robot]
    tasks: Sequence[Task]
    floor: Floor = field(default_factory=OpenFloor)
    exclusions: Mapping[str, Collection[str]] = field(default_factory=dict, hash=False)
    locations: naming.Listed = ()
    clearance: float | None = None
    reserve: float = DEFAULT_RESERVE

    def __post_init__(self) -> None:
        object.__setattr__(self, "reserve", checks.reserve(self.reserve))
        if self.clearance is not None:
            object.__setattr__(self, "clearance", checks.positive("clearance", self.clearance))
        object.__setattr__(self, "locations", naming.checked(self.locations))
        robots, tasks = (
            members("robot", self.robots, Robot, MAX_ROBOTS),
            members("task", self.tasks, Task, MAX_TASKS),
        )
        if self.locations or any(map(naming.lacks_a_point, (*robots, *tasks))):
            robots, tasks = naming.resolve_all(robots, self.named), naming.resolve_all(tasks, self.named)
        object.__setattr__(self, "robots", robots)
        object.__setattr__(self, "tasks", tasks)
        if not isinstance(self.exclusions, Mapping):
            raise InputError("exclusions must map a task's id to a list of robots' ids")
        checked = {
            task: checks.names(f"the exclusions of task {task!r}", robots)
            for task, robots in self.exclusions.items()
        }
        object.__setattr__(self, "exclusions", checked)

    @property
    def kept_clearance(self) -> float:
        """Its `clearance`, or else enough for the floor's `robot_radius`."""
        return self.clearance or max(DEFAULT_CLEARANCE, round(2 * robot_radius(self.floor), 9))

    @property
    def has_batteries(self) -> bool:
        return any(robot.battery is not None for robot in self.robots)

    @cached_property
    def chargers(self) -> list[NamedPoint]:
        return self.named.with_role("charger")

    @cached_property
    def named(self) -> Locations:
        """Its `locations`, and its floor's."""
        return Locations(cast(Sequence[Location], self.locations), Landmarks.of(self.floor))

    def allows(self, robot: Robot, task: Task) -> bool:
        """Whether the robot may take the task, if it can get there."""
        return robot.can_do(task) and robot.id not in self.exclusions.get(task.id, ())


def check_batteries(problem: Problem) -> None:
    """A live robot's figures can be learnt. To plan or to simulate, they must be given."""
    for robot in problem.robots:
        if robot.battery is not None and robot.range is None:
            raise InputError(f"robot {robot.id!r}: a battery needs a range, the metres that a full one lasts")
        if robot.battery is not None and robot.charge_time is None and problem.chargers:
            raise InputError(
                f"robot {robot.id!r}: to use the chargers it needs a charge_time, the seconds from empty "
                "to full"
            )


def check_size(noun: str, count: int, limit: int) -> None:
    """Refuse too many robots or tasks. Readers call this before they convert any."""
    if count > limit:
        raise InputError(
            f"{count:,} {noun}s are more than the limit of {limit:,}; split the problem into zones"
        )


def members(noun: str, given: Sequence[Any], kind: type, limit: int) -> tuple[Any, ...]:
    """Robots or tasks that can stand in one problem."""
    listed = tuple(given)
    check_size(noun, len(listed), limit)
    for member in listed:
        if not isinstance(member, kind):
            raise InputError(f"each {noun} must be a {kind.__name__}, not {member!r}")
    for name, count in Counter(member.id for member in listed).items():
        if count > 1:
            raise InputError(f"{noun} {name!r}: duplicate id, used {count} times; give each {noun} its own")
    return listed


def _time(name: str, value: Any) -> float:
    checked = checks.non_negative(name, value)
    return After(checked) if isinstance(value, After) else checked


_optional_time = checks.optional(_time)
_BATTERY_RULES = {
    "battery": checks.optional(checks.share),
    "range": checks.optional(checks.positive),
    "charge_time": checks.optional(checks.positive),
}


_Value = TypeVar("_Value", bound=Robot | Task)


def _kind(name: str, value: Any) -> Kind:
    try:
        return Kind(value)
    except ValueError:
        raise InputError(f"{name} {value!r} is not one of {', '.join(Kind)}") from None


def _normalise(value: Robot | Task, noun: str, rules: Mapping[str, Callable[[str, Any], Any]]) -> None:
    try:
        for name, rule in rules.items():
            object.__setattr__(value, name, rule(name, getattr(value, name)))
    except InputError as error:
        raise InputError(f"{noun} {value.id!r}: {error}") from None


def revised(value: _Value, **changes: Any) -> _Value:
    """`dataclasses.replace`, ten times as fast, for values that are known to be valid and in normal form."""
    copy = object.__new__(type(value))
    vars(copy).update(vars(value), **changes)
    return copy


def place_of(task: Task) -> Point:
    """Where its pod stands, to the centimetre, so that rounding to 32 bits makes no other place of it."""
    return round(task.pod[0], 2), round(task.pod[1], 2)
