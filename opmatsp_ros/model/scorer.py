"""The one place where routes are checked and priced. No solver reports its own figures."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from opmatsp_ros.errors import InputError
from opmatsp_ros.floor.base import Bools, Floats, Ints
from opmatsp_ros.model.costs import Costs, Routes
from opmatsp_ros.model.plan import Plan, Visit
from opmatsp_ros.model.problem import Problem
from opmatsp_ros.model.weights import Weights

TOLERANCE = 1e-6
"""A plan is optimal when no plan can be better by more than this share of its objective."""


class Score(NamedTuple):
    """The three terms of the objective."""

    travel: float
    makespan: float
    delay: float


class Timetable(NamedTuple):
    """Routes with their times, for each task, and with each robot's path as rows of [t, x, y]."""

    routes: Routes
    pickups: Floats
    finishes: Floats
    paths: list[Floats]


class _Timing(NamedTuple):
    """One entry for each task, route after route."""

    task: Ints
    robot: Ints
    travel: Floats
    pickup: Floats
    finish: Floats


def score(costs: Costs, routes: Routes) -> Score:
    """Price routes that are known to be valid."""
    return _score(costs, _timing(costs, routes))


def lateness(costs: Costs, routes: Routes) -> float:
    """Of routes that are known to be valid."""
    timing = _timing(costs, routes)
    return float(costs.priority[timing.task] @ overrun(timing.finish, costs.deadline[timing.task]))


def pickups(costs: Costs, routes: Routes) -> Floats:
    """For each task."""
    timing = _timing(costs, routes)
    return timing.pickup[timing.task.argsort()]


def overrun(finish: Floats, deadline: Floats) -> Floats:
    """The seconds by which each is late, forgiving the noise of floating point."""
    return np.where(finish > deadline * (1 + 1e-12) + 1e-9, finish - deadline, 0.0)


def make_plan(
    costs: Costs, routes: Routes, weights: Weights, lower_bound: float = 0.0, solver: str = ""
) -> Plan:
    """Check and price routes. The plan is optimal if it meets the bound."""
    _check(costs, routes)
    timing = _timing(costs, routes)
    start = np.maximum(timing.pickup - timing.travel / costs.speed[timing.robot], costs.ready[timing.robot])
    columns = (start, timing.pickup, timing.finish, timing.travel, costs.own[timing.task])
    plan = _plan(costs, routes, columns, _score(costs, timing), float(costs.own.sum()), weights)
    return with_bound(replace(plan, solver=solver), lower_bound)


def make_timed_plan(costs: Costs, timetable: Timetable, weights: Weights, clearance: float) -> Plan:
    """Every figure is that of the paths. Giving way after a last task is travel, but of no visit."""
    routes, pickups, finishes, paths = timetable
    _check(costs, routes)
    rows, driven = [np.zeros((5, 0))], 0.0
    for robot, (route, path) in enumerate(zip(routes, paths, strict=True)):
        metres = np.append(0, np.hypot(*np.diff(path[:, 1:], axis=0).T).cumsum())
        times = np.append(costs.ready[robot], finishes[route])[:-1], pickups[route], finishes[route]
        rows.append(np.vstack([*times, np.diff(np.interp(times, path[:, 0], metres), axis=0)]))
        driven += float(metres[-1])
    columns = np.hstack(rows)
    laden = float(columns[4].sum())
    terms = Score(
        max(driven - laden, 0.0), float(finishes.max(initial=0.0)), float(costs.priority @ finishes)
    )
    listed = {robot.id: path.tolist() for robot, path in zip(costs.robots, paths, strict=True)}
    return replace(
        _plan(costs, routes, list(columns), terms, laden, weights), paths=listed, clearance=clearance
    )


def with_bound(plan: Plan, lower_bound: float, least_lateness: float = 0.0) -> Plan:
    """The plan is optimal if it meets both bounds."""
    met = bool(lower_bound >= plan.objective * (1 - TOLERANCE))
    gap = 0.0 if met else float((plan.objective - lower_bound) / plan.objective)
    optimal = met and plan.lateness <= least_lateness * (1 + 1e-9)
    return replace(plan, lower_bound=float(min(lower_bound, plan.objective)), gap=gap, optimal=optimal)


