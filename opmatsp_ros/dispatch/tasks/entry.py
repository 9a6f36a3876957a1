"""All that is remembered of one task, and its form in the journal."""

import json
from dataclasses import dataclass
from typing import Literal, NamedTuple

from opmatsp_ros.dispatch.values import TaskState
from opmatsp_ros.model import Point, Task


class Commitment(NamedTuple):
    """A commitment of a task to a robot."""

    ticket: int
    robot: str
    started: bool = False
    recall: Literal["", "cancel", "requeue"] = ""


@dataclass(frozen=True)
class Entry:
    """Field names are keys in the journal: a new one needs a default, and none may be renamed."""

    task: Task
    submitted_pod: Point
    """`task.pod` differs from this once an earlier task has moved the pod."""
    order: int
    submitted: float
    commitment: Commitment | None = None
    forced: tuple[Commitment, ...] = ()
    """Commitments that ended without the robot's answer. It may yet say that it did the task."""
    settled: tuple[int, ...] = ()
    """The latest answered tickets, to tell a repeated report from a false one."""
    failures: int = 0
    avoid: tuple[str, ...] = ()
    """Robots that had the task and did not finish it, the latest last."""
    begun: bool = False
    """Some robot may have lifted the pod."""
    pod_lost: str = ""
    """The earlier task that ended in mid-carry, so that nobody knows where this task's pod is."""
    outcome: TaskState | None = None
    ended: float | None = None
    robot: str = ""
    detail: str = ""

    @property
    def live(self) -> bool:
        """Whether anything is still expected to happen to it."""
        return self.outcome is None or bool(self.forced)


def encode(entry: Entry) -> str:
    task = vars(entry.task) | {"needs": sorted(entry.task.needs)}
    outcome = entry.outcome.value if entry.outcome else None
    fields = vars(entry) | {"task": task, "outcome": outcome}
    fields["hold"] = fields.pop("commitment")
    return json.dumps(fields, separators=(",", ":"))


def decode(text: str) -> Entry:
    """Raises ValueError, TypeError or KeyError if the text is not an entry."""
    fields = json.loads(text)
    fields |= {name: tuple(fields[name]) for name in ("submitted_pod", "settled", "avoid")}
    held = fields.pop("hold")
    fields |= {
        "task": Task(**fields["task"]),
        "commitment": Commitment(*held) if held else None,
        "forced": tuple(Commitment(*commitment) for commitment in fields["forced"]),
        "outcome": TaskState(fields["outcome"]) if fields["outcome"] else None,
    }
    return Entry(**fields)
