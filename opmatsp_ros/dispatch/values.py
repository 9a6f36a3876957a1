"""What goes into and out of the dispatcher. The names follow the ROS messages."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum
from typing import NamedTuple

from opmatsp_ros.model import Problem, Task, Weights

FEATURES = "charge", "park", "wait"
"""What a robot may say that it can do: trips of either purpose, and waiting at a pod until `not_before`."""


class TaskState(Enum):
    """A task is QUEUED while it may still move between robots, and ASSIGNED once it is committed to one."""

    QUEUED = "queued"
    ASSIGNED = "assigned"
    STARTED = "started"
    DONE = "done"
    FAILED = "failed"
    CANCELLING = "cancelling"
    CANCELLED = "cancelled"
    REJECTED = "rejected"
    STRANDED = "stranded"


class ReportState(Enum):
    """What a robot says of a ticket. All but STARTED are final."""

    STARTED = "started"
    DONE = "done"
    FAILED = "failed"
    DROPPED = "dropped"


class PodState(str, Enum):
    """What a robot says of its task's pod. With DONE it is not read."""

    UNKNOWN = "unknown"
    """The robot does not report its lift."""
    IN_PLACE = "in_place"
    """Not lifted yet, or put back."""
    CARRIED = "carried"
    MISPLACED = "misplaced"
    """Set down somewhere else, or not found where the task said."""


@dataclass(frozen=True)
class Event:
    """Where a task stands. As the answer to a request, REJECTED means that the request changed nothing."""

    task: str
    state: TaskState
    robot: str = ""
    detail: str = ""
    names: Mapping[str, str] = field(default_factory=dict, hash=False)
    """`pod`, `station` or `target` -> the name that this point of the task was given by, if any."""
    late: float = 0.0
    """Seconds after its deadline at which it was done, or is expected to be."""


@dataclass(frozen=True)
class Report:
    """A robot's word on a ticket. `task` may be empty if the robot never saw the ticket's task."""

    robot: str
    task: str
    ticket: int
    state: ReportState
    detail: str = ""
    pod: PodState = PodState.UNKNOWN


@dataclass(frozen=True)
class TaskList:
    """A robot's tasks in order. Those at the front that have a ticket are final; the rest may change."""

    robot: str
    epoch: str
    revision: int
    tasks: tuple[Task, ...] = ()
    tickets: tuple[int, ...] = ()
    recalled: tuple[int, ...] = ()
    """Tickets to give up. Each stays in `tickets` too until it is answered, unless it was forced out."""
    diverted: tuple[int, ...] = ()
    """Tickets to give up only if the robot has not begun to lift the pod."""

    @property
    def committed(self) -> int:
        return len(self.tickets)


class Job(NamedTuple):
    """A committed task."""

    ticket: int
    task: Task


@dataclass(frozen=True)
class Invalid:
    """Stands in a submission for something that could not be read as a task."""

    id: str
    reason: str


@dataclass(frozen=True, eq=False)
class Request:
    """A window's problem, for any solver. Each robot stands where and when its committed work ends."""

    problem: Problem
    solver: str
    weights: Weights
    time_limit: float
    initial_routes: Mapping[str, Sequence[str]]
    seed: int


@dataclass(frozen=True)
class Reply:
    """A solver's answer. The routes are checked and priced again; the rest is only passed on."""

    routes: Mapping[str, Sequence[str]]
    solver: str = ""
    gap: float = 0.0
    solve_time: float = 0.0


@dataclass(frozen=True)
class Output:
    """What the caller must now publish, log and have solved."""

    lists: list[TaskList]
    events: list[Event]
    warnings: list[str]
    request: Request | None


@dataclass(frozen=True)
class Status:
    """Figures for diagnostics. `fallback` and `journal_error` are empty while all is well."""

    queued: int
    committed: int
    stranded: int
    oldest_wait: float
    robots: int
    lost: tuple[str, ...]
    overdue: tuple[str, ...]
    paused: tuple[str, ...]
    solver: str
    solve_time: float
    gap: float
    fallback: str
    journal_error: str
    blocked: int = 0
    """Tasks that are not stranded, but that no robot can take, or whose robot stands still."""
    troubled: tuple[str, ...] = ()
    """Robots that stand still in mid-task, keep failing, are off the floor, or are left with a pod."""
    task_causes: Mapping[str, str] = field(default_factory=dict, hash=False)
    """Why, for the first of the stranded and blocked tasks."""
    robot_causes: Mapping[str, str] = field(default_factory=dict, hash=False)
    """Why, for each robot that is held up or gets no work."""
    traffic_error: str = ""
    """Why traffic control releases nothing."""
    late: int = 0
    """Open tasks that are expected to miss their deadlines."""
    batteries: Mapping[str, str] = field(default_factory=dict, hash=False)
    """Each robot's charge, and how that has gone lately."""
    lowest_charge: float | None = None
    mean_charge: float | None = None
    charging: tuple[str, ...] = ()
    charger_faults: Mapping[str, str] = field(default_factory=dict, hash=False)
