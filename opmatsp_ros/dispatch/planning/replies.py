"""From the solvers' replies to the routes that robots are given. No reply is trusted."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from opmatsp_ros.dispatch.tasks.coverage import within_reach
from opmatsp_ros.dispatch.values import Reply, Request
from opmatsp_ros.errors import InputError
from opmatsp_ros.floor.base import points
from opmatsp_ros.model import Plan, Problem, evaluate


def best_plan(request: Request, replies: Sequence[Reply]) -> tuple[Plan | None, list[str]]:
    """The best valid reply, priced here, and what is wrong with each invalid one.

    Exclusions are only preferences here, and a solver may not know of them. Its reply then comes last.
    """
    plans, faults = _priced(request.problem, request, replies)
    if not plans and request.problem.exclusions:
        plans, faults = _priced(replace(request.problem, exclusions={}), request, replies)
    return min(plans, key=lambda plan: (plan.lateness, plan.objective), default=None), faults


def _priced(problem: Problem, request: Request, replies: Sequence[Reply]) -> tuple[list[Plan], list[str]]:
    plans, faults = [], []
    for reply in replies:
        try:
            plan = evaluate(problem, reply.routes, request.weights)
        except InputError as error:
            faults.append(f"a solver's reply was invalid: {error}")
            continue
        gap = reply.gap if 0 <= reply.gap <= 1 else 1.0
        claims = {
            "gap": gap,
            "lower_bound": plan.objective * (1 - gap),
            "optimal": gap == 0 and not plan.lateness,
        }
        plans.append(replace(plan, solver=reply.solver, solve_time=reply.solve_time, **claims))  # type: ignore[arg-type]
    return plans, faults


def use_idle_robots(
    problem: Problem, plan: Plan, idle: Collection[str], least_gain: float
) -> dict[str, list[str]]:
    """The plan's routes, but an idle robot takes over a task that it finishes `least_gain` s sooner.

    Saving travel can leave robots idle while a distant cluster of tasks waits for the one that is there.
    """
    routes = {robot: list(route) for robot, route in plan.routes.items()}
    spare = [robot for robot in problem.robots if robot.id in idle and not routes[robot.id]]
    late = [(robot, v) for robot, visits in plan.schedule.items() for v in visits if v.start > least_gain]
    if not spare or not late:
        return routes
    by_id = {task.id: task for task in problem.tasks}
    tasks = [by_id[visit.task] for _, visit in late]
    legs = problem.floor.table(points(robot.position for robot in spare), points(task.pod for task in tasks))
    speeds = np.array([robot.speed for robot in spare])[:, None]
    # A slow robot must also make up for carrying the pod more slowly.
    own = np.array([visit.own_cost for _, visit in late])
    finish = np.array(
        [visit.finish - task.handling_time for (_, visit), task in zip(late, tasks, strict=True)]
    )
    sooner = finish - np.maximum(legs / speeds, [task.not_before for task in tasks]) - own / speeds
    gain = np.where(within_reach(problem.floor, spare, tasks), sooner, -np.inf)
    for column, task in enumerate(tasks):
        if task.needs or task.id in problem.exclusions:
            gain[[not problem.allows(robot, task) for robot in spare], column] = -np.inf
    while gain.max() > least_gain:
        row, column = map(int, np.unravel_index(gain.argmax(), gain.shape))
        routes[late[column][0]].remove(tasks[column].id)
        routes[spare[row].id].append(tasks[column].id)
        gain[row, :] = gain[:, column] = -np.inf
    return routes
