"""Puts a task first that has been passed over for too long, where the objective would never do that."""

from collections import deque
from collections.abc import Collection, Mapping
from statistics import median

import numpy as np

from opmatsp_ros.dispatch.tasks.coverage import legs_to
from opmatsp_ros.dispatch.tasks.entry import Entry
from opmatsp_ros.model import Problem

TYPICAL_TASKS, USUAL_WAITS = 12.0, 4.0
"""A task is overdue once it has waited this many typical tasks, and this many usual waits more."""
_REMEMBERED = 50


class Overdue:
    """The usual wait is the median of the tasks that were committed last, so none in a wave is overdue."""

    def __init__(self) -> None:
        self.found: set[str] = set()
        """They stay overdue, however the usual wait grows."""
        self._waits: deque[float] = deque(maxlen=_REMEMBERED)

    def note_wait(self, seconds: float) -> None:
        self._waits.append(seconds)

    def among(self, waits: Mapping[str, float], typical: float) -> list[str]:
        """From task id -> seconds waited. The oldest first."""
        limit = TYPICAL_TASKS * typical + USUAL_WAITS * median(self._waits or [0.0])
        self.found.update(task for task in waits if waits[task] > limit)
        return sorted((task for task in waits if task in self.found), key=lambda task: -waits[task])


def waited(entry: Entry, now: float, moment: float) -> float:
    """Since it could first have been picked up. `now` is by the ledger's clock, `moment` by the caller's."""
    since_ready = moment - entry.task.not_before if entry.task.not_before else np.inf
    return float(max(min(now - entry.submitted, since_ready), 0.0))


def put_first(problem: Problem, routes: dict[str, list[str]], overdue: Collection[str]) -> None:
    """Each goes to the robot that gets to it soonest and has no other, behind any tasks with deadlines."""
    tasks, owners = {task.id: task for task in problem.tasks}, {t: r for r in routes for t in routes[r]}
    free = list(problem.robots)
    for task in (tasks[name] for name in overdue if name in owners):
        if not free:
            return
        legs = legs_to(problem, free, [task])[:, 0]
        arrivals = legs / [r.speed for r in free] + [r.ready_in for r in free]
        if arrivals.min() < np.inf:
            robot = free.pop(int(arrivals.argmin())).id
            routes[owners[task.id]].remove(task.id)
            due = [place for place, name in enumerate(routes[robot], 1) if tasks[name].deadline is not None]
            routes[robot].insert(max(due, default=0), task.id)
