"""Each robot's charge along its path, and whether that keeps the reserve."""

from collections.abc import Iterable, Iterator

import numpy as np

from opmatsp_ros.floor.base import Floats, points
from opmatsp_ros.model import Charge, Plan, Problem, Robot
from opmatsp_ros.model.plan import Path

_TOLERANCE = 1e-6


def charge_along(robot: Robot, path: Path, charges: Iterable[Charge]) -> Floats:
    """Rows of [t, charge], between which it changes evenly."""
    assert robot.battery is not None
    rows, own = np.array(path), sorted(c[2:] for c in charges if c.robot == robot.id)
    times = np.union1d(rows[:, 0], np.ravel(own))
    metres = np.interp(times, rows[:, 0], np.append(0, np.hypot(*np.diff(rows[:, 1:], axis=0).T).cumsum()))
    gained = sum((times.clip(start, finish) - start for start, finish in own), np.zeros(len(times)))
    level = robot.battery - metres / (robot.range or np.inf) + gained / (robot.charge_time or np.inf)
    return np.column_stack([times, level - np.maximum.accumulate(np.maximum(level - 1, 0))])


def battery_faults(problem: Problem, plan: Plan) -> Iterator[str]:
    """Of a plan with paths. A robot that starts too low may still drive to its first charger."""
    charges, chargers = plan.charges or [], points(problem.chargers)
    for robot in problem.robots:
        if robot.battery is None or robot.range is None or not (visits := plan.schedule[robot.id]):
            continue
        times, levels = charge_along(robot, path := plan.paths[robot.id], charges).T
        first = min((charge.finish for charge in charges if charge.robot == robot.id), default=np.inf)
        lowest = levels[times >= first if first <= visits[0].pickup else times >= 0].min()
        home = problem.floor.table(np.array([path[-1][1:]]), chargers).min(initial=np.inf)
        lowest = min(lowest, levels[-1] - (home if home < np.inf else 0.0) / robot.range)
        if lowest < problem.reserve - _TOLERANCE:
            yield f"robot {robot.id!r} falls to {lowest:.1%}, below the reserve of {problem.reserve:.0%}"
