"""A problem from an instance file, from tables, or from both."""

from pathlib import Path
from typing import Any

from opmatsp_ros.errors import InputError
from opmatsp_ros.files.floors import open_floor
from opmatsp_ros.files.instance import read_instance
from opmatsp_ros.files.tables import read_robots, read_tasks
from opmatsp_ros.model import Problem, Task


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
) -> Problem:
    """Read a JSON or YAML instance file. Each keyword replaces the file's key of that name.

    `robots` and `tasks` name CSV or TSV tables; with both, no instance file is needed. Raises InputError for
    input that cannot be used, and warns of whatever was assumed or ignored.
    """
    parts = {} if path is None else read_instance(Path(path), encoding)
    if robots is not None:
        parts["robots"] = read_robots(robots, encoding)
    if tasks is not None:
        parts["tasks"] = read_tasks(tasks, encoding)
    for key in ("robots", "tasks"):
        if key not in parts:
            where = "give an instance file" if path is None else f"add the key to {path}"
            raise InputError(f"no {key} are given; {where}, or pass a table with --{key}")
    floor: dict[str, Any] = {"metric": metric, "map": map, "robot_radius": robot_radius, "keepout": keepout}
    parts |= {key: value for key, value in floor.items() if value is not None}
    return Problem(parts.pop("robots"), parts.pop("tasks"), open_floor(**parts, encoding=encoding))


def load_tasks(path: str | Path, encoding: str | None = None) -> list[Task]:
    """The tasks of an instance file, whose map is not opened, or of a table."""
    path = Path(path)
    if path.suffix.lower() not in (".json", ".yaml", ".yml"):
        return read_tasks(path, encoding)
    parts = read_instance(path, encoding)
    if "tasks" not in parts:
        raise InputError(f"{path}: the key tasks is missing")
    return list(parts["tasks"])
