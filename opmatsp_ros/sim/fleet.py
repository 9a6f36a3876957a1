"""A scenario being played: tasks come out at their release times, and robots follow their lists."""

import math
from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import replace

from opmatsp_ros.dispatch import Report, TaskList
from opmatsp_ros.dispatch.tasks.coverage import Coverage, groups
from opmatsp_ros.model import Point, Problem, Robot, Task
from opmatsp_ros.model.problem import After, check_batteries
from opmatsp_ros.sim.controlled_robot import ControlledRobot
from opmatsp_ros.sim.hold_ups import HoldUps
from opmatsp_ros.sim.robot import SimulatedRobot
from opmatsp_ros.sim.run import Done, Leg, Run


class SimulatedFleet:
    """Time 0 is the start of the scenario. `repeat` is the seconds between repeats of a report.

    With a `lookahead` the robots are under traffic control, and are also in `controlled`.
    """

    def __init__(
        self,
        problem: Problem,
        repeat: float = 1.0,
        *,
        hold_ups: float = 0.0,
        seed: int = 0,
        lookahead: float | None = None,
    ) -> None:
        check_batteries(problem)
        self.controlled: dict[str, ControlledRobot] = {}
        self._robots: dict[str, SimulatedRobot | ControlledRobot] = {}
        for robot in problem.robots:
            traits = robot, problem.floor, repeat, HoldUps(hold_ups, f"{seed} {robot.id}")
            if lookahead is None:
                self._robots[robot.id] = SimulatedRobot(*traits)
            else:
                self._robots[robot.id] = self.controlled[robot.id] = ControlledRobot(*traits, lookahead)
        self._may_skip = repeat == math.inf and lookahead is None
        self._quiet_until = dict.fromkeys(self._robots, -math.inf)
        """A large fleet is far quicker to play if only the robots with news are visited."""
        self._tasks, self._doable = _schedule(problem)
        self._with_batteries = [self._robots[r.id] for r in problem.robots if r.battery is not None]
        self._plugged: set[SimulatedRobot | ControlledRobot] = set()
        self._times = [task.release for task in self._tasks]
        self._released, self._now = 0, 0.0
        self._last_opening = max((task.not_before for task in self._tasks), default=0.0)

    @property
    def finished(self) -> bool:
        """Whether every task is released, and every one that this fleet can do is done."""
        done = (task for robot in self._robots.values() for task, *_ in robot.done)
        return self.is_released and self._doable.issubset(done)

    @property
    def is_released(self) -> bool:
        return self._released == len(self._tasks)

    @property
    def next_event(self) -> float:
        """When a task is next released or finished, or a robot becomes ready."""
        release = self._times[self._released] if self._released < len(self._times) else math.inf
        return min([release, *(robot.next_event for robot in self._robots.values())])

    @property
    def is_biding(self) -> bool:
        """Whether a robot charges, or a task is not ready yet."""
        return self._now < self._last_opening or any(
            robot.battery.is_plugged for robot in self._robots.values()
        )

    def has_plugged_in(self) -> bool:
        """Whether a robot has come onto a charger since the last call. It makes no report of that."""
        before, self._plugged = self._plugged, {r for r in self._with_batteries if r.battery.is_plugged}
        return not self._plugged <= before

    def release(self, now: float) -> list[Task]:
        """The tasks whose time has come since the last call."""
        first, self._released = self._released, max(bisect_right(self._times, now), self._released)
        return self._tasks[first : self._released]

    def receive(self, task_list: TaskList, now: float) -> None:
        if task_list.robot in self._robots:
            self._robots[task_list.robot].receive(task_list, now)
            self._quiet_until[task_list.robot] = -math.inf

    def advance(self, now: float) -> list[Report]:
        """Drive on, and return what the robots have to report."""
        reports, self._now = [], now
        for name in [name for name, until in self._quiet_until.items() if until <= now]:
            robot = self._robots[name]
            robot.advance(now)
            reports += robot.follower.reports(now)
            if self._may_skip and isinstance(robot, SimulatedRobot):
                self._quiet_until[name] = robot.quiet_until(now)
        return reports

    def robots(self, now: float, ids: Iterable[str] | None = None) -> list[Robot]:
        """Where these robots, or all, are. One that is not yet ready has a `ready_in`."""
        return [self._robots[robot].state(now) for robot in (self._robots if ids is None else ids)]

    def fetching(self) -> list[str]:
        """The robots that are on their way to a pod."""
        return [name for name in self.without_pod() if self._robots[name].follower.job is not None]

    def without_pod(self) -> list[str]:
        return [name for name, robot in self._robots.items() if not robot.follower.carrying]

    def run(self) -> Run:
        """What has been done so far. A task that is not the scenario's counts as released when it started."""
        releases = {task.id: task.release for task in self._tasks}
        log = [
            Done(task, name, releases.get(task, start), start, finish, pickup)
            for name, robot in self._robots.items()
            for task, start, pickup, finish in robot.done
        ]
        done = {each.task: each.finish for each in log}
        due = [
            (task, done[task.id] - task.deadline)
            for task in self._tasks
            if task.deadline is not None and task.id in done
        ]
        late = [(task, seconds) for task, seconds in due if seconds > 1e-9]
        now, robots = self._now, self._robots.values()
        lowest = [
            low for robot in robots if (low := robot.battery.lowest(now, _length(robot.driven))) is not None
        ]
        charges = sorted((c for robot in robots for c in robot.battery.charges(now)), key=lambda c: c.start)
        return Run(
            log=tuple(sorted(log, key=lambda each: each.start)),
            legs=tuple(leg for robot in self._robots.values() for leg in robot.driven),
            unfinished=tuple(task for task in releases if task not in done),
            driven={name: robot.path for name, robot in self.controlled.items()} or None,
            has_deadlines=bool(due),
            late={task.id: seconds for task, seconds in late},
            lateness=sum((task.priority * seconds for task, seconds in late), 0.0),
            charges=charges if lowest else None,
            lowest_charge=min(lowest, default=None),
        )


def _length(legs: Iterable[Leg]) -> float:
    return sum(leg.length for leg in legs)


def from_now(task: Task, now: float) -> Task:
    """A scenario's task, for an allocator whose clock is another."""
    deadline = None if task.deadline is None else After(max(task.deadline - now, 0.0))
    return replace(
        task, not_before=After(task.not_before - now) if task.not_before > now else 0.0, deadline=deadline
    )


def _schedule(problem: Problem) -> tuple[list[Task], set[str]]:
    """The tasks by release time, each pod where the task before leaves it; and the ids that can be done."""
    floor, tasks = problem.floor, sorted(problem.tasks, key=lambda task: task.release)
    cover = Coverage(floor, problem.robots)
    places: dict[str, Point] = {}
    stuck: set[str] = set()
    doable = set()
    for index, (task, group) in enumerate(zip(tasks, groups(floor, tasks), strict=True)):
        if task.pod_id in places:
            task = tasks[index] = replace(task, pod=places[task.pod_id])
            (group,) = groups(floor, [task])
        if cover.takers(group) and task.pod_id not in stuck:
            doable.add(task.id)
            if task.pod_id:
                places[task.pod_id] = task.end
        elif task.pod_id and group[0] >= 0:
            stuck.add(task.pod_id)
    return tasks, doable
