"""Which submitted tasks are taken in, and why the others are not."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import compress
from typing import Any

from opmatsp_ros.dispatch.tasks import coverage, lifecycle
from opmatsp_ros.dispatch.tasks.entry import Entry
from opmatsp_ros.dispatch.tasks.ledger import Ledger
from opmatsp_ros.dispatch.values import Invalid
from opmatsp_ros.errors import InputError
from opmatsp_ros.floor.base import Floor
from opmatsp_ros.floor.locations import Locations, name_of
from opmatsp_ros.model import Task, Trip, naming
from opmatsp_ros.model.checks import LARGEST
from opmatsp_ros.model.problem import After

LONGEST_NAME = 256
MOST_NEEDS = 64


def admit_all(
    ledger: Ledger,
    floor: Floor,
    locations: Locations,
    tasks: Sequence[Task | Invalid],
    limit: int,
    notes: Mapping[str, str],
    beyond_range: Callable[[Sequence[Task]], Mapping[str, str]] = lambda tasks: {},
) -> list[str]:
    """Returns the reason for refusing each task, which is empty if it is new or was known already."""
    located = [_located(ledger, locations, task) if isinstance(task, Task) else task for task in tasks]
    valid = [task for task in located if isinstance(task, Task)]
    possible = [region >= 0 for region, _ in coverage.groups(floor, valid)]
    too_long, each = beyond_range(list(compress(valid, possible))), iter(possible)

    def admit(task: Task) -> str:
        hopeless = too_long.get(task.id, "") if next(each) else coverage.reasons(floor, [], [task])[task.id]
        return _admit(ledger, _with_moments(ledger, task), hopeless, limit, notes.get(task.id, ""))

    return [task.reason if isinstance(task, Invalid) else admit(task) for task in located]


def storable(name: str) -> bool:
    """Whether it is short, and real Unicode: JSON can spell half a character, which SQLite refuses."""
    return len(name) <= LONGEST_NAME and name.encode(errors="replace").decode() == name


def _located(ledger: Ledger, locations: Locations, task: Task) -> Task | Invalid:
    """A name in a task that is sent again means what it meant then, even if the locations have changed."""
    if not naming.lacks_a_point(task):
        return task
    if storable(task.id) and (known := ledger.find(task.id)) is not None:
        before, names = vars(_as_submitted(known)), naming.names_in(task)
        task = replace(task, **{key: before[key] for key in names if vars(task)[key] == name_of(before[key])})
    try:
        return naming.resolve(task, locations)
    except InputError as error:
        return Invalid(task.id, f"its {error}")


def _with_moments(ledger: Ledger, task: Task) -> Task:
    """Times from submission count from the first, so that a task that is sent again is the same."""
    if not (after := {k: v for k in ("not_before", "deadline") if isinstance(v := vars(task)[k], After)}):
        return task
    known = ledger.find(task.id) if storable(task.id) else None
    first = ledger.moment if known is None else known.received
    moments: dict[str, Any] = {key: min(max(first + seconds, 0.0), LARGEST) for key, seconds in after.items()}
    if not task.not_before:
        moments["not_before"] = 0.0
    return replace(task, **moments)


def _as_submitted(entry: Entry) -> Task:
    return replace(entry.task, pod=entry.submitted_pod)


def _admit(ledger: Ledger, task: Task, hopeless: str, limit: int, note: str) -> str:
    if isinstance(task, Trip):
        return "a trip to charge or park is given out by the allocator, and cannot be submitted"
    if not all(map(storable, (task.id, task.pod_id, *task.needs))):
        return f"its id, pod_id and needs must each be valid text of at most {LONGEST_NAME} characters"
    if not all(map(storable, naming.names_in(task).values())):
        return f"its locations' names must each be valid text of at most {LONGEST_NAME} characters"
    if len(task.needs) > MOST_NEEDS:
        return f"it has {len(task.needs)} needs; the limit is {MOST_NEEDS}"
    if (known := ledger.find(task.id)) is not None:
        first = vars(_as_submitted(known))
        other = ", ".join(name for name, value in vars(task).items() if value != first[name])
        return other and f"a task with this id but another {other} was submitted before; use a new id"
    if hopeless:
        return hopeless
    if len(ledger.open) >= limit:
        return f"the queue is full with {limit:,} open tasks; submit it later, or raise queue_limit"
    lifecycle.admit(ledger, task, note)
    return ""
