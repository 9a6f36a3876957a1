"""Which tasks can be done at all, which by the robots at hand, and how long they are."""

from collections.abc import Sequence

import numpy as np

from opmatsp_ros.floor.base import Floor, points
from opmatsp_ros.model import Costs, Kind, Problem, Robot, Task, costs

Group = tuple[int, frozenset[str]]
"""A task's region and needs: tasks of one group may be taken by the same robots."""


def groups(floor: Floor, tasks: Sequence[Task]) -> list[Group]:
    """The region is -1 for a task that no robot could ever do."""
    pod, destination = (
        floor.regions(points(task.pod for task in tasks)),
        floor.regions(points(task.destination for task in tasks)),
    )
    regions = np.where(pod == destination, pod, -1).tolist()
    return list(zip(regions, (frozenset(task.needs) for task in tasks), strict=True))


def own_costs(floor: Floor, tasks: Sequence[Task]) -> list[float]:
    if not tasks:
        return []
    moves = np.array([task.kind is Kind.MOVE for task in tasks])
    pods, destinations = points(task.pod for task in tasks), points(task.destination for task in tasks)
    return list(costs.own_costs(floor, pods, destinations, moves).tolist())


def reasons(floor: Floor, robots: Sequence[Robot], tasks: Sequence[Task]) -> dict[str, str]:
    """Why these robots may take none of these tasks, in the words that a plan uses."""
    return Costs.of(Problem(robots, tasks, floor)).unassigned if tasks else {}


class Coverage:
    """Answers, once for each group, which of some robots may take its tasks."""

    def __init__(self, floor: Floor, robots: Sequence[Robot]) -> None:
        regions = floor.regions(points(robot.position for robot in robots)).tolist()
        self._classes: dict[tuple[int, frozenset[str]], list[str]] = {}
        for robot, region in zip(robots, regions, strict=True):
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
