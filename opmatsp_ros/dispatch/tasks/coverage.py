"""Which tasks can be done at all, which by the robots at hand, and how long they are."""

from collections.abc import Sequence

import numpy as np

from opmatsp_ros.floor import reach
from opmatsp_ros.floor.base import Bools, Floats, Floor, points
from opmatsp_ros.model import Costs, Kind, Problem, Robot, Task, costs

Group = tuple[int, frozenset[str]]
"""A task's region and needs: tasks of one group may be taken by the same robots."""


def groups(floor: Floor, tasks: Sequence[Task]) -> list[Group]:
    """The region is -1 for a task that no robot could ever do."""
    regions = reach.task_regions(floor, *_arrays(tasks)).tolist()
    return list(zip(regions, (frozenset(task.needs) for task in tasks), strict=True))


def legs_to(problem: Problem, robots: Sequence[Robot], tasks: Sequence[Task]) -> Floats:
    """Each robot's (row) metres to each pod (column), or infinity if it cannot or may not do that task."""
    legs = problem.floor.table(points(robot.position for robot in robots), points(task.pod for task in tasks))
    is_able = within_reach(problem.floor, robots, tasks)
    for column, task in enumerate(tasks):
        if task.needs or task.id in problem.exclusions:
            is_able[:, column] &= [problem.allows(robot, task) for robot in robots]
    return np.where(is_able, legs, np.inf)


def own_costs(floor: Floor, tasks: Sequence[Task]) -> list[float]:
    return list(costs.own_costs(floor, *_arrays(tasks)).tolist()) if tasks else []


def within_reach(floor: Floor, robots: Sequence[Robot], tasks: Sequence[Task]) -> Bools:
    """Which robot (row) can do which task (column) and not be trapped, whatever it is capable of."""
    at, regions = (
        floor.regions(points(robot.position for robot in robots)),
        reach.task_regions(floor, *_arrays(tasks)),
    )
    reached: Bools = ((at[:, None] == regions) | (reach.onward(floor, at)[:, None] == regions)) & (
        regions >= 0
    )
    return reached


def reasons(floor: Floor, robots: Sequence[Robot], tasks: Sequence[Task]) -> dict[str, str]:
    """Why these robots may take none of these tasks, in the words that a plan uses."""
    return Costs.of(Problem(robots, tasks, floor)).unassigned if tasks else {}


class Coverage:
    """Answers, once for each group, which of some robots may take its tasks."""

    def __init__(self, floor: Floor, robots: Sequence[Robot]) -> None:
        regions = floor.regions(points(robot.position for robot in robots))
        self._classes: dict[tuple[int, frozenset[str]], list[str]] = {}
        for robot, at, onward in zip(
            robots, regions.tolist(), reach.onward(floor, regions).tolist(), strict=True
        ):
            for region in (at,) if at == onward else (at, onward):
                if region >= 0:
                    self._classes.setdefault((region, frozenset(robot.capabilities)), []).append(robot.id)
        self._takers: dict[Group, list[str]] = {}

    def takers(self, group: Group) -> list[str]:
        if group not in self._takers:
            fitting = (
                ids for (at, has), ids in self._classes.items() if at == group[0] and has.issuperset(group[1])
            )
            self._takers[group] = [robot for ids in fitting for robot in ids]
        return self._takers[group]


def _arrays(tasks: Sequence[Task]) -> tuple[Floats, Floats, Bools]:
    moves = np.array([task.kind is Kind.MOVE for task in tasks], np.bool_)
    return points(task.pod for task in tasks), points(task.destination for task in tasks), moves
