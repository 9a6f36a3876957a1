"""A solve with batteries: routes and their bound first, then stops to charge, which may move tasks again."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from opmatsp_ros.compiled import announce_compilation
from opmatsp_ros.errors import SolverRefusedError
from opmatsp_ros.floor.locations import name_of
from opmatsp_ros.model import (
    Charge,
    Costs,
    Kind,
    Location,
    Plan,
    Problem,
    Robot,
    Routes,
    Task,
    Trip,
    Visit,
    make_plan,
)
from opmatsp_ros.solvers.charging.stops import Charged, plan_stops
from opmatsp_ros.solvers.charging.supply import Supply
from opmatsp_ros.solvers.common.job import Job
from opmatsp_ros.solvers.pipeline import allocate, bounded, notice_compiling, routes_in, weights_of
from opmatsp_ros.solvers.registry import OURS
from opmatsp_ros.solvers.settings import Settings
from opmatsp_ros.traffic.free_paths import paths_of

_FOR_ROUTES = 0.5
"""The share of the time that goes into routes, if a robot is likely to need a charge; else the next."""
_FOR_ROUTES_ALONE = 0.9


class Routed(NamedTuple):
    """Routes in which each stop to charge is a task, after the real ones."""

    costs: Costs
    routes: Routes
    real: Costs
    """Without those stops."""
    free: Plan
    """The plan that knew nothing of batteries."""

    def doubted(self, plan: Plan) -> Plan:
        """Nothing proves that the tasks which were skipped for want of charge had to be."""
        return plan if plan.unassigned == self.free.unassigned else replace(plan, optimal=False)


def run(problem: Problem, settings: Settings, on_plan: Callable[[Plan], None] | None) -> Plan:
    """`on_plan` hears of nothing, as no plan is valid before the last."""
    started = time.monotonic()
    routed = route(problem, settings, started)
    plan = make_plan(
        routed.costs, routed.routes, weights_of(routed.real, settings), solver=routed.free.solver
    )
    if settings.paths:
        plan = replace(plan, paths=paths_of(routed.costs, plan))
    plan, free = with_charges(plan, routed.costs), routed.free
    holds = plan.unassigned == free.unassigned and plan.lateness <= free.lateness
    plan = bounded(plan, routed.real, settings, free.lower_bound if holds else None)
    return replace(routed.doubted(plan), solve_time=time.monotonic() - started)


def route(problem: Problem, settings: Settings, started: float, margin: float = 0.0) -> Routed:
    """With a `margin`, each metre is taken to drain that share more."""
    if settings.pareto:
        raise SolverRefusedError("pareto does not work with batteries; solve with several weights instead")
    costs = Costs.of(problem)
    supply = Supply.of(costs, problem.chargers, problem.reserve, margin)
    beyond = _beyond_range(problem, costs, supply)
    if beyond:
        costs = _without(problem, costs, beyond)
        supply = Supply.of(costs, problem.chargers, problem.reserve, margin)
    limit, of_routes = settings.seconds, settings
    if limit < math.inf:
        is_ample = 2 * costs.own.sum() < costs.m * supply.level.min(initial=np.inf)
        share = _FOR_ROUTES_ALONE if is_ample or settings.solver not in OURS else _FOR_ROUTES
        of_routes = replace(settings, time_limit=share * limit)
    free = allocate(costs, of_routes, None, started)
    if not costs.n:
        return Routed(costs, [[] for _ in costs.robots], costs, free)
    job = Job(costs, weights_of(costs, settings), settings, started + 0.98 * limit - 1e-5 * costs.n)
    charged = plan_stops(job, supply, routes_in(free, costs))
    short = {
        costs.tasks[t].id: _shortfall(problem, float(costs.own[t] + supply.home[t])) for t in charged.skipped
    }
    real = _without(problem, costs, short) if short else costs
    return Routed(*_with_trips(problem, costs, real, charged), real, free)


def with_charges(plan: Plan, costs: Costs) -> Plan:
    """A plan of `Routed.costs`, in which the stops to charge are tasks no more."""
    trips = {task.id: task for task in costs.tasks if isinstance(task, Trip)}
    charges, schedule = [], dict[str, list[Visit]]()
    for robot, visits in plan.schedule.items():
        schedule[robot], driven = [], 0.0
        for visit in visits:
            if trip := trips.get(visit.task):
                charges.append(
                    Charge(robot, name_of(trip.pod), visit.finish - trip.handling_time, visit.finish)
                )
                driven += visit.travel + visit.own_cost
            else:
                schedule[robot].append(visit._replace(travel=visit.travel + driven))
                driven = 0.0
    routes = {robot: [visit.task for visit in visits] for robot, visits in schedule.items()}
    return replace(plan, routes=routes, schedule=schedule, charges=sorted(charges, key=lambda c: c.start))


@cache
def warm_up() -> None:
    robots = [Robot("a", (0, 0), battery=0.2, range=20, charge_time=5)]
    tasks = [Task(f"t{i}", Kind.MOVE, (i, 1), target=(2, i)) for i in range(3)]
    problem = Problem(robots, tasks, locations=[Location("c", (1, 0), "charger")])
    with announce_compilation(notice_compiling):
        run(problem, Settings("sta", iterations=10), None)


def _beyond_range(problem: Problem, costs: Costs, supply: Supply) -> dict[str, str]:
    """The tasks that no robot could do, from a charger or from where it is, and why."""
    if not costs.n:
        return {}
    most = np.zeros(len(costs.fits))
    np.maximum.at(most, costs.robot_class, supply.capacity if problem.chargers else supply.level)
    most = np.where(costs.fits, most[:, None], 0.0).max(axis=0)[costs.task_class]
    need, reasons = costs.own + supply.home, {}
    there = supply.from_charger.min(axis=0, initial=np.inf)
    for t in np.flatnonzero(need + np.where(there < np.inf, there, 0.0) > most).tolist():
        legs = costs.legs(costs.n + np.arange(costs.m), np.full(costs.m, t))
        if not (costs.fits[costs.robot_class, costs.task_class[t]] & (legs + need[t] <= supply.level)).any():
            reasons[costs.tasks[t].id] = (
                f"it takes {need[t] + there[t]:,.0f} m from a charger and back to one, and a full battery "
                f"lasts {most[t]:,.0f} m above the reserve"
                if there[t] < np.inf
                else _shortfall(problem, float(need[t]))
            )
    return reasons


def _shortfall(problem: Problem, metres: float) -> str:
    remedy = "none can get to a charger and back" if problem.chargers else "no location has the role charger"
    return f"no robot has the charge left to get there and drive its {metres:,.0f} m, and {remedy}"


def _without(problem: Problem, costs: Costs, reasons: dict[str, str]) -> Costs:
    kept = Costs.of(replace(problem, tasks=[task for task in costs.tasks if task.id not in reasons]))
    return replace(kept, unassigned=costs.unassigned | reasons | kept.unassigned, names=costs.names)


def _with_trips(problem: Problem, costs: Costs, real: Costs, charged: Charged) -> tuple[Costs, Routes]:
    index = {task.id: i for i, task in enumerate(real.tasks)}
    prefix = "+" * (max(map(len, index), default=0) + 1)  # No task has so long an id.
    trips, before = [], dict[int, list[int]]()
    for number, stop in enumerate(charged.stops):
        trip = Trip.to(
            f"{prefix}{number}", problem.chargers[stop.charger], "charge", stop.finish - stop.start
        )
        trips.append(replace(trip, not_before=stop.start))
        before.setdefault(stop.task, []).append(real.n + number)
    routes = [
        [each for task in route for each in (*before.get(task, ()), index[costs.tasks[task].id])]
        for route in charged.routes
    ]
    return real.with_trips(trips), routes
