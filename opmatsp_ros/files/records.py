"""One entry of an instance file, or one row of a table, to a robot or a task, and back."""

import dataclasses
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from opmatsp_ros.errors import InputError
from opmatsp_ros.files import values
from opmatsp_ros.model import MAX_ROBOTS, MAX_TASKS, Robot, Task


class Record(NamedTuple):
    """How robots, or tasks, are written down."""

    noun: str
    make: Callable[..., Any]
    limit: int
    required: tuple[str, ...]
    fields: Mapping[str, Callable[[str, Any], Any]]


ROBOT = Record(
    "robot",
    Robot,
    MAX_ROBOTS,
    ("id", "position"),
    {
        "id": values.label,
        "position": values.point,
        "speed": values.number,
        "ready_in": values.number,
        "capabilities": values.labels,
    },
)
TASK = Record(
    "task",
    Task,
    MAX_TASKS,
    ("id", "kind", "pod"),
    {
        "id": values.label,
        "kind": values.keyword,
        "pod": values.point,
        "station": values.point,
        "target": values.point,
        "handling_time": values.number,
        "priority": values.number,
        "needs": values.labels,
        "pod_id": values.label,
        "release": values.number,
    },
)


def parse(record: Record, entry: Any, position: int) -> Any:
    """Make the robot or task. Errors name it by its id, or else by its `position` in the list, from 1."""
    name = entry.get("id") if isinstance(entry, dict) else None
    named = isinstance(name, str) and bool(name.strip())
    with values.located(f"{record.noun} {name!r}" if named else f"{record.noun} number {position}"):
        given = {
            key: record.fields[key](key, value)
            for key, value in values.mapping(f"the {record.noun}", entry, record.fields).items()
            if not values.is_absent(value) or (key == "id" and named)
        }
        for key in record.required:
            if given.get(key, "") == "":
                raise InputError(f"{key} is missing")
    return record.make(**given)


def as_entry(item: Robot | Task) -> dict[str, Any]:
    """The fields that differ from their defaults, as JSON values."""
    pairs = ((field, getattr(item, field.name)) for field in dataclasses.fields(item))
    return {field.name: _plain(value) for field, value in pairs if value != field.default}


def _plain(value: Any) -> Any:
    if isinstance(value, frozenset):
        return sorted(value)
    if isinstance(value, tuple):
        return [_plain(part) for part in value]
    if isinstance(value, float):
        return int(value) if value.is_integer() else value
    return str(value)
