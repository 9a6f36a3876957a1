"""A problem as arrays: what solvers and the scorer work on."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from opmatsp_ros.floor import reach
from opmatsp_ros.floor.base import Bools, Floats, Floor, Ints, points
from opmatsp_ros.model.eligibility import Eligibility
from opmatsp_ros.model.leg_table import LegTable, measure_legs
from opmatsp_ros.model.naming import names_in
from opmatsp_ros.model.problem import Problem, Robot, Task

Routes = list[list[int]]
"""For each robot, the indices of its tasks in order."""


@dataclass(frozen=True, eq=False)
class Costs:
    """The robots, and the n tasks that some robot may take.

    A *node* is a place to set off from: nodes 0 to n - 1 are the tasks' ends and node n + r is robot r. A
    *leg* is the empty drive from a node to a task's pod. Robots that may take the same tasks share a class,
    and so do tasks that the same robots may take; `fits[robot class, task class]` relates them.
    """

    floor: Floor
    robots: Sequence[Robot]
    tasks: Sequence[Task]
    unassigned: dict[str, str]
    names: dict[str, dict[str, str]]
    ends: Floats
    pods: Floats
    own: Floats
    handling: Floats
    priority: Floats
    not_before: Floats
    deadline: Floats
    """Infinite for none."""
    speed: Floats
    ready: Floats
    robot_class: Ints
    task_class: Ints
    fits: Bools

    @classmethod
    def of(cls, problem: Problem) -> "Costs":
        floor, robots = problem.floor, problem.robots
        eligible = Eligibility(problem)
        fits, task_class = eligible.fits, eligible.task_class
        keep = fits.sum(axis=0)[task_class] > 0
        tasks = [task for task, kept in zip(problem.tasks, keep.tolist(), strict=True) if kept]
        pods, destinations = eligible.pods[keep], eligible.destinations[keep]
        moves = eligible.moves[keep]
        used, task_class = np.unique(task_class[keep], return_inverse=True)
        return cls(
            floor=floor,
            robots=robots,
            tasks=tasks,
            unassigned=eligible.unassigned(),
            names={
                task.id: names_in(task)
                for task in problem.tasks
                if type(task.pod) is not tuple or type(task.destination) is not tuple
            },
            ends=np.concatenate([np.where(moves[:, None], destinations, pods), eligible.starts]),
            pods=pods,
            own=own_costs(floor, pods, destinations, moves),
            **_figures(tasks),
            speed=np.array([robot.speed for robot in robots], dtype=np.float64),
            ready=np.array([robot.ready_in for robot in robots], dtype=np.float64),
            robot_class=eligible.robot_class,
            task_class=task_class.astype(np.int64),
            fits=np.ascontiguousarray(fits[:, used]),
        )

    @property
    def n(self) -> int:
        """The number of tasks."""
        return len(self.tasks)

    @property
    def m(self) -> int:
        """The number of robots."""
        return len(self.robots)

    @cached_property
    def is_timed(self) -> bool:
        return any(task.is_timed for task in self.tasks)

    def of_robots(self, robots: Sequence[int]) -> "Costs":
        """With only these robots, which must include all that may take a task."""
        rows = np.array(robots, np.int64)
        return replace(
            self,
            robots=[self.robots[robot] for robot in robots],
            ends=np.concatenate([self.ends[: self.n], self.ends[self.n + rows]]),
            speed=self.speed[rows],
            ready=self.ready[rows],
            robot_class=self.robot_class[rows],
        )

    def with_trips(self, trips: Sequence[Task]) -> "Costs":
        """With these after its tasks. They carry nothing anywhere, and any robot may take them."""
        places, tasks = points(trip.pod for trip in trips), [*self.tasks, *trips]
        return replace(
            self,
            tasks=tasks,
            ends=np.concatenate([self.ends[: self.n], places, self.ends[self.n :]]),
            pods=np.concatenate([self.pods, places]),
            own=np.append(self.own, np.zeros(len(trips))),
            task_class=np.append(self.task_class, np.full(len(trips), self.fits.shape[1])),
            fits=np.column_stack([self.fits, np.ones(len(self.fits), np.bool_)]),
            **_figures(tasks),
        )

    def may_take(self, robot: int, task: int) -> bool:
        return bool(self.fits[self.robot_class[robot], self.task_class[task]])

    def allowed(self) -> Bools:
        """Which robot (row) may take which task (column)."""
        return self.fits[np.ix_(self.robot_class, self.task_class)]

    def leg_matrix(self) -> Floats:
        """Every leg, from node (row) to task (column). Dense, so only for problems of modest size."""
        return self.legs(np.arange(len(self.ends))[:, None], np.arange(self.n))

    def legs(self, nodes: Ints, tasks: Ints) -> Floats:
        """The legs between nodes and tasks, paired by numpy's broadcasting."""
        # Scoring one plan is no reason to measure every leg, but once that is done it is far quicker.
        # A table of codes is not exact enough for that.
        is_measured = "table" in vars(self) and not self.table.codes.size
        if self.floor.norm or (not is_measured and nodes.shape == tasks.shape):
            return self.floor.distances(self.ends[nodes], self.pods[tasks])
        return self.table.between(nodes, tasks)

    @cached_property
    def table(self) -> LegTable:
        """A leg that is a little short could cost a deadline or the reserve."""
        has_limits = self.is_timed or any(robot.battery is not None for robot in self.robots)
        return measure_legs(self.floor, self.ends, self.pods, must_be_exact=has_limits)

    @cached_property
    def shortcuts(self) -> Floats:
        """For each task, the fewest metres to its pod by way of another task, where that can beat a leg.

        It can only where a laden robot has lanes that an empty one has not. Otherwise these are infinite.
        """
        lanes = reach.one_way(self.floor)
        if not (lanes and lanes.laden_shortcuts):
            return np.full(self.n, np.inf)
        least, tasks = np.full(self.n, np.inf), np.arange(self.n)
        for task in tasks[:, None]:
            np.minimum(least, self.own[task] + self.table.between(task, tasks), out=least)
        return least


def _figures(tasks: Sequence[Task]) -> dict[str, Any]:
    return {
        "handling": np.array([task.handling_time for task in tasks], np.float64),
        "priority": np.array([task.priority for task in tasks], np.float64),
        "not_before": np.array([task.not_before for task in tasks], np.float64),
        "deadline": np.array([np.inf if t.deadline is None else t.deadline for t in tasks], np.float64),
    }


def own_costs(floor: Floor, pods: Floats, destinations: Floats, moves: Bools) -> Floats:
    """The metres that each pod is carried. The way back from a station need not be the way there."""
    laden = reach.ways(floor, laden=True)
    own = np.array(laden.distances(pods, destinations))
    if not moves.all():
        own[~moves] += laden.distances(destinations[~moves], pods[~moves])
    return own
