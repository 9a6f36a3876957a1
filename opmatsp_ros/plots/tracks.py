"""What the robots drive, as legs, and where that puts them at each moment."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple, Protocol

import numpy as np

from opmatsp_ros.floor.base import Floats, Floor, Point, points
from opmatsp_ros.floor.reach import one_way, ways
from opmatsp_ros.model import Costs, Plan, Problem, Trip, Visit
from opmatsp_ros.model.plan import Path
from opmatsp_ros.traffic.free_paths import paths_of


class Leg(Protocol):
    """One drive, between the times `start` and `end`. Handling is a leg that stays in place."""

    @property
    def robot(self) -> str: ...
    @property
    def task(self) -> str: ...
    @property
    def start(self) -> float: ...
    @property
    def end(self) -> float: ...
    @property
    def origin(self) -> Point: ...
    @property
    def destination(self) -> Point: ...
    @property
    def loaded(self) -> bool: ...
    @property
    def length(self) -> float: ...
    @property
    def path(self) -> Sequence[Sequence[float]]:
        """Its [t, x, y], where it is not the floor's shortest way at one speed."""


class Drive(NamedTuple):
    """A leg without its times, which is all that a still picture needs."""

    robot: str
    origin: Point
    destination: Point
    loaded: bool
    corners: tuple[Point, ...] = ()
    """Where it is not the floor's shortest way."""


def planned_drives(problem: Problem, plan: Plan) -> list[Drive]:
    """The way back from a station is left out, unless lanes may make it another than the way there."""
    if plan.clearance is not None:
        return _timed_drives(problem, plan)
    trips, visits = with_trips(problem, plan)
    tasks, drives = {task.id: task for task in (*problem.tasks, *trips)}, []
    for robot in problem.robots:
        here = robot.position
        for visit in visits[robot.id]:
            task = tasks[visit.task]
            if isinstance(task, Trip):
                drives.append(Drive(robot.id, here, here := task.pod, False))
                continue
            drives += [
                Drive(robot.id, here, task.pod, False),
                Drive(robot.id, task.pod, task.destination, True),
            ]
            if task.station and one_way(problem.floor):
                drives.append(Drive(robot.id, task.station, task.pod, True))
            here = task.end
    return drives


def planned_paths(problem: Problem, plan: Plan) -> dict[str, Path]:
    if plan.paths:
        return plan.paths
    trips, visits = with_trips(problem, plan)
    return paths_of(Costs.of(problem).with_trips(trips), replace(plan, schedule=visits))


def with_trips(problem: Problem, plan: Plan) -> tuple[list[Trip], dict[str, list[Visit]]]:
    """The stops to charge as tasks, and the schedule with them. A robot gets to each just in time."""
    trips, visits = [], {robot: list(route) for robot, route in plan.schedule.items()}
    tasks, robots = {task.id: task for task in problem.tasks}, {robot.id: robot for robot in problem.robots}
    for number, (robot, charger, start, finish) in enumerate(plan.charges or ()):
        trips.append(trip := Trip.to(f"\0{number}", problem.named.find(charger), "charge", finish - start))
        tasks[trip.id], place = trip, sum(visit.finish <= start + 1e-6 for visit in visits[robot])
        here = tasks[visits[robot][place - 1].task].end if place else robots[robot].position
        metres = float(problem.floor.distances(points([here]), points([trip.pod]))[0])
        visits[robot].insert(
            place, Visit(trip.id, start - metres / robots[robot].speed, start, finish, metres, 0)
        )
    return trips, visits


def driven_paths(problem: Problem, legs: Sequence[Leg]) -> dict[str, Path]:
    own: dict[str, list[Leg]] = {robot.id: [] for robot in problem.robots}
    for leg in legs:
        own[leg.robot].append(leg)
    return {r.id: Track.of(problem.floor, r.position, own[r.id]).path() for r in problem.robots}


def finishes_of(legs: Iterable[Leg]) -> dict[str, float]:
    return {leg.task: leg.end for leg in sorted(legs, key=lambda leg: leg.end) if leg.loaded}


def _timed_drives(problem: Problem, plan: Plan) -> list[Drive]:
    """With what each robot drives after its last task, to give way."""
    tasks, drives = {task.id: task for task in problem.tasks}, []
    for robot in problem.robots:
        visits, path = plan.schedule[robot.id], plan.paths[robot.id]
        track, here = Track.along(path, visits), robot.position
        spans: list[tuple[Point, Point, float, float]] = []
        for before, visit in zip([None, *visits], visits, strict=False):
            task = tasks[visit.task]
            spans += (
                (here, task.pod, before.finish if before else 0.0, visit.pickup),
                (task.pod, task.destination, visit.pickup, visit.finish),
            )
            here = task.end
        spans.append((here, here, visits[-1].finish if visits else 0.0, path[-1][0]))
        for index, (origin, destination, start, end) in enumerate(spans):
            corners = tuple((x, y) for x, y in track.between(start, end).tolist())
            drives.append(Drive(robot.id, origin, destination, index % 2 == 1, corners))
    return drives


