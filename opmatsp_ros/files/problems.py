"""A problem from an instance file, from tables, or from both."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np

from opmatsp_ros.errors import InputError
from opmatsp_ros.files.instance import read_instance
from opmatsp_ros.files.maps.floors import open_floor
from opmatsp_ros.files.tables.reading import read_robots, read_tasks
from opmatsp_ros.floor.base import points
from opmatsp_ros.model import Problem, Task
from opmatsp_ros.model.listing import first_few

_FAR_SNAP = 1.0
"""Metres beyond the robot's radius, or cells if those are larger. A pod on a shelf is nearer to its aisle."""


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
    problem = Problem(parts.pop("robots"), parts.pop("tasks"), open_floor(**parts, encoding=encoding))
    if not problem.floor.norm:
        _warn_of_snaps(problem)
    return problem


def load_tasks(path: str | Path, encoding: str | None = None) -> list[Task]:
    """The tasks of an instance file, whose map is not opened, or of a table."""
    path = Path(path)
    if path.suffix.lower() not in (".json", ".yaml", ".yml"):
        return read_tasks(path, encoding)
    parts = read_instance(path, encoding)
    if "tasks" not in parts:
        raise InputError(f"{path}: the key tasks is missing")
    return list(parts["tasks"])


def _warn_of_snaps(problem: Problem) -> None:
    from opmatsp_ros.floor.grid.floor import MapFloor

    floor = problem.floor
    assert isinstance(floor, MapFloor)
    owners = [("robot", robot.id, robot.position) for robot in problem.robots]
    for task in problem.tasks:
        second = "station of task" if task.station else "target of task"
        owners += [("pod of task", task.id, task.pod), (second, task.id, task.destination)]
    places = points(place for *_, place in owners)
    moved, cells = np.hypot(*(floor.snapped(places) - places).T), floor.grid.to_cells(places)
    # A point on the map's very edge, such as a station in the outer wall, is not outside it.
    outside = ((cells < -1) | (cells > np.array(floor.free.shape[::-1]) + 1)).any(axis=1)
    usual = _FAR_SNAP * max(1.0, floor.grid.resolution) + floor.robot_radius
    if far := np.flatnonzero(moved > np.where(outside, 0, usual + 1e-6)).tolist():
        shown = first_few([f"{owners[i][0]} {owners[i][1]!r} by {moved[i]:.2f} m" for i in far])
        warnings.warn(
            f"points that are outside the map or far from free floor are moved to the nearest: {shown}; "
            "check them and the map's origin",
            stacklevel=3,
        )
