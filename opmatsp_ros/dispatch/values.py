"""What goes into and out of the dispatcher. The names follow the ROS messages."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import Enum

from opmatsp_ros.model import Problem, Task, Weights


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


@dataclass(frozen=True)
class Event:
    """Where a task stands. As the answer to a request, REJECTED means that the request changed nothing."""

    task: str
    state: TaskState
    robot: str = ""
    detail: str = ""


@dataclass(frozen=True)
class Report:
    """A robot's word on a ticket. `task` may be empty if the robot never saw the ticket's task."""

    robot: str
    task: str
    ticket: int
    state: ReportState
    detail: str = ""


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

    @property
    def committed(self) -> int:
        return len(self.tickets)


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
