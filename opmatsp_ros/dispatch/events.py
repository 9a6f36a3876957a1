"""A task's state as users see it. It follows from the ledger and the robots, and is not stored."""

from collections.abc import Mapping, Sequence

from opmatsp_ros.dispatch.robots.record import RobotRecord
from opmatsp_ros.dispatch.tasks import coverage
from opmatsp_ros.dispatch.tasks.entry import Commitment, Entry
from opmatsp_ros.dispatch.tasks.ledger import Ledger
from opmatsp_ros.dispatch.values import Event, TaskState
from opmatsp_ros.floor.base import Floor

STRANDING = "lost", "overdue"


def describe(
    entries: Sequence[Entry], ledger: Ledger, records: Mapping[str, RobotRecord], floor: Floor
) -> list[Event]:
    unfit = _unfit([entry for entry in entries if entry.task.id in ledger.offered], records, floor)
    events = []
    for entry in entries:
        if entry.outcome is not None:
            events.append(Event(entry.task.id, entry.outcome, entry.robot, entry.detail))
        elif entry.commitment is not None:
            events.append(_held(entry.task.id, entry.commitment, records[entry.commitment.robot]))
        else:
            events.append(_waiting(entry, ledger, unfit.get(entry.task.id, "")))
    return events


def _held(task: str, commitment: Commitment, record: RobotRecord) -> Event:
    stranded = record.condition in STRANDING
    notes = [f"robot {commitment.robot} is {record.condition} and may have the pod"] if stranded else []
    if commitment.recall:
        notes.append(f"waiting for the robot to give it up, to {commitment.recall} it")
    if commitment.recall == "cancel":
        state = TaskState.CANCELLING
    elif stranded:
        state = TaskState.STRANDED
    else:
        state = TaskState.STARTED if commitment.started else TaskState.ASSIGNED
    return Event(task, state, commitment.robot, "; ".join(notes))


def _waiting(entry: Entry, ledger: Ledger, unfit: str) -> Event:
    task = entry.task
    place = f"({task.pod[0]:g}, {task.pod[1]:g})"
    if entry.pod_lost:
        detail = (
            f"task {entry.pod_lost!r} ended in mid-carry, so the place of pod {task.pod_id!r} is unknown; "
            f"put the pod at {place} and requeue this task, or cancel it"
        )
        return Event(task.id, TaskState.STRANDED, detail=detail)
    notes = [entry.detail] if entry.detail else []
    head = ledger.first_on_pod(task.pod_id)
    if head is not None and head is not entry:
        notes.append(f"waiting for an earlier task with pod {task.pod_id!r}")
    if task.pod != entry.submitted_pod:
        notes.append(f"an earlier task left its pod at {place}")
    if unfit:
        notes.append(f"waiting for a robot: {unfit}")
    return Event(task.id, TaskState.QUEUED, detail="; ".join(notes))


def _unfit(entries: Sequence[Entry], records: Mapping[str, RobotRecord], floor: Floor) -> dict[str, str]:
    if not entries:
        return {}
    robots = [record.robot for record in records.values() if record.robot and record.condition == "available"]
    tasks, cover = [entry.task for entry in entries], coverage.Coverage(floor, robots)
    paired = zip(tasks, coverage.groups(floor, tasks), strict=True)
    return coverage.reasons(floor, robots, [task for task, group in paired if not cover.takers(group)])
