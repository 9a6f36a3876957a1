"""What an animation shows of a run or of a plan."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from opmatsp_ros.floor.base import Floats
from opmatsp_ros.model import Plan, Problem
from opmatsp_ros.plots.tracks import Leg, Track, empty_travel, planned_paths


class Scene(NamedTuple):
    tracks: list[Track]
    tasks: Floats
    """A row for each that is done: its release, pickup and finish, and where its pod was fetched."""
    names: list[tuple[str, str]]
    """For each of those rows, the task and its robot."""
    driven_empty: Callable[[Floats], Floats]
    leg_times: list[float]
    end: float
    clearance: float | None = None

    @classmethod
    def of_run(cls, problem: Problem, legs: Sequence[Leg]) -> "Scene":
        by_robot: dict[str, list[Leg]] = defaultdict(list)
        by_task: dict[str, list[Leg]] = defaultdict(list)
        for leg in sorted(legs, key=lambda leg: leg.start):
            by_robot[leg.robot].append(leg)
            by_task[leg.task] += [leg] * leg.loaded
        # An earlier task may have moved the pod, so its place comes from the leg that picks it up.
        served = [(task.release, by_task[task.id]) for task in problem.tasks if by_task[task.id]]
        rows = [(release, own[0].start, own[-1].end, *own[0].origin) for release, own in served]
        return cls(
            [Track.of(problem.floor, robot.position, by_robot[robot.id]) for robot in problem.robots],
            np.array(rows, np.float64).reshape(-1, 5),
            [(own[0].task, own[-1].robot) for _, own in served],
            partial(empty_travel, legs),
            [(leg.end - leg.start) * (0.2 if leg.path else 1) for leg in legs if leg.end > leg.start],
            max((leg.end for leg in legs), default=0.0),
            problem.kept_clearance if any(leg.path for leg in legs) else None,
        )

    @classmethod
    def of_plan(cls, problem: Problem, plan: Plan) -> "Scene":
        paths, pods = planned_paths(problem, plan), {t.id: t.pod for t in problem.tasks}
        tracks = [Track.along(paths[robot.id], plan.schedule[robot.id]) for robot in problem.robots]
        visits = [visit for route in plan.schedule.values() for visit in route]
        # Who gives way to whom shows only in shorter steps.
        share = 0.5 if plan.clearance is None else 0.1
        return cls(
            tracks,
            np.array([(0, v.pickup, v.finish, *pods[v.task]) for v in visits], np.float64).reshape(-1, 5),
            [(visit.task, robot) for robot, route in plan.schedule.items() for visit in route],
            lambda times: sum((track.driven_empty(times) for track in tracks), np.zeros(len(times))),
            [share * (visit.finish - visit.start) for visit in visits if visit.finish > visit.start],
            plan.makespan,
            plan.clearance,
        )
