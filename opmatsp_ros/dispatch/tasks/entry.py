"""All that is remembered of one task, and its form in the journal."""

import json
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

from opmatsp_ros.dispatch.values import PodState, TaskState
from opmatsp_ros.floor.locations import NamedPoint, name_of
from opmatsp_ros.model import Point, Task, Trip
from opmatsp_ros.model.naming import POINT_FIELDS, names_in


class Commitment(NamedTuple):
    """A task's ticket with a robot. The journal stores the fields in order, so new ones go last."""

    ticket: int
    robot: str
    started: bool = False
    recall: Literal["", "cancel", "requeue"] = ""
    pod: PodState = PodState.UNKNOWN
    """What the robot has said. CARRIED stays until the final report, as reports may overtake each other."""
    doubt: bool = False
    """Nobody may be sent for the pod until the robot has answered, or an operator has put the pod back."""
    stuck: str = ""
    """Why the robot gave up with the pod still on it. Only an operator takes such a ticket away."""
    diverted: bool = False
    """The robot has been offered to give the ticket up, and has neither done so nor lifted the pod."""

    @property
    def may_be_diverted(self) -> bool:
        """Only a robot that reports its lift says that a pod is in its place."""
        return self.pod is PodState.IN_PLACE and not self.recall

    @property
    def loaded(self) -> bool:
        """Whether the robot carries a pod that it no longer has a task for."""
        return self.doubt and self.pod is PodState.CARRIED


@dataclass(frozen=True)
class Entry:
    """Field names are keys in the journal: a new one needs a default, and none may be renamed."""

    task: Task
    submitted_pod: Point
    """`task.pod` differs from this once an earlier task has moved the pod."""
    order: int
    submitted: float
    commitment: Commitment | None = None
    """Its key is `hold`."""
    forced: tuple[Commitment, ...] = ()
    """Commitments that ended without the robot's answer. It may yet say that it did the task."""
    settled: tuple[int, ...] = ()
    """The latest answered tickets, to tell a repeated report from a false one."""
    failures: int = 0
    failed_by: tuple[str, ...] = ()
    """The robot of each failure."""
    out_of_retries: bool = False
    """It ends as FAILED, unless its robots turn out to be at fault."""
    avoid: tuple[str, ...] = ()
    """Robots that had the task and did not finish it, the latest last."""
    avoid_since: float = 0.0
    begun: bool = False
    """A robot that does not report its lift may have moved the pod. Only this task's retries assume not."""
    pod_lost: str = ""
    """The task, usually this one, that left the pod in mid-carry, until an operator has put the pod back."""
    outcome: TaskState | None = None
    ended: float | None = None
    robot: str = ""
    detail: str = ""
    received: float = 0.0
    """When it was first submitted, on the caller's clock, as its `not_before` and `deadline` are."""
    late: float = 0.0
    """Seconds after its deadline at which it was done."""

    @property
    def live(self) -> bool:
        """Whether anything is still expected to happen to it."""
        return self.outcome is None or bool(self.forced or self.pod_lost)

    @property
    def commitments(self) -> tuple[Commitment, ...]:
        """Every unanswered ticket."""
        return self.forced if self.commitment is None else (*self.forced, self.commitment)

    @property
    def is_being_diverted(self) -> bool:
        """A recall wins over the offer."""
        return self.commitment is not None and self.commitment.diverted and not self.commitment.recall

    @property
    def pod_in_doubt(self) -> bool:
        return bool(self.pod_lost) or any(commitment.doubt for commitment in self.commitments)

    def commitment_of(self, ticket: int) -> Commitment:
        return next(commitment for commitment in self.commitments if commitment.ticket == ticket)

    def with_ticket(self, ticket: int, new: Commitment | None) -> "Entry":
        """With one commitment, current or forced out, replaced or removed."""
        if self.commitment is not None and self.commitment.ticket == ticket:
            return replace(self, commitment=new)
        forced = (new if old.ticket == ticket else old for old in self.forced)
        return replace(self, forced=tuple(filter(None, forced)))


def task_fields(task: Task) -> dict[str, Any]:
    """As JSON values. A point's name, if it has one, follows its coordinates."""
    named = {key: _point_fields(vars(task)[key]) for key in names_in(task)}
    return vars(task) | named | {"needs": sorted(task.needs)}


def task_from_fields(fields: dict[str, Any]) -> Task:
    located: dict[str, Any] = {key: _point(fields[key]) for key in POINT_FIELDS if fields.get(key)}
    return (Trip if "purpose" in fields else Task)(**fields | located)


def encode(entry: Entry) -> str:
    fields = vars(entry) | {
        "task": task_fields(entry.task),
        "submitted_pod": _point_fields(entry.submitted_pod),
        "outcome": entry.outcome.value if entry.outcome else None,
    }
    fields["hold"] = fields.pop("commitment")
    return json.dumps(fields, separators=(",", ":"))


def decode(text: str) -> Entry:
    """Of any version. Raises ValueError, TypeError or KeyError if the text is not an entry."""
    fields = json.loads(text)
    held = fields.pop("hold")
    fields |= {name: tuple(fields[name]) for name in ("settled", "avoid")}
    fields |= {
        "task": task_from_fields(fields["task"]),
        "submitted_pod": _point(fields["submitted_pod"]),
        "commitment": _commitment(held) if held else None,
        "forced": tuple(map(_commitment, fields["forced"])),
        "failed_by": tuple(fields.get("failed_by", ())),
        "outcome": TaskState(fields["outcome"]) if fields["outcome"] else None,
    }
    return Entry(**fields)


def _commitment(fields: list[Any]) -> Commitment:
    commitment = Commitment(*fields)
    return commitment._replace(pod=PodState(commitment.pod))


def _point_fields(point: Point) -> tuple[Any, ...]:
    return (*point, name) if (name := name_of(point)) else point


def _point(fields: list[Any]) -> Point:
    x, y, *name = fields
    return NamedPoint((x, y), *map(str, name)) if name else (x, y)
