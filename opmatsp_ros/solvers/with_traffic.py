"""A solve with traffic: routes and their bound first, then paths, which may move tasks again."""

import logging
import math
import time
from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from opmatsp_ros.compiled import announce_compilation
from opmatsp_ros.floor.grid.floor import MapFloor
from opmatsp_ros.floor.grid.occupancy import Grid
from opmatsp_ros.floor.open import OpenFloor
from opmatsp_ros.model import Costs, Kind, Plan, Problem, Robot, Task
from opmatsp_ros.model.scorer import with_bound
from opmatsp_ros.solvers.pipeline import allocate, weights_of
from opmatsp_ros.solvers.settings import Settings
from opmatsp_ros.traffic.planner import TrafficPlanner
from opmatsp_ros.traffic.planning.effort import Effort
from opmatsp_ros.traffic.planning.goal import Goal

_FOR_ROUTES = 0.15
"""The share of the time that goes into routes, but at least the next many seconds, up to a third."""
_LEAST_FOR_ROUTES = 0.3
_UNLIMITED = 1.0
"""Seconds for the paths after a solver that runs to its own end."""
_OURS = ("auto", "search", "exact")
"""Any other solver's routes are kept as they are, so that it can be compared."""
_COMPILING = "compiling the traffic planner once for this install; this takes up to half a minute"


def run(problem: Problem, settings: Settings, on_plan: Callable[[Plan], None] | None) -> Plan:
    started = time.monotonic()
    costs = Costs.of(problem)
    planner, ours = TrafficPlanner(costs, problem.kept_clearance, settings.cores), settings.solver in _OURS
    limit, of_routes = settings.seconds, settings
    if limit < math.inf:
        share = max(_FOR_ROUTES * limit, min(_LEAST_FOR_ROUTES, limit / 3)) if ours else 0.7 * limit
        of_routes = replace(settings, time_limit=share)
    free = allocate(costs, of_routes, None, time.monotonic())

    def finished(plan: Plan) -> Plan:
        return with_bound(
            replace(plan, solver=free.solver, solve_time=time.monotonic() - started), free.lower_bound
        )

    deadline = started + limit if limit < math.inf or settings.iterations else time.monotonic() + _UNLIMITED
    index = {task.id: i for i, task in enumerate(costs.tasks)}
    routes = [[index[task] for task in free.routes[robot.id]] for robot in costs.robots]
    goal = Goal(weights_of(costs, settings), ours, int(settings.use_every_robot), free.lower_bound)
    effort = Effort(deadline, settings.iterations, settings.cores, settings.seed)
    return finished(
        planner.plan(routes, goal, effort, (lambda plan: on_plan(finished(plan))) if on_plan else None)
    )


@cache
def warm_up() -> None:
    """Two robots that must pass each other, on a map of fine cells and on a lattice."""
    robots = [Robot("a", (0, 1)), Robot("b", (4, 1))]
    tasks = [Task(robot.id, Kind.MOVE, robot.position, target=(4 - robot.position[0], 1)) for robot in robots]
    with announce_compilation(lambda: logging.getLogger("opmatsp_ros").warning(_COMPILING)):
        for floor in MapFloor(Grid(np.zeros((8, 20), np.bool_), 0.25)), OpenFloor():
            costs = Costs.of(Problem(robots, tasks, floor))
            TrafficPlanner(costs, 0.7).rehearse([[0], [1]], Goal(weights_of(costs, Settings()), True))
