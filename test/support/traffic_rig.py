"""Traffic control and a dispatcher on a bench, with simulated robots behind a network that the test plays."""

import heapq
import itertools
import random

import numpy as np

from opmatsp_ros.dispatch import Dispatcher, DispatchSettings, Journal
from opmatsp_ros.files import floor_from_grid
from opmatsp_ros.floor.grid.occupancy import Grid
from opmatsp_ros.model import Problem, Robot
from opmatsp_ros.sim.fleet import SimulatedFleet
from opmatsp_ros.traffic.checker import closest_approach
from opmatsp_ros.traffic.control.controller import TrafficControl
from opmatsp_ros.traffic.control.store import Store
from opmatsp_ros.traffic.control.values import TrafficSettings

TICK = 0.1


def drawn(*rows):
    """A floor of metre cells, with y down the rows; and the robots that its letters name."""
    cells = np.array([list(row) for row in rows])
    robots = [Robot(str(cells[y, x]), (int(x), int(y))) for y, x in np.argwhere(np.char.isalpha(cells))]
    return floor_from_grid(Grid(cells == "#", 1.0, (-0.5, -0.5, 0.0))), robots


class TrafficRig:
    """`faults` is the share of path messages that is lost, and also that is repeated up to 3 s late."""

    def __init__(self, floor, robots, parking=(), folder=None, faults=0.0, seed=0, hold_ups=0.0, **settings):
        self.problem = Problem(robots, [], floor)
        self.fleet = SimulatedFleet(self.problem, hold_ups=hold_ups, seed=seed, lookahead=1.5)
        self.robots, self.silent, self.strangers = self.fleet.controlled, set(), {}
        self.now, self.warnings, self.releases, self.view = 0.0, [], [], None
        self._parking, self._folder, self.settings = parking, folder, TrafficSettings(**settings)
        self._faults, self._random, self._mail, self._count = (
            faults,
            random.Random(seed),
            [],
            itertools.count(),
        )
        self.journal = self.store = None
        self.restart()
        self.wait(TICK)

    def restart(self):
        for opened in filter(None, (self.journal, self.store)):
            opened.close()
        folder, floor = self._folder, self.problem.floor
        self.journal, self.store = (
            Journal(folder and folder / "journal"),
            folder and Store(folder / "traffic"),
        )
        self.dispatcher = Dispatcher(floor, self.journal, DispatchSettings(overdue_grace=5), policy="sta")
        self.control = TrafficControl(floor, self.settings, self._parking, self.store)

    def step(self):
        now = self.now = self.now + TICK
        dispatcher = self.dispatcher
        reports = self.fleet.advance(now)
        for name, robot in self.robots.items():
            if name not in self.silent:
                dispatcher.observe(robot.state(now), now)
                self.control.see(name, self.at(name), 1.0, now)
                self._post(robot.progress(now), lambda progress: self.control.hear(progress, self.now))
        for report in reports:
            if report.robot not in self.silent:
                dispatcher.report(report, now)
        for name, position in self.strangers.items():
            self.control.see(name, position, 1.0, now)
        self._deliver()
        output = self.control.step(now)
        self.releases += output.releases
        self.warnings += output.warnings
        for release in output.releases:
            self._post(release, self._receive)
        self._deliver()
        if output.view:
            self.view = output.view
            dispatcher.note_traffic(output.view, now)
        self.warnings += dispatcher.step(now).warnings
        for task_list in dispatcher.lists():
            if task_list.robot in self.robots.keys() - self.silent:
                self.fleet.receive(task_list, now)

    def wait(self, seconds):
        for _ in range(round(seconds / TICK)):
            self.step()

    def until(self, condition, within=300):
        for _ in range(round(within / TICK)):
            if condition():
                return
            self.step()
        raise AssertionError(f"not by {self.now:.0f} s: {self.dispatcher.get()} {self.view}")

    def submit(self, *tasks):
        return self.dispatcher.submit(tasks, self.now)

    def finish(self, within=300):
        """Run until no task is open, and check that no two robots have met."""
        self.until(lambda: not self.dispatcher.get(), within)
        assert self.closest() >= self.settings.clearance - 1e-6
        return self.fleet.run()

    def closest(self):
        near = closest_approach([np.array(robot.path) for robot in self.robots.values()])
        return near.distance if near else np.inf

    def at(self, robot):
        return self.robots[robot].state(self.now).position

    def visited(self, robot):
        return {(x, y) for _, x, y in self.robots[robot].path}

    def detail(self, task):
        return self.dispatcher.get([task])[0].detail

    def cause(self, robot):
        return self.dispatcher.status().robot_causes.get(robot, "")

    def _receive(self, release):
        if release.robot in self.robots.keys() - self.silent:
            self.robots[release.robot].receive_release(release, self.now)

    def _post(self, message, receiver):
        delays = [0.0] if self._random.random() >= self._faults else []
        delays += [self._random.uniform(0, 3)] * (self._random.random() < self._faults)
        for delay in delays if message else ():
            heapq.heappush(self._mail, (self.now + delay, next(self._count), receiver, message))

    def _deliver(self):
        while self._mail and self._mail[0][0] <= self.now:
            *_, receiver, message = heapq.heappop(self._mail)
            receiver(message)
