"""Tasks and robots as JSON, for the command line and the web node."""

from collections.abc import Mapping
from typing import Any

from opmatsp_ros.dispatch.robots.record import RobotRecord
from opmatsp_ros.dispatch.state import State
from opmatsp_ros.dispatch.tasks.entry import Entry
from opmatsp_ros.dispatch.values import Event, PodState
from opmatsp_ros.floor.locations import describe
from opmatsp_ros.model import Trip

Row = dict[str, Any]

_PLANNED = 3
"""Tasks that a robot's row names beyond its committed ones."""


def event_row(event: Event) -> Row:
    row: Row = {"task": event.task, "state": event.state.name, "robot": event.robot, "detail": event.detail}
    return row | {key: value for key, value in (("names", dict(event.names)), ("late", event.late)) if value}


def task_row(event: Event, entry: Entry | None) -> Row:
    if entry is None:
        return event_row(event)
    task = entry.task
    given = {
        "kind": task.purpose if isinstance(task, Trip) else task.kind.value,
        "pod": task.pod,
        "station": task.station,
        "target": task.target,
        "priority": task.priority,
        "received": entry.received,
        "not_before": task.not_before or None,
        "deadline": task.deadline,
        "wait": None if entry.ended is None else round(entry.ended - entry.submitted, 3),
    }
    return event_row(event) | {key: value for key, value in given.items() if value is not None}


def robot_rows(state: State, causes: Mapping[str, str]) -> list[Row]:
    """What the dispatcher knows of each. `causes` are those of a status."""
    return [_robot_row(state, record, causes.get(record.id, "")) for record in state.fleet.records.values()]


def _robot_row(state: State, record: RobotRecord, cause: str) -> Row:
    task_list, trip = state.fleet.lists.get(record.id), record.trip and record.trip.task
    planned = task_list.tasks[task_list.committed : task_list.committed + _PLANNED] if task_list else ()
    purpose = trip.purpose if isinstance(trip, Trip) else ""
    return {
        "id": record.id,
        "state": _state(record, purpose),
        "detail": cause or (f"has been sent to {purpose} at {describe(trip.pod)}" if trip else ""),
        "position": record.robot and [round(axis, 3) for axis in record.robot.position],
        "carrying": bool(record.load) or any(work.commitment.pod is PodState.CARRIED for work in record.work),
        "battery": record.battery and round(record.battery.level, 3),
        "tasks": [work.task.id for work in record.work],
        "planned": [task.id for task in planned],
    }


def _state(record: RobotRecord, purpose: str) -> str:
    if record.condition in ("lost", "paused"):
        return record.condition
    if record.condition in ("awaited", "loaded", "overdue") or (record.outlook and record.outlook.immobile):
        return "unavailable"
    if record.work:
        return "working"
    if purpose:
        return "charging" if purpose == "charge" else "parking"
    return "unavailable" if record.withheld else "idle"
