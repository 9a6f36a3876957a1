"""One entry of an instance file, or one row of a table, to a robot, task or location, and back."""

import dataclasses
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from opmatsp_ros.errors import InputError
from opmatsp_ros.files import values
from opmatsp_ros.floor.locations import MAX_LOCATIONS
from opmatsp_ros.model import MAX_ROBOTS, MAX_TASKS, Location, Robot, Task, naming


class Record(NamedTuple):
    """How robots, tasks or locations are written down."""

    noun: str
    make: Callable[..., Any]
    limit: int
    required: tuple[str, ...]
    fields: Mapping[str, Callable[[str, Any], Any]]

    @property
    def key(self) -> str:
        """The field that no two may share."""
        return self.required[0]


ROBOT = Record(
    "robot",
    Robot,
    MAX_ROBOTS,
    ("id", "position"),
    {
        "id": values.label,
        "position": values.place,
        "speed": values.number,
        "ready_in": values.number,
        "capabilities": values.labels,
        "battery": values.share,
        "range": values.number,
        "charge_time": values.number,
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
        "pod": values.place,
        "station": values.place,
        "target": values.place,
        "handling_time": values.number,
        "priority": values.number,
        "needs": values.labels,
        "pod_id": values.label,
        "release": values.number,
        "not_before": values.seconds,
        "deadline": values.seconds,
    },
)
LIVE_TASK = TASK._replace(fields={**TASK.fields, "not_before": values.moment, "deadline": values.moment})
"""For a running allocator."""
LOCATION = Record(
    "location",
    naming.location,
    MAX_LOCATIONS,
    ("name", "position"),
    {"name": values.label, "position": values.place, "role": values.keyword},
)


def parse(record: Record, entry: Any, position: int) -> Any:
    """Make what the entry describes. Errors name it by its id, or else by its `position`, from 1."""
    name = entry.get(record.key) if isinstance(entry, dict) else None
    named = isinstance(name, str) and bool(name.strip())
    with values.located(f"{record.noun} {name!r}" if named else f"{record.noun} number {position}"):
        given = {
            key: record.fields[key](key, value)
            for key, value in values.mapping(f"the {record.noun}", entry, record.fields).items()
            if not values.is_absent(value) or (key == record.key and named)
        }
        for key in record.required:
            if given.get(key, "") == "":
                raise InputError(f"{key} is missing")
    return record.make(**given)


def as_entry(item: Robot | Task | Location) -> dict[str, Any]:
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
