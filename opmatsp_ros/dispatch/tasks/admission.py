"""Which submitted tasks are taken in, and why the others are not."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from opmatsp_ros.dispatch.tasks import coverage, lifecycle
from opmatsp_ros.dispatch.tasks.ledger import Ledger
from opmatsp_ros.dispatch.values import Invalid
from opmatsp_ros.floor.base import Floor
from opmatsp_ros.model import Task

LONGEST_NAME = 256
MOST_NEEDS = 64


def admit_all(
    ledger: Ledger, floor: Floor, tasks: Sequence[Task | Invalid], limit: int, notes: Mapping[str, str]
) -> list[str]:
    """Returns the reason for refusing each task, which is empty if it is new or was known already."""
    valid = [task for task in tasks if isinstance(task, Task)]
    regions = iter(coverage.groups(floor, valid))
    return [
        task.reason
        if isinstance(task, Invalid)
        else _admit(ledger, floor, task, next(regions)[0], limit, notes.get(task.id, ""))
        for task in tasks
    ]


def storable(name: str) -> bool:
    """Whether it is short, and real Unicode: JSON can spell half a character, which SQLite refuses."""
    return len(name) <= LONGEST_NAME and name.encode(errors="replace").decode() == name


def _admit(ledger: Ledger, floor: Floor, task: Task, region: int, limit: int, note: str) -> str:
    if not all(map(storable, (task.id, task.pod_id, *task.needs))):
        return f"its id, pod_id and needs must each be valid text of at most {LONGEST_NAME} characters"
    if len(task.needs) > MOST_NEEDS:
        return f"it has {len(task.needs)} needs; the limit is {MOST_NEEDS}"
    if (known := ledger.find(task.id)) is not None:
        first = vars(replace(known.task, pod=known.submitted_pod))
        other = ", ".join(name for name, value in vars(task).items() if value != first[name])
        return other and f"a task with this id but another {other} was submitted before; use a new id"
    if region < 0:
        return coverage.reasons(floor, [], [task])[task.id]
    if len(ledger.open) >= limit:
        return f"the queue is full with {limit:,} open tasks; submit it later, or raise queue_limit"
    lifecycle.admit(ledger, task, note)
    return ""
