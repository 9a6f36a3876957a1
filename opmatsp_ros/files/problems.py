"""A problem from an instance file, from tables, or from both."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from opmatsp_ros.errors import InputError
from opmatsp_ros.files import records
from opmatsp_ros.files.instance import DOCUMENT_SUFFIXES, read_instance, read_locations
from opmatsp_ros.files.maps.floors import FLOOR_KEYS, open_floor
from opmatsp_ros.files.snaps import warn_of_snaps
from opmatsp_ros.files.tables.reading import read_robots, read_tasks
from opmatsp_ros.model import Problem, Task, naming
from opmatsp_ros.model.problem import DEFAULT_RESERVE


def load(
    path: str | Path | None = None,
    *,
    robots: str | Path | None = None,
    tasks: str | Path | None = None,
    metric: str | None = None,
    map: str | Path | None = None,
    robot_radius: float | None = None,
    keepout: str | Path | None = None,
    encoding: str | None = None,
    locations: str | Path | None = None,
    vehicle_type: str | None = None,
    level: str | None = None,
    graph: str | int | None = None,
    clearance: float | None = None,
    reserve: float | None = None,
) -> Problem:
    """Read a JSON or YAML instance file. Each keyword replaces the file's key of that name.

    `robots`, `tasks` and `locations` name tables; with the first two, no instance file is needed. Raises
    InputError for input that cannot be used, and warns of whatever was assumed or ignored.
    """
    floor = {"metric": metric, "map": map, "robot_radius": robot_radius, "keepout": keepout}
    choices: dict[str, Any] = {"vehicle_type": vehicle_type, "level": level, "graph": graph}
    choices |= {"clearance": clearance, "reserve": reserve}
    parts = read_parts(path, encoding, robots=robots, tasks=tasks, locations=locations, **floor, **choices)
    for key in ("robots", "tasks"):
        if key not in parts:
            where = "give an instance file" if path is None else f"add the key to {path}"
            raise InputError(f"no {key} are given; {where}, or pass a table with --{key}")
    opened = open_floor(**floor_of(parts), encoding=encoding)
    problem = Problem(
        parts["robots"],
        parts["tasks"],
        opened,
        locations=parts.get("locations", ()),
        clearance=parts.get("clearance"),
        reserve=parts.get("reserve", DEFAULT_RESERVE),
    )
    warn_of_snaps(problem)
    return problem


def read_parts(path: str | Path | None, encoding: str | None, **given: Any) -> dict[str, Any]:
    """The keys of an instance file, if any, replaced by those of `load`'s keywords that are not None."""
    parts = {} if path is None else read_instance(Path(path), encoding)
    readers: dict[str, Callable[..., Any]] = {
        "robots": read_robots,
        "tasks": read_tasks,
        "locations": read_locations,
    }
    for key, value in given.items():
        if value is not None:
            parts[key] = readers[key](value, encoding) if key in readers else value
    return parts


def floor_of(parts: dict[str, Any]) -> dict[str, Any]:
    """The keywords for `open_floor`."""
    return {key: parts[key] for key in FLOOR_KEYS if key in parts}


def load_tasks(
    path: str | Path, encoding: str | None = None, locations: str | Path | None = None
) -> list[Task]:
    """The tasks of a table, or of an instance file, whose map is not opened.

    A name stays a name unless the file's or these `locations` give it a point. One that they give to a
    graph's node becomes that node's name. `not_before` and `deadline` are as a dispatcher takes them.
    """
    if Path(path).suffix.lower() in DOCUMENT_SUFFIXES:
        parts = read_instance(Path(path), encoding, records.LIVE_TASK)
    else:
        parts = {"tasks": read_tasks(path, encoding, records.LIVE_TASK)}
    parts |= read_parts(None, encoding, locations=locations)
    if "tasks" not in parts:
        raise InputError(f"{path}: the key tasks is missing")
    listed = {each.name: each.position for each in parts.get("locations", ())}
    return [naming.resolve_known(task, listed) for task in parts["tasks"]]