def _plan(
    costs: Costs, routes: Routes, columns: Sequence[Floats], terms: Score, laden: float, weights: Weights
) -> Plan:
    """`columns` are the visits' fields, route after route."""
    order = _flatten(routes)[0]
    ids, late = [costs.tasks[task].id for task in order.tolist()], overrun(columns[2], costs.deadline[order])
    visits = map(Visit._make, zip(ids, *(column.tolist() for column in columns), strict=True))
    schedule = {robot.id: list(islice(visits, len(r))) for robot, r in zip(costs.robots, routes, strict=True)}
    return Plan(
        routes={robot: [visit.task for visit in route] for robot, route in schedule.items()},
        unassigned=dict(costs.unassigned),
        travel=terms.travel,
        sum_of_cost=terms.travel + laden,
        makespan=terms.makespan,
        delay=terms.delay,
        objective=weights.of(terms),
        lower_bound=0.0,
        gap=1.0,
        optimal=False,
        solver="",
        solve_time=0.0,
        schedule=schedule,
        names=costs.names,
        lateness=float(costs.priority[order] @ late),
        late={ids[i]: float(late[i]) for i in np.flatnonzero(late).tolist()},
    )


def evaluate(problem: Problem, routes: Mapping[str, Sequence[str]], weights: Weights | None = None) -> Plan:
    """Check and price routes from anywhere, given as robot id -> task ids.

    Raises InputError unless each task that some robot may take stands once, with a robot that may take it.
    Batteries are left out of account.
    """
    costs = Costs.of(problem)
    index = {task.id: i for i, task in enumerate(costs.tasks)}
    for robot in routes.keys() - {robot.id for robot in costs.robots}:
        raise InputError(f"the routes name robot {robot!r}, which is not in the problem")
    for task in chain.from_iterable(routes.values()):
        if task not in index:
            cause = costs.unassigned.get(task, "it is not in the problem")
            raise InputError(f"task {task!r} cannot be in a route: {cause}")
    indices = [[index[task] for task in routes.get(robot.id, ())] for robot in costs.robots]
    return make_plan(costs, indices, weights or Weights.default(problem.robots))


def _flatten(routes: Routes) -> tuple[Ints, Ints]:
    task = np.fromiter(chain.from_iterable(routes), dtype=np.int64)
    return task, np.repeat(np.arange(len(routes)), np.array([len(route) for route in routes], dtype=np.int64))


def _check(costs: Costs, routes: Routes) -> None:
    task, robot = _flatten(routes)
    counts = np.bincount(task, minlength=costs.n)
    for t in np.flatnonzero(counts != 1).tolist():
        raise InputError(f"task {costs.tasks[t].id!r} is in the routes {counts[t]} times, not once")
    for i in np.flatnonzero(~costs.fits[costs.robot_class[robot], costs.task_class[task]]):
        raise InputError(f"robot {costs.robots[robot[i]].id!r} may not take task {costs.tasks[task[i]].id!r}")


def _timing(costs: Costs, routes: Routes) -> _Timing:
    task, robot = _flatten(routes)
    first = np.diff(robot, prepend=-1) != 0
    previous = np.where(first, costs.n + robot, np.roll(task, 1))
    travel = costs.legs(previous, task)
    duration = (travel + costs.own[task]) / costs.speed[robot] + costs.handling[task]
    finish = costs.ready[robot] + _along_routes(np.add, duration, first)
    pickup = finish - duration + travel / costs.speed[robot]
    if costs.not_before.any():
        waited = _along_routes(np.maximum, np.maximum(costs.not_before[task] - pickup, 0.0), first)
        pickup, finish = np.maximum(pickup + waited, costs.not_before[task]), finish + waited
    return _Timing(task, robot, travel, pickup, finish)


def _along_routes(operation: np.ufunc, values: Floats, first: Bools) -> Floats:
    """Accumulated route by route, so that rounding in one robot's times never reaches another's."""
    starts, values = np.flatnonzero(first), values.copy()
    for start, end in zip(starts.tolist(), [*starts[1:].tolist(), len(values)], strict=False):
        if end > start + 1:
            operation.accumulate(values[start:end], out=values[start:end])
    return values


def _score(costs: Costs, timing: _Timing) -> Score:
    delay = (costs.priority[timing.task] * timing.finish).sum()
    return Score(float(timing.travel.sum()), float(timing.finish.max(initial=0.0)), float(delay))
