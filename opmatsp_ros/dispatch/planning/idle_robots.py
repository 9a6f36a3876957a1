"""Gives work to robots that a plan leaves idle while tasks wait.

Saving travel can leave robots idle while a distant cluster of tasks waits for the one that is there. And a
plan knows only the present tasks, none of which may be worth a long drive, though the stream to come is.
"""

from collections.abc import Collection, Sequence

import numpy as np

from opmatsp_ros.dispatch.tasks.coverage import legs_to
from opmatsp_ros.floor.base import Floats
from opmatsp_ros.model import Plan, Problem, Robot, Task
from opmatsp_ros.model.plan import Visit


class IdleRobots:
    """A far robot is called in once tasks have waited, in all, as long as that will delay one of them."""

    def __init__(self) -> None:
        self.called_in: set[str] = set()
        """The tasks for which one was. It is not to be diverted from them."""
        self._waited, self._waiting, self._since = 0.0, 0, 0.0

    def routes(
        self, problem: Problem, plan: Plan, idle: Collection[str], least_gain: float, now: float
    ) -> dict[str, list[str]]:
        """The plan's, but an idle robot also takes over a task that it finishes `least_gain` s sooner."""
        routes = {robot: list(route) for robot, route in plan.routes.items()}
        spare = [robot for robot in problem.robots if robot.id in idle and not routes[robot.id]]
        late = [(robot, v) for robot, visits in plan.schedule.items() for v in visits if v.start > least_gain]
        self._waited = self._waited + self._waiting * (now - self._since) if spare else 0.0
        self._waiting, self._since = 0, now
        if not spare or not late:
            return routes
        by_id = {task.id: task for task in problem.tasks}
        tasks, visits = [by_id[visit.task] for _, visit in late], [visit for _, visit in late]
        finishes = _finishes(problem, spare, tasks, visits)
        planned = np.array([visit.finish for visit in visits])
        gain = planned - finishes - least_gain

        def take_over() -> str:
            row, column = map(int, np.unravel_index(gain.argmax(), gain.shape))
            routes[late[column][0]].remove(tasks[column].id)
            routes[spare[row].id].append(tasks[column].id)
            gain[row, :] = gain[:, column] = -np.inf
            self._waited = 0.0
            return tasks[column].id

        while gain.max() > 0:
            take_over()
        gain[:, [task.not_before > 0 for task in tasks]] = -np.inf
        self._waiting = int((gain > -np.inf).any(axis=0).sum())
        deadlines = np.array([np.inf if task.deadline is None else task.deadline for task in tasks])
        gain[finishes > np.maximum(deadlines, planned)] = -np.inf
        if self._waited + gain.max() > 0:
            self.called_in.add(take_over())
        return routes


def _finishes(
    problem: Problem, robots: Sequence[Robot], tasks: Sequence[Task], visits: Sequence[Visit]
) -> Floats:
    """When each robot (row) would finish each task (column) if it set off now; infinite if it may not."""
    speeds = np.array([robot.speed for robot in robots])[:, None]
    pickups = np.maximum(legs_to(problem, robots, tasks) / speeds, [task.not_before for task in tasks])
    carried = pickups + [visit.own_cost for visit in visits] / speeds
    finishes: Floats = carried + [task.handling_time for task in tasks]
    return finishes