def driven(floor: Floor, legs: Iterable[Leg]) -> list[Drive]:
    """The same for a run."""
    drives: dict[Drive, None] = {}
    carries: dict[tuple[str, str], tuple[Point, Point]] = {}
    for leg in legs:
        if leg.path:
            ends, corners = (leg.origin, leg.destination), tuple((x, y) for _, x, y in leg.path)
            if leg.loaded:  # The way back is marked as the way there was.
                ends = carries.setdefault((leg.robot, leg.task), ends)
            drives[Drive(leg.robot, *ends, leg.loaded, corners)] = None
        elif one_way(floor) or Drive(leg.robot, leg.destination, leg.origin, leg.loaded) not in drives:
            drives[Drive(leg.robot, leg.origin, leg.destination, leg.loaded)] = None
    return list(drives)


def empty_travel(legs: Sequence[Leg], times: Floats) -> Floats:
    """The distance driven empty by each of these times."""
    empty = [leg for leg in legs if not leg.loaded]
    lengths = np.array([leg.length for leg in empty], np.float64)
    start, end = np.array([(leg.start, leg.end) for leg in empty], np.float64).reshape(-1, 2).T
    span = np.maximum(end - start, 1e-9)
    return np.array([lengths @ np.where(now >= end, 1, ((now - start) / span).clip(0, 1)) for now in times])


class Track:
    """One robot's way in time. `loaded` says for each point whether it carries a pod from there on."""

    def __init__(self, times: Floats, points: Floats, loaded: Sequence[bool]) -> None:
        self._times, self._points, self._loaded = times, points, loaded

    @classmethod
    def of(cls, floor: Floor, position: Point, legs: Iterable[Leg]) -> "Track":
        """Along the floor's paths."""
        times, points, loaded = [0.0], [position], [False]
        for leg in sorted(legs, key=lambda leg: (leg.start, leg.end)):
            if leg.path:
                corners = np.array(leg.path)[:, 1:]
                times += [point[0] for point in leg.path]
            else:
                corners = ways(floor, leg.loaded).path(leg.origin, leg.destination)
                along = np.append(0, np.hypot(*np.diff(corners, axis=0).T).cumsum())
                shares = along / along[-1] if along[-1] else np.linspace(0, 1, len(along))
                times += (leg.start + shares * (leg.end - leg.start)).tolist()
            points += corners.tolist()
            loaded += [leg.loaded] * (len(corners) - 1) + [False]
        return cls(np.maximum.accumulate(times), np.array(points), loaded)

    @classmethod
    def along(cls, path: Path, visits: Sequence[Visit]) -> "Track":
        rows, changes = np.array(path), [time for visit in visits for time in (visit.pickup, visit.finish)]
        loaded = np.searchsorted(changes, rows[:, 0] + 1e-6, side="right") % 2 == 1
        return cls(rows[:, 0], rows[:, 1:], loaded.tolist())

    def path(self) -> Path:
        return list(np.column_stack([self._times, self._points]).tolist())

    def rows(self) -> Floats:
        """Time, x, y and whether it is loaded, without the points on straight stretches at one speed."""
        rows = np.column_stack([self._times, self._points, self._loaded])
        steps = np.diff(rows, axis=0)
        velocities = steps[:, 1:3] / np.maximum(steps[:, :1], 1e-9)
        is_needed = np.ones(len(rows), np.bool_)
        is_needed[1:-1] = (np.abs(np.diff(velocities, axis=0)) > 1e-6).any(axis=1) | (steps[:-1, 3] != 0)
        return np.asarray(rows[is_needed])

    def driven_empty(self, times: Floats) -> Floats:
        """By each of these times."""
        lengths = np.hypot(*np.diff(self._points, axis=0).T) * ~np.array(self._loaded[:-1], np.bool_)
        return np.asarray(np.interp(times, self._times, np.append(0, lengths.cumsum())))

    def between(self, earlier: float, later: float) -> Floats:
        """The corners of the way driven in this span, with the positions at both ends."""
        first, last = np.searchsorted(self._times, (earlier, later), side="right")
        times = [earlier, *self._times[first:last], later]
        return np.column_stack([np.interp(times, self._times, axis) for axis in self._points.T])

    def is_loaded(self, time: float) -> bool:
        return self._loaded[max(int(np.searchsorted(self._times, time, side="right")) - 1, 0)]
