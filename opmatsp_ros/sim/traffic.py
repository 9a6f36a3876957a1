"""Traffic control between a simulated fleet and its dispatcher."""

import math

from opmatsp_ros.dispatch import Dispatcher
from opmatsp_ros.model import Problem
from opmatsp_ros.sim.fleet import SimulatedFleet
from opmatsp_ros.traffic.control.controller import TrafficControl
from opmatsp_ros.traffic.control.values import TrafficSettings
from opmatsp_ros.traffic.control.warming import warm_up
from opmatsp_ros.traffic.starts import check_problem

CYCLE = 0.05
"""Seconds between two steps of traffic control. What a robot reports waits for the next."""
CHARGE = 0.02
"""Seconds that each step is charged. On average it takes far less."""
LOOKAHEAD = 0.2
"""Robots that stop at once need their releases only that early."""
GIVE_UP = 300.0
"""Seconds for which no robot has anything to do, after which open tasks are taken to be stuck for good."""


class SimulatedTraffic:
    """Its warnings are dropped: a trouble that lasts shows in the reasons of the unfinished tasks."""

    def __init__(self, problem: Problem, fleet: SimulatedFleet, dispatcher: Dispatcher, seed: int) -> None:
        check_problem(problem)
        places = [robot.position for robot in problem.robots]
        places += [point for task in problem.tasks for point in (task.pod, task.destination)]
        warm_up()
        settings = TrafficSettings(problem.kept_clearance, timeout=math.inf)
        parking = problem.named.with_role("parking")
        self._control = TrafficControl(problem.floor, settings, parking, known=places, seed=seed)
        self._fleet, self._dispatcher = fleet, dispatcher
        self._next_cycle = self._active = self._due = 0.0
        self._is_open = True

    def step(self, now: float) -> float:
        """Returns when the dispatcher is due, by what it has now heard."""
        if now < self._next_cycle:
            self._due = self._next_cycle
            return math.inf
        self._next_cycle, robots = on_cycle(now + CYCLE / 2), self._fleet.controlled
        for robot in robots.values():
            if progress := robot.progress(now):
                self._control.hear(progress, now)
        output = self._control.step(now)
        for release in output.releases:
            robots[release.robot].receive_release(release, now + CHARGE)
        answers = any(robots[release.robot].paths.has_news for release in output.releases)
        self._due = on_cycle(now + max(0.0 if answers else self._control.due_in(), CYCLE / 2))
        if output.view is None:
            return math.inf
        self._dispatcher.note_traffic(output.view, now)
        self._control.unparked = self._dispatcher._spread_robots()
        was_open, self._is_open = self._is_open, output.view.access is None
        return now + (self._dispatcher.due_in() if was_open and self._is_open else CYCLE)

    def next_event(self, now: float, dispatching: float) -> float:
        """`dispatching` is when the dispatcher is next due."""
        fleet = self._fleet.next_event
        if fleet < math.inf:
            self._active = fleet
        elif self._fleet.is_biding:
            self._active = now
        elif now > self._active + GIVE_UP:
            return math.inf
        return min(max(on_cycle(fleet), self._next_cycle), self._due, dispatching)


def on_cycle(time: float) -> float:
    """The first cycle at or after it."""
    return math.ceil(time / CYCLE - 1e-6) * CYCLE + 1e-7 if time < math.inf else time
