"""Which robots may still be turned from their task, and whether a plan gains enough by that."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from opmatsp_ros.dispatch.state import State
from opmatsp_ros.dispatch.tasks.entry import Entry
from opmatsp_ros.dispatch.values import Request
from opmatsp_ros.errors import InputError
from opmatsp_ros.model import Plan, evaluate
from opmatsp_ros.model.scorer import with_bound

NEARLY_THERE = 1.0
"""Seconds from its pod, within which a robot would lift it before any plan came."""
LEAST_GAIN = 0.5
"""Seconds of driving that each diversion must save. It keeps robots from dithering."""


def candidates(state: State) -> dict[str, Entry]:
    """The robots that are on their way to the pod of their only task, and those tasks."""
    found = {}
    for record in state.fleet.available() if state.settings.divert and state.settings.replan else ():
        if record.battery and record.battery.is_scarce:
            continue
        if len(record.work) == 1 and record.work[0].commitment.may_be_diverted and record.robot:
            task = record.work[0].task
            if math.dist(record.robot.position, task.pod) > NEARLY_THERE * record.robot.speed:
                found[record.id] = state.ledger.open[task.id]
    return found


def worthwhile(request: Request, plan: Plan, held: Mapping[str, Entry]) -> Plan:
    """The plan; or else, if it gains too little, one like it in which each robot keeps what it holds."""
    turned = {
        robot: entry.task.id for robot, entry in held.items() if _first(plan.routes[robot]) != entry.task.id
    }
    if not turned:
        return plan
    tasks = [task for task in request.problem.tasks if task.id not in plan.unassigned]
    problem, weights = replace(request.problem, tasks=tasks, exclusions={}), request.weights
    speed = sum(robot.speed for robot in problem.robots) / len(problem.robots)
    priority = sum(task.priority for task in problem.tasks) / len(problem.tasks)
    price = weights.travel * speed + weights.makespan / len(problem.robots) + weights.delay * priority
    try:
        kept = evaluate(problem, _undiverted(plan.routes, turned), weights)
    except InputError:  # A route does not suit the robot that it would go back to.
        return plan
    is_later = kept.lateness > plan.lateness + LEAST_GAIN
    if is_later or kept.objective - plan.objective > LEAST_GAIN * price * len(turned):
        return plan
    return with_bound(
        replace(kept, unassigned=plan.unassigned, solver=plan.solver, solve_time=plan.solve_time),
        plan.lower_bound,
    )


def _first(route: Sequence[str]) -> str:
    return route[0] if route else ""


def _undiverted(planned: Mapping[str, Sequence[str]], turned: Mapping[str, str]) -> dict[str, list[str]]:
    """A task goes back with all that is planned after it, in exchange for its robot's route."""
    routes = {robot: list(route) for robot, route in planned.items()}
    for robot, task in turned.items():
        other = next((other for other, route in routes.items() if task in route), None)
        if other is None:
            continue
        place = routes[other].index(task)
        if other == robot:
            routes[robot].insert(0, routes[robot].pop(place))
        else:
            routes[robot], routes[other] = routes[other][place:], routes[other][:place] + routes[robot]
    return routes
