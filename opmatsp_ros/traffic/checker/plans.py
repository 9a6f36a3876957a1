"""Whether timed paths do their tasks, within their robots' limits, and keep their clearance."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import chain

import numpy as np

from opmatsp_ros.floor.base import Floats, Floor, points, snapped
from opmatsp_ros.model import Robot, Task, Visit
from opmatsp_ros.model.plan import Path
from opmatsp_ros.traffic.checker.floors import TOLERANCE, Moves, floor_faults
from opmatsp_ros.traffic.checker.separation import closest_approach


def check_paths(
    floor: Floor,
    robots: Sequence[Robot],
    tasks: Sequence[Task],
    schedule: Mapping[str, Sequence[Visit]],
    paths: Mapping[str, Path],
    clearance: float,
) -> Iterator[str]:
    """Each fault, as a line. A robot that is off the floor is in nobody's way."""
    starts = snapped(floor, points(robot.position for robot in robots))
    present = [(robot, start) for robot, start in zip(robots, starts, strict=True) if np.isfinite(start[0])]
    arrays = [np.array(paths[robot.id], np.float64).reshape(-1, 3) for robot, _ in present]
    places = snapped(
        floor, points(point for task in tasks for point in (task.pod, task.destination, task.end))
    )
    by_id = {task.id: (task, own) for task, own in zip(tasks, places.reshape(-1, 3, 2), strict=True)}
    moves = []
    for index, ((robot, start), path) in enumerate(zip(present, arrays, strict=True)):
        if not len(path) or path[0, 0] or not (np.diff(path[:, 0]) > 0).all() or not np.isfinite(path).all():
            yield f"robot {robot.id!r}: its path must start at time 0, and go on in time"
            return
        visits = schedule[robot.id]
        yield from (
            f"robot {robot.id!r} {fault}" for fault in _task_faults(robot, start, path, visits, by_id)
        )
        ends = np.vstack([path[1:], (np.inf, *path[-1, 1:])])
        changes = [time for visit in visits for time in (visit.pickup, visit.finish)]
        laden = np.searchsorted(changes, (path[:, 0] + ends[:, 0]) / 2) % 2 == 1
        moves.append(Moves(np.full(len(path), index), path, ends, np.full(len(path), robot.speed), laden))
    if not moves:
        return
    every = Moves(*map(np.concatenate, zip(*moves, strict=True)))
    too_fast = dict.fromkeys(np.flatnonzero(every.too_fast(every.speed)).tolist(), "is faster than it can be")
    for index, fault in chain(too_fast.items(), floor_faults(floor, every)):
        time, x, y = every.start[index]
        yield f"robot {present[every.robot[index]][0].id!r} {fault}, from ({x:g}, {y:g}) at {time:g} s"
    if near := closest_approach(arrays, clearance - TOLERANCE):
        x, y = _at(arrays[near.one], np.array([near.time]))[0]
        yield (
            f"robots {present[near.one][0].id!r} and {present[near.other][0].id!r} are {near.distance:.3f} m "
            "apart "
            f"at ({x:g}, {y:g}) at {near.time:g} s"
        )


def _task_faults(
    robot: Robot,
    start: Floats,
    path: Floats,
    visits: Sequence[Visit],
    tasks: Mapping[str, tuple[Task, Floats]],
) -> Iterator[str]:
    if np.abs(path[path[:, 0] < robot.ready_in + 1e-9, 1:] - start).max() > TOLERANCE or (
        np.abs(_at(path, np.array([robot.ready_in])) - start).max() > TOLERANCE
    ):
        yield "is not at its position until it is ready"
    free = robot.ready_in
    there = _at(path, np.array([(visit.pickup, visit.finish) for visit in visits]).reshape(-1, 2))
    for visit, (picked, finished) in zip(visits, there, strict=True):
        task, (pod, destination, end) = tasks[visit.task]
        if not free - TOLERANCE <= visit.pickup <= visit.finish:
            yield f"begins task {task.id!r} before it is free"
        if visit.pickup < task.not_before - TOLERANCE:
            yield f"picks up the pod of task {task.id!r} too early"
        if max(np.abs(picked - pod).max(), np.abs(finished - end).max()) > TOLERANCE:
            yield f"is not at the pod of task {task.id!r} at its pickup, or not at its end at its finish"
        first, last = np.searchsorted(path[:, 0], (visit.pickup, visit.finish), side="right")
        during = np.vstack([(visit.pickup, *picked), path[first:last], (visit.finish, *finished)])
        at = np.abs(during[:, 1:] - destination).max(axis=1) <= TOLERANCE
        arrivals = np.maximum.accumulate(np.where(at & ~np.append(False, at[:-1]), during[:, 0], -np.inf))
        if not (during[:, 0] - arrivals)[at].max(initial=-1.0) >= task.handling_time - TOLERANCE:
            yield f"does not stand at the destination of task {task.id!r} for its handling time"
        free = visit.finish


def _at(path: Floats, times: Floats) -> Floats:
    return np.stack([np.interp(times, path[:, 0], path[:, axis]) for axis in (1, 2)], axis=-1)
