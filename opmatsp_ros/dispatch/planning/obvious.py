"""The plan for a single new task, where no solver could find a better one."""

import numpy as np

from opmatsp_ros.dispatch.tasks.coverage import legs_to, own_costs
from opmatsp_ros.dispatch.values import Reply, Request
from opmatsp_ros.solvers.registry import OURS


def obvious_reply(request: Request, new: str, idle: set[str]) -> Reply | None:
    """If an idle robot is the cheapest of all for it. The request's other tasks are held, and stay so.

    A robot that holds one counts as free, so that the task is not taken from under a better placed one.
    """
    problem, weights = request.problem, request.weights
    task = next((task for task in problem.tasks if task.id == new), None)
    if task is None or task.not_before or weights.makespan or request.solver not in OURS:
        return None
    floor, robots = problem.floor, problem.robots
    legs = legs_to(problem, robots, [task])[:, 0]
    is_able = legs < np.inf
    legs = np.where(is_able, legs, 0.0)
    finishes = (legs + own_costs(floor, [task])) / [r.speed for r in robots] + [r.ready_in for r in robots]
    costs = np.where(is_able, weights.travel * legs + weights.delay * task.priority * finishes, np.inf)
    best = int(np.lexsort((finishes, costs))[0])
    is_late = task.deadline is not None and finishes[best] + task.handling_time > task.deadline
    if robots[best].id not in idle or not is_able[best] or is_late:
        return None
    held = {robot: [t for t in route if t != new] for robot, route in request.initial_routes.items()}
    return Reply(held | {robots[best].id: [new]}, "search")
