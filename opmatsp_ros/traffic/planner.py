"""From routes to a plan in which no two robots ever come within the clearance."""

import time
from collections.abc import Callable

import numpy as np

from opmatsp_ros.errors import NoPathsError
from opmatsp_ros.floor.base import snapped
from opmatsp_ros.model import Costs, Plan, Routes
from opmatsp_ros.model.listing import first_few
from opmatsp_ros.model.scorer import Timetable, make_timed_plan
from opmatsp_ros.traffic.checker import check_paths
from opmatsp_ros.traffic.planning.draft import Draft
from opmatsp_ros.traffic.planning.effort import Effort, Search
from opmatsp_ros.traffic.planning.goal import Goal
from opmatsp_ros.traffic.planning.site import Site
from opmatsp_ros.traffic.planning.state import NONE
from opmatsp_ros.traffic.planning.timetable import timetable_of
from opmatsp_ros.traffic.starts import check_starts, robots_on_the_floor


class TrafficPlanner:
    """Making one refuses robots that start too close, before any time goes into routes."""

    def __init__(self, costs: Costs, clearance: float, cores: int = 1) -> None:
        self._costs, self._clearance = costs, clearance
        self._present = robots_on_the_floor(costs)
        on_floor = costs.of_robots(self._present)
        check_starts(on_floor, clearance)
        self._site = Site(on_floor, clearance, cores) if costs.n else None

    def plan(
        self, routes: Routes, goal: Goal, effort: Effort, offer: Callable[[Plan], None] | None = None
    ) -> Plan:
        """The plan has no bound and names no solver. `offer` hears of the first."""
        if self._site is None:
            return self._checked(Timetable([], np.zeros(0), np.zeros(0), []), goal)
        routes = [routes[robot] for robot in self._present]
        search = Search(self._site, routes, goal, effort)
        first = search.first_draft()
        if not first.is_complete:
            raise NoPathsError(_blocked(first))
        started = time.monotonic()
        plan = self._checked(timetable_of(self._site, first.steps()), goal)
        if offer:
            offer(plan)
        better = search.improve(effort.deadline - 1.3 * (time.monotonic() - started) - 0.01)
        return plan if better is None else self._checked(timetable_of(self._site, better), goal)

    def rehearse(self, routes: Routes, goal: Goal) -> None:
        """Call every kernel once."""
        assert self._site is not None
        Search(self._site, routes, goal, Effort(0.0, None, 1, 0)).rehearse()
        self.plan(routes, goal, Effort(0.0, None, 1, 0))

    def _checked(self, timetable: Timetable, goal: Goal) -> Plan:
        costs = self._costs
        starts = costs.ends[costs.n :].copy()
        starts[self._present] = snapped(costs.floor, starts[self._present])
        routes: Routes = [[] for _ in costs.robots]
        paths = [np.array([[0.0, *start]]) for start in starts]
        for robot, route, path in zip(self._present, timetable.routes, timetable.paths, strict=False):
            routes[robot], paths[robot] = route, path
        plan = make_timed_plan(
            costs, timetable._replace(routes=routes, paths=paths), goal.weights, self._clearance
        )
        for fault in check_paths(
            costs.floor, costs.robots, costs.tasks, plan.schedule, plan.paths, self._clearance
        ):
            raise NoPathsError(
                f"the planner has made a plan that its check refuses, which is a fault of ours: {fault}"
            )
        return plan


def _blocked(draft: Draft) -> str:
    site, last = draft.site, draft.last_steps
    positions, robots = site.roadmap.positions, site.costs.robots
    stuck = np.flatnonzero(last["goal"] != NONE)
    robot, goal = int(stuck[0]), int(last["goal"][stuck[0]])
    task = site.costs.tasks[goal // 3]
    noun = "pod" if goal % 3 != 1 else "station" if task.station else "target"
    near = site.way(int(last["node"][robot]), goal)
    gaps = np.linalg.norm(positions[last["node"]][:, None] - positions[near], axis=2).min(axis=1)
    others = [other for other in gaps.argsort().tolist() if other != robot]
    in_the_way = [other for other in others if gaps[other] < site.clearance] or others[:1]

    def at(node: int) -> str:
        return "({:.2f}, {:.2f})".format(*positions[node])

    named = first_few([f"{robots[other].id!r} at {at(last['node'][other])}" for other in in_the_way])
    return (
        f"no collision-free plan was found; at the end of the last attempt, robot {robots[robot].id!r} at "
        f"{at(last['node'][robot])} cannot "
        "get "
        f"to the {noun} of task {task.id!r} at {at(site.stops['node'][goal])}, past {named}; "
        "add a place to pass, or use fewer robots or a smaller clearance"
    )
