"""Time windows, batteries and chargers for a generated problem."""

from dataclasses import replace
from typing import TYPE_CHECKING, cast

import numpy as np

from opmatsp_ros.errors import InputError
from opmatsp_ros.floor.base import Floats, points
from opmatsp_ros.model import Costs, Location, Problem, checks
from opmatsp_ros.solvers import Settings, run

if TYPE_CHECKING:
    from opmatsp_ros.floor.grid.floor import MapFloor
    from opmatsp_ros.floor.lanes.floor import LaneFloor

_FIRST_CHARGE = 0.8
_CHARGING_SPEED = 5.0
"""Metres of range gained in a second on a charger."""
_ROBOTS_PER_CHARGER = 4
_APART = 1.5
"""Metres between a charger and any other, any pod or any station, where the floor has room for that."""


def with_deadlines(problem: Problem, slack: float, seed: int = 0) -> Problem:
    """A wave's windows lie around STA's plan, up to `slack` seconds either way, so none need be late.

    In a stream, a task is due when it could be done at once, and a half to one and a half `slack` more.
    """
    slack, random = checks.positive("the slack", slack), np.random.default_rng((seed, 2))
    windows = {}
    if any(task.release for task in problem.tasks):
        costs = Costs.of(problem)
        seconds = costs.own / costs.speed.mean() + slack * random.uniform(0.5, 1.5, costs.n)
        windows = {t.id: (0.0, t.release + s) for t, s in zip(costs.tasks, seconds.tolist(), strict=True)}
    else:
        for row in run(problem, Settings("sta")).rows():
            before, after = random.uniform(0, slack, 2).tolist()
            windows[row["task"]] = max(row["pickup"] - before, 0.0), row["finish"] + after
    whole = {task: (float(np.floor(first)), float(np.ceil(last))) for task, (first, last) in windows.items()}
    tasks = [
        replace(task, not_before=whole[task.id][0], deadline=whole[task.id][1]) if task.id in whole else task
        for task in problem.tasks
    ]
    return replace(problem, tasks=tasks)


def with_batteries(problem: Problem, range: float, chargers: int | None = None) -> Problem:
    """All robots start equally charged. A floor with no chargers gets some along its lower edge."""
    range = checks.positive("the range", range)
    figures = {"battery": _FIRST_CHARGE, "range": range, "charge_time": range / _CHARGING_SPEED}
    problem = replace(problem, robots=[replace(robot, **figures) for robot in problem.robots])  # type: ignore[arg-type]
    if chargers is None:
        chargers = 0 if problem.chargers else -(-len(problem.robots) // _ROBOTS_PER_CHARGER)
    if checks.whole("chargers", chargers, least=0) > len(problem.robots):
        raise InputError(f"{chargers:,} chargers are more than the {len(problem.robots):,} robots can use")
    places = _along_the_edge(problem, chargers).tolist() if chargers else []
    listed = [Location(f"charger-{i}", (x, y), "charger") for i, (x, y) in enumerate(places)]
    return replace(problem, locations=listed)


def _along_the_edge(problem: Problem, count: int) -> Floats:
    from scipy.spatial import cKDTree

    floor = problem.floor
    used = points(point for task in problem.tasks for point in (task.pod, task.destination))
    every = np.vstack([used, points(robot.position for robot in problem.robots)])
    (left, low), right = every.min(axis=0), every[:, 0].max()
    spots = np.column_stack(
        [left + (np.arange(count) + 0.5) / count * max(right - left, 2 * count), [low] * count]
    )
    if floor.norm:
        return np.asarray(spots.round() - (0, 2))
    if hasattr(floor, "lanes"):
        lanes = cast("LaneFloor", floor)
        free = lanes.lanes.positions[lanes.parts.of_node == 0]
    else:
        cells = cast("MapFloor", floor)
        free = cells.grid.to_world(np.argwhere(cells.largest_region())[:, ::-1] + 0.5).round(6)
    crowded = cKDTree(used).query(free)[0] < _APART if len(used) else np.zeros(len(free), np.bool_)
    for spot in spots:
        gaps = np.abs(free - spot).sum(axis=1)
        spot[:] = free[(gaps + crowded * gaps.max()).argmin()]
        crowded |= np.hypot(*(free - spot).T) < _APART
    return spots
