"""Instance files: robots, tasks and the floor in one JSON or YAML document."""

import json
import os
import reprlib
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from opmatsp_ros.errors import InputError
from opmatsp_ros.files import records, values
from opmatsp_ros.files.budget import PastLimitError
from opmatsp_ros.files.document import read_document
from opmatsp_ros.files.maps.floors import FLOOR_KEYS
from opmatsp_ros.files.maps.graphs.choices import Choices
from opmatsp_ros.files.tables.reading import read_location_table
from opmatsp_ros.floor.open import OpenFloor
from opmatsp_ros.model import Location, Problem, Robot, Task, checks, naming
from opmatsp_ros.model.listing import quoted
from opmatsp_ros.model.problem import DEFAULT_RESERVE, check_size, members

VERSION = 1
DOCUMENT_SUFFIXES = (".json", ".yaml", ".yml")
_TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx")

_LISTS = {"locations": records.LOCATION, "robots": records.ROBOT, "tasks": records.TASK}
_KEYS = ("version", *FLOOR_KEYS, "clearance", "reserve", *_LISTS)


def read_instance(
    path: Path, encoding: str | None = None, task: records.Record = records.TASK
) -> dict[str, Any]:
    """The checked values of the keys that the file sets. The map is not opened, and no name is looked up."""
    if path.suffix.lower() in _TABLE_SUFFIXES:
        raise InputError(
            f"{path}: this is a table, not an instance file; pass it as --robots, --tasks or --locations, or "
            "as each"
        )
    try:
        document = read_document(path, encoding, {key: record.limit for key, record in _LISTS.items()})
    except PastLimitError as error:
        with values.located(path):
            _checked_keys(error.head)
        raise
    with values.located(path):
        parts = {
            key: _value(key, value, path.parent, encoding, task)
            for key, value in _checked_keys(document).items()
            if key != "version" and (key in ("robots", "tasks") or not values.is_absent(value))
        }
    _warn_of_heights(
        path, [entry for key in ("robots", "tasks") if parts.get(key) for entry in document[key]]
    )
    return parts


def read_locations(path: str | Path, encoding: str | None = None) -> Sequence[Location]:
    """Of a table, or of an instance file."""
    path = Path(os.path.expanduser(path))
    if path.suffix.lower() not in DOCUMENT_SUFFIXES:
        return read_location_table(path, encoding)
    if "locations" not in (parts := read_instance(path, encoding)):
        raise InputError(f"{path}: the key locations is missing")
    return list(parts["locations"])


def format_instance(problem: Problem, floor: Mapping[str, Any], folder: Path | None) -> str:
    """JSON with a line for each robot and task. `floor` holds the arguments that opened the problem's floor.

    Paths are relative to `folder`, where the text is to be saved, or absolute if that is not known. The text
    is valid YAML too.
    """
    head: dict[str, Any] = {"version": VERSION}
    for key, value in floor.items():
        if value:
            head[key] = _relative(value, folder) if key in ("map", "keepout") else value
    if problem.clearance:
        head["clearance"] = problem.clearance
    if problem.reserve != DEFAULT_RESERVE:
        head["reserve"] = problem.reserve
    parts = [f' "{key}": {json.dumps(value)}' for key, value in head.items()]
    for key in list(_LISTS)[0 if problem.locations else 1 :]:
        items = getattr(problem, key)
        lines = ",\n".join(f"  {json.dumps(records.as_entry(item))}" for item in items)
        parts.append(f' "{key}": [\n{lines}\n ]' if lines else f' "{key}": []')
    return "{\n" + ",\n".join(parts) + "\n}\n"


def _relative(path: str | Path, folder: Path | None) -> str:
    # Folders are resolved because ".." follows links. The file is not: a map's image lies beside its name.
    path = Path(os.path.expanduser(path))
    absolute = path.parent.resolve() / path.name
    return str(absolute) if folder is None else os.path.relpath(absolute, folder.resolve())


def _checked_keys(document: Any) -> Mapping[str, Any]:
    if isinstance(document, dict):
        # Before the keys, since a newer file is likely to have new ones.
        _check_version(document.get("version"))
        if "image" in document:
            raise InputError("this is a map, not an instance file; pass it as --map")
        if document.keys() & {"layouts", "features", "levels"} and not document.keys() & _LISTS.keys():
            raise InputError("this is a lane graph, not an instance file; pass it as --map")
    return values.mapping("the file", document, _KEYS)


def _warn_of_heights(path: Path, entries: list[dict[str, Any]]) -> None:
    raised = {
        entry["id"]: None
        for entry in entries
        for point in entry.values()
        if isinstance(point, dict) and values.number("z", point.get("z", "0"))
    }
    if raised:
        warnings.warn(
            f"{path}: z has no effect in {quoted(raised)}, since a floor has one level; "
            "plan each level apart",
            stacklevel=2,
        )


def _check_version(value: Any) -> None:
    version = VERSION if values.is_absent(value) else values.number("version", value)
    if version > VERSION:
        raise InputError(
            f"version {version:g} is newer than this release reads ({VERSION}); upgrade opmatsp_ros"
        )
    if version != VERSION:
        raise InputError(f"version must be {VERSION}, not {version:g}")


def _value(key: str, value: Any, folder: Path, encoding: str | None, task: records.Record) -> Any:
    if key == "metric":
        return OpenFloor(values.keyword(key, value)).metric
    if key == "robot_radius":
        return checks.non_negative(key, values.number(key, value))
    if key == "clearance":
        return checks.positive(key, values.number(key, value))
    if key == "reserve":
        return checks.reserve(values.share(key, value))
    if key in ("map", "keepout"):
        return values.path(key, value, folder)
    if key in Choices._fields:
        return values.label(key, value)
    if key == "locations" and isinstance(value, str):
        return read_location_table(values.path(key, value, folder), encoding)
    if key == "locations" and isinstance(value, dict):
        value = [{"name": name, "position": position} for name, position in value.items()]
    record, entries = task if key == "tasks" else _LISTS[key], [] if values.is_absent(value) else value
    if not isinstance(entries, list):
        raise InputError(f"{key} must be a list, not {reprlib.repr(value)}")
    check_size(record.noun, len(entries), record.limit)
    items = [records.parse(record, entry, position) for position, entry in enumerate(entries, 1)]
    # A problem refuses duplicates too, but here the message gets the file's name.
    if key == "locations":
        return naming.checked(items)
    return members(record.noun, items, Robot if key == "robots" else Task, record.limit)
