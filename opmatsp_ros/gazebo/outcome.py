"""What a run really took, beside what the planner's model says of the same routes."""

import math
from dataclasses import dataclass, replace

from opmatsp_ros.gazebo.playback import Completion, Playback
from opmatsp_ros.model import Point, Problem, Task, Visit, evaluate


@dataclass(frozen=True)
class Figures:
    """Metres driven, empty and loaded, for the tasks that were done, and the seconds until the last."""

    planned_distance: float
    real_distance: float
    planned_time: float
    real_time: float
    other_distance: float
    """Metres really driven besides: for tasks that were given up or cut short, and after the last."""


@dataclass(frozen=True)
class Outcome:
    """`routes` are the tasks that each robot did, in order. `repeated` names any that was done twice."""

    policy: str
    routes: dict[str, list[str]]
    robots: dict[str, Figures]
    fleet: Figures
    unfinished: dict[str, str]
    repeated: list[str]
    closest_approach: float | None = None
    """Metres between two robots' centres, by their true poses. None with one robot."""

    @classmethod
    def of(cls, playback: Playback, policy: str) -> "Outcome":
        completions = list(playback.completions.values())
        planned = _planned(playback.problem, completions)
        routes, robots = {}, {}
        for robot, driven in playback.driven.items():
            own = [completion for completion in completions if completion.robot == robot]
            routes[robot] = [completion.task for completion in own]
            distance, time = planned[robot]
            real = sum((completion.distance for completion in own), 0.0)
            robots[robot] = Figures(
                distance, real, time, own[-1].time if own else 0.0, max(driven - real, 0.0)
            )
        fleet = Figures(
            sum(figures.planned_distance for figures in robots.values()),
            sum(figures.real_distance for figures in robots.values()),
            max(figures.planned_time for figures in robots.values()),
            max(figures.real_time for figures in robots.values()),
            sum(figures.other_distance for figures in robots.values()),
        )
        closest = playback.closest if playback.closest < math.inf else None
        return cls(policy, routes, robots, fleet, playback.unfinished(), playback.repeated(), closest)


def _planned(problem: Problem, completions: list[Completion]) -> dict[str, tuple[float, float]]:
    """Each robot's distance and last finish by the scorer, with waits for releases and pods added."""
    given = {task.id: task for task in problem.tasks}
    tasks: list[Task] = []
    routes: dict[str, list[str]] = {robot.id: [] for robot in problem.robots}
    pods: dict[str, Point] = {}
    for index, completion in enumerate(completions):
        # Numbered afresh, because the scorer refuses a task that stands twice.
        task = given[completion.task]
        tasks.append(replace(task, id=str(index), pod=pods.get(task.pod_id, task.pod)))
        routes[completion.robot].append(str(index))
        if task.pod_id:
            pods[task.pod_id] = tasks[-1].end
    schedule = evaluate(replace(problem, tasks=tasks), routes).schedule
    visits: dict[str, Visit] = {visit.task: visit for route in schedule.values() for visit in route}

    totals = {robot.id: (0.0, 0.0) for robot in problem.robots}
    ready = {robot.id: robot.ready_in for robot in problem.robots}
    pod_free: dict[str, float] = {}
    for task, (robot, *_) in zip(tasks, completions, strict=True):
        visit, (distance, time) = visits[task.id], totals[robot]
        start = max(time, ready[robot], task.release, pod_free.get(task.pod_id, 0.0))
        totals[robot] = distance + visit.travel + visit.own_cost, start + visit.finish - visit.start
        if task.pod_id:
            pod_free[task.pod_id] = totals[robot][1]
    return totals
