"""A solve with traffic: routes and their bound first, then paths, which may move tasks again."""

import logging
import math
import time
from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from opmatsp_ros.clock import Deadline
from opmatsp_ros.compiled import announce_compilation
from opmatsp_ros.errors import NoPathsError
from opmatsp_ros.floor.grid.floor import MapFloor
from opmatsp_ros.floor.grid.occupancy import Grid
from opmatsp_ros.floor.open import OpenFloor
from opmatsp_ros.model import Costs, Kind, Plan, Problem, Robot, Task, Weights
from opmatsp_ros.model.scorer import with_bound
from opmatsp_ros.solvers import with_batteries
from opmatsp_ros.solvers.pipeline import allocate, bounded, routes_in, weights_of
from opmatsp_ros.solvers.registry import OURS
from opmatsp_ros.solvers.settings import Settings
from opmatsp_ros.traffic.checker.batteries import battery_faults
from opmatsp_ros.traffic.planner import TrafficPlanner
from opmatsp_ros.traffic.planning.effort import Effort
from opmatsp_ros.traffic.planning.goal import Goal
from opmatsp_ros.traffic.starts import check_starts, robots_on_the_floor

_FOR_ROUTES = 0.15
"""The share of the time that goes into routes, but at least the next many seconds, up to a third."""
_LEAST_FOR_ROUTES = 0.3
_FOR_FIXED_ROUTES = 0.6
_UNLIMITED = 1.0
"""Seconds for the paths after a solver that runs to its own end."""
_MARGINS = 0.06, 0.2, 0.5, 1.0
"""By how much traffic is taken to lengthen each drive for deadlines and batteries, attempt by attempt."""
_COMPILING = "compiling the traffic planner once for this install; this takes up to half a minute"


def run(problem: Problem, settings: Settings, on_plan: Callable[[Plan], None] | None) -> Plan:
    started = time.monotonic()
    costs = Costs.of(problem)
    if problem.has_batteries or costs.is_timed:
        return replace(
            _with_margins(problem, costs, settings, started), solve_time=time.monotonic() - started
        )
    planner = TrafficPlanner(costs, problem.kept_clearance, settings.cores)
    free = allocate(costs, _of_routes(settings, settings.seconds), None, time.monotonic())

    def finished(plan: Plan) -> Plan:
        return with_bound(
            replace(plan, solver=free.solver, solve_time=time.monotonic() - started), free.lower_bound
        )

    weights, fewest = weights_of(costs, settings), int(settings.use_every_robot)
    goal = Goal(weights, settings.solver in OURS, fewest, free.lower_bound)
    offer = (lambda plan: on_plan(finished(plan))) if on_plan else None
    return finished(
        planner.plan(routes_in(free, costs), goal, _effort(settings, started + settings.seconds), offer)
    )


def _with_margins(problem: Problem, costs: Costs, settings: Settings, started: float) -> Plan:
    """The paths keep the routes as they are, so those allow for traffic: more, if that was not enough."""
    check_starts(costs.of_robots(robots_on_the_floor(costs)), problem.kept_clearance)
    end, plans, fault = started + settings.seconds, [], ""
    for margin in _MARGINS:
        now = time.monotonic()
        seconds = max(end - now, 0.1) * (0.6 if margin < _MARGINS[-1] else 1.0)
        routed = _route(problem, _of_routes(settings, seconds, _FOR_FIXED_ROUTES), margin)
        planner = TrafficPlanner(routed.costs, problem.kept_clearance, settings.cores)
        goal = Goal(weights_of(costs, settings), moves_tasks=False)
        plan = replace(
            planner.plan(routed.routes, goal, _effort(settings, now + seconds)), solver=routed.free.solver
        )
        if problem.has_batteries:
            plan = with_batteries.with_charges(plan, routed.costs)
            if fault := next(battery_faults(problem, plan), ""):
                continue
        plans.append(routed.doubted(bounded(plan, routed.real, settings)))
        if not plan.lateness or routed.free.lateness or Deadline(end - 0.1).passed():
            break
    if not plans:
        raise NoPathsError(
            f"traffic drains more than was allowed for: {fault}; add chargers, or use fewer robots"
        )
    return min(plans, key=lambda plan: (len(plan.unassigned), plan.lateness, plan.objective))


def _route(problem: Problem, settings: Settings, margin: float) -> with_batteries.Routed:
    slowed = replace(problem, robots=[replace(r, speed=r.speed / (1 + margin)) for r in problem.robots])
    settings = replace(
        settings, weights=settings.weights or Weights.default(problem.robots) if problem.robots else None
    )
    if problem.has_batteries:
        routed = with_batteries.route(slowed, settings, time.monotonic(), margin)
    else:
        costs = Costs.of(slowed)
        free = allocate(costs, settings, None, time.monotonic())
        routed = with_batteries.Routed(costs, routes_in(free, costs), costs, free)
    speed = np.array([robot.speed for robot in problem.robots])
    costs, real = (replace(each, robots=problem.robots, speed=speed) for each in (routed.costs, routed.real))
    return routed._replace(costs=costs, real=real)


def _of_routes(settings: Settings, limit: float, share: float = _FOR_ROUTES) -> Settings:
    if limit == math.inf:
        return settings
    ours = max(share * limit, min(_LEAST_FOR_ROUTES, limit / 3))
    return replace(settings, time_limit=ours if settings.solver in OURS else 0.7 * limit)


def _effort(settings: Settings, deadline: float) -> Effort:
    if deadline == math.inf and not settings.iterations:
        deadline = time.monotonic() + _UNLIMITED
    return Effort(deadline, settings.iterations, settings.cores, settings.seed)


@cache
def warm_up() -> None:
    """Two robots that must pass each other, on a map of fine cells and on a lattice."""
    robots = [Robot("a", (0, 1)), Robot("b", (4, 1))]
    tasks = [Task(robot.id, Kind.MOVE, robot.position, target=(4 - robot.position[0], 1)) for robot in robots]
    with announce_compilation(lambda: logging.getLogger("opmatsp_ros").warning(_COMPILING)):
        for floor in MapFloor(Grid(np.zeros((8, 20), np.bool_), 0.25)), OpenFloor():
            costs = Costs.of(Problem(robots, tasks, floor))
            TrafficPlanner(costs, 0.7).rehearse([[0], [1]], Goal(weights_of(costs, Settings()), True))
