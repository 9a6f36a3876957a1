"""The paths of robots that pass through each other: the shortest ways, at full speed."""

from collections.abc import Iterable
from functools import lru_cache
from itertools import chain
from typing import NamedTuple

import numpy as np

from opmatsp_ros.floor.base import Floats, Floor, Point, points, snapped
from opmatsp_ros.floor.reach import ways
from opmatsp_ros.model import Costs, Plan
from opmatsp_ros.model.plan import Path


class Drive(NamedTuple):
    """With `origin` equal to `destination`, a robot stands."""

    start: float
    end: float
    origin: Point
    destination: Point
    loaded: bool
    hold_ups: tuple[tuple[float, float], ...] = ()


class Tracer:
    def __init__(self, floor: Floor) -> None:
        self._floor = floor
        self._way = lru_cache(maxsize=20_000)(self._find)
        self._place = lru_cache(maxsize=20_000)(self._snap)

    def path(self, position: Point, drives: Iterable[Drive]) -> Path:
        """A point in an obstacle, or beside a lane, stands for the place that it is served from."""
        path = [[0.0, *self._place(position)]]
        for start, end, origin, destination, loaded, hold_ups in drives:
            corners, shares = self._way(origin, destination, loaded)
            times = np.append(start + shares[:-1] * (end - start), end)
            if hold_ups:
                times, corners = _with_stops(corners, shares, np.array([start, *chain(*hold_ups), end]))
            for point in np.column_stack([times, corners]).tolist():
                if point[0] > path[-1][0] + 1e-9:
                    path.append(point)
        return path

    def _snap(self, point: Point) -> Point:
        x, y = snapped(self._floor, points([point]))[0].tolist()
        return (x, y) if x == x else point

    def _find(self, origin: Point, destination: Point, loaded: bool) -> tuple[Floats, Floats]:
        corners = ways(self._floor, loaded).path(self._place(origin), self._place(destination))
        along = np.append(0, np.hypot(*np.diff(corners, axis=0).T).cumsum())
        return corners, along / along[-1] if along[-1] else np.linspace(0, 1, len(along))


def _with_stops(corners: Floats, shares: Floats, moments: Floats) -> tuple[Floats, Floats]:
    """From each of the moments to the next, the robot drives and stands in turn."""
    driven = np.append(0, (np.diff(moments) * (np.arange(len(moments) - 1) % 2 == 0)).cumsum())
    driven /= driven[-1] or 1.0
    times = np.union1d(moments, np.interp(shares[1:-1], driven, moments))
    return times, np.column_stack(
        [np.interp(np.interp(times, moments, driven), shares, a) for a in corners.T]
    )


def paths_of(costs: Costs, plan: Plan) -> dict[str, Path]:
    tasks, tracer, laden = (
        {task.id: task for task in costs.tasks},
        Tracer(costs.floor),
        ways(costs.floor, True),
    )
    lengths = laden.distances(costs.pods, points(task.destination for task in costs.tasks))
    carried = dict(zip(tasks, lengths.tolist(), strict=True))
    paths = {}
    for robot in costs.robots:
        here, drives = robot.position, []
        for visit in plan.schedule[robot.id]:
            task = tasks[visit.task]
            there = visit.pickup + carried[task.id] / robot.speed
            handled = there + task.handling_time if task.station else visit.finish
            drives += [
                Drive(visit.start, visit.pickup, here, task.pod, False),
                Drive(visit.pickup, there, task.pod, task.destination, True),
                Drive(there, handled, task.destination, task.destination, True),
                Drive(handled, visit.finish, task.destination, task.end, True),
            ]
            here = task.end
        paths[robot.id] = tracer.path(robot.position, drives)
    return paths
