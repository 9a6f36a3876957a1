"""What an engine has found so far: the best plan, and the subtours that Eq. 30 must forbid."""

from dataclasses import dataclass, field

import numpy as np

from opmatsp_ros.floor.base import Floats
from opmatsp_ros.model import Routes, score
from opmatsp_ros.solvers.common.job import Job
from opmatsp_ros.solvers.ilp.model import Model

Subtour = tuple[int, ...]
"""The tasks of a cycle that passes no depot, sorted."""


@dataclass
class Progress:
    job: Job
    routes: Routes
    subtours: dict[Subtour, None] = field(default_factory=dict)
    """An ordered set, so that a run repeats."""

    def consider(self, model: Model, columns: Floats) -> list[Subtour]:
        """Take a whole-numbered solution and return its subtours.

        Even with subtours it yields a plan, which matters when time runs out before a solution without any.
        """
        routes, cycles = _trace(model, columns)
        for robot, cycle in cycles:
            routes[robot] = self._splice(robot, routes[robot], cycle)
        if self.job.rank(routes) < self.job.rank(self.routes):
            self.routes = routes
            self.job.offer(routes, 0.0)
        found = [tuple(sorted(cycle)) for _, cycle in cycles]
        self.subtours.update(dict.fromkeys(found))
        return found

    def meets(self, model: Model, bound: float) -> bool:
        """Whether this bound on the model's objective proves the best plan."""
        return bound >= model.weights.of(score(self.job.costs, self.routes)) * (1 - 1e-9)

    def _splice(self, robot: int, route: list[int], cycle: list[int]) -> list[int]:
        """Open the cycle and put it into the route, both where that adds the least travel."""
        costs = self.job.costs
        before, lasts = [costs.n + robot, *route], np.roll(cycle, 1)
        added = costs.floor.table(costs.ends[before], costs.pods[cycle])
        added -= costs.floor.distances(costs.ends[lasts], costs.pods[cycle])
        added[:-1] += costs.floor.table(costs.ends[lasts], costs.pods[route]).T
        added[:-1] -= costs.floor.distances(costs.ends[before[:-1]], costs.pods[route])[:, None]
        place, first = divmod(int(added.argmin()), len(cycle))
        return route[:place] + cycle[first:] + cycle[:first] + route[place:]


def _trace(model: Model, columns: Floats) -> tuple[Routes, list[tuple[int, list[int]]]]:
    """The path from each depot, and each cycle with its robot."""
    arcs, depot = model.arcs, model.costs.n
    used = np.flatnonzero(columns[: len(arcs.robot)] > 0.5)
    successor = {(int(arcs.robot[arc]), int(arcs.tail[arc])): int(arcs.head[arc]) for arc in used}

    def follow(robot: int, node: int) -> list[int]:
        nodes = []
        while (robot, node) in successor:
            nodes.append(node)
            node = successor.pop((robot, node))
        return nodes

    routes = [follow(robot, depot)[1:] for robot in range(model.costs.m)]
    cycles = []
    while successor:
        robot, task = next(iter(successor))
        cycles.append((robot, follow(robot, task)))
    return routes, cycles
