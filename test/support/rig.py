"""A dispatcher on a bench: the test plays the clock, the robots and the solver."""

from dataclasses import replace

from opmatsp_ros import solvers
from opmatsp_ros.dispatch import Dispatcher, DispatchSettings, Journal, PodState, Reply, Report, ReportState
from opmatsp_ros.dispatch.values import FEATURES
from opmatsp_ros.floor.open import OpenFloor
from opmatsp_ros.model import Problem, Robot, Task, Trip
from opmatsp_ros.sim.fleet import SimulatedFleet


def move(name, pod, target=None, **more):
    """A task on the x axis unless points are given; 10 m long by default."""
    pod = pod if isinstance(pod, tuple) else (pod, 0)
    target = (pod[0] + 10, pod[1]) if target is None else target
    return Task(name, "move", pod, target=target if isinstance(target, tuple) else (target, 0), **more)


def pick(name, pod, station=(50, 10), **more):
    return Task(name, "pick", pod if isinstance(pod, tuple) else (pod, 0), station=station, **more)


def reply_to(request):
    settings = solvers.Settings(
        "search", request.weights, iterations=10_000, initial_routes=request.initial_routes, seed=request.seed
    )
    plan = solvers.run(request.problem, settings)
    return Reply(plan.routes, plan.solver, plan.gap)


class Rig:
    """Robots stand still and say nothing unless told to, or until `drive` makes them real."""

    def __init__(self, *robots, path=None, floor=None, policy="allocator", locations=(), **settings):
        self.robots = {robot.id: robot for robot in robots}
        self.silent, self.paused, self._policy = set(), set(), policy
        self.now, self.answering, self.fleet = 0.0, True, None
        self.lists, self.published, self.events, self.warnings, self.requests = {}, [], [], [], []
        self._path, self._floor, self._settings = path, floor or OpenFloor(), DispatchSettings(**settings)
        self._locations, self.features = locations, {}
        self._start()

    def _start(self):
        self.journal = Journal(self._path)
        self.dispatcher = Dispatcher(
            self._floor, self.journal, self._settings, policy=self._policy, locations=self._locations
        )
        self.step()

    def restart(self):
        self.journal.close()
        self._start()

    def drive(self, true_range=None, **true_speeds):
        robots = [
            replace(r, speed=true_speeds.get(r.id, r.speed), range=true_range or r.range)
            for r in self.robots.values()
        ]
        self.fleet = SimulatedFleet(Problem(robots, [], self._floor))
        for task_list in self.lists.values():
            self.fleet.receive(task_list, self.now)
        return self

    def step(self):
        if self.fleet:
            for report in self.fleet.advance(self.now):
                self.dispatcher.report(report, self.now)
            for robot in self.fleet.robots(self.now):
                self.robots[robot.id] = replace(
                    self.robots[robot.id], position=robot.position, battery=robot.battery
                )
        for name, robot in self.robots.items():
            if name not in self.silent:
                self.dispatcher.observe(
                    robot, self.now, name in self.paused, self.features.get(name, FEATURES)
                )
        output = self.dispatcher.step(self.now)
        for task_list in output.lists:
            self.lists[task_list.robot] = task_list
            if self.fleet:
                self.fleet.receive(task_list, self.now)
        self.published += output.lists
        self.events += output.events
        self.warnings += output.warnings
        if output.request:
            self.requests.append(output.request)
            if self.answering:
                self.answer(reply_to(output.request))

    def answer(self, *replies, failure=""):
        replies = [reply if isinstance(reply, Reply) else Reply(reply) for reply in replies]
        self.dispatcher.resolve(self.requests[-1], replies, self.now, failure)
        self.step()

    def wait(self, seconds, tick=0.5):
        for _ in range(round(seconds / tick)):
            self.now += tick
            self.step()

    def finish(self, within=2000):
        """Run until no task is open."""
        for _ in range(within):
            if not self.dispatcher.open_tasks():
                return self.fleet.run()
            self.wait(1, tick=1)
        raise AssertionError(f"still open: {self.dispatcher.get()}")

    def submit(self, *tasks):
        return self._then_step(self.dispatcher.submit(tasks, self.now))

    def cancel(self, *ids, force=False):
        return self._then_step(self.dispatcher.cancel(ids, self.now, force))

    def requeue(self, *ids, force=False):
        return self._then_step(self.dispatcher.requeue(ids, self.now, force))

    def _then_step(self, answers):
        self.step()
        return answers

    def ticket(self, task):
        """The robot and ticket that a task was last published with."""
        for task_list in reversed(self.published):
            for ticket, listed in zip(task_list.tickets, task_list.tasks, strict=False):
                if listed.id == task:
                    return task_list.robot, ticket
        raise AssertionError(f"{task} was never committed")

    def say(self, state, task, holder=None, detail="", pod="UNKNOWN"):
        robot, ticket = holder or self.ticket(task)
        self.dispatcher.report(
            Report(robot, task, ticket, ReportState[state], detail, PodState[pod]), self.now
        )
        self.step()

    def put(self, robot, position):
        self.robots[robot] = replace(self.robots[robot], position=position)
        self.step()

    def charge(self, robot, level):
        self.robots[robot] = replace(self.robots[robot], battery=level)
        self.step()

    def trip(self, robot):
        """The one that is in its list, or None."""
        return next((task for task in self.lists[robot].tasks if isinstance(task, Trip)), None)

    def event(self, task):
        return self.dispatcher.get([task])[0]

    def state(self, task):
        return self.event(task).state.name

    def history(self, task):
        return [event.state.name for event in self.events if event.task == task]

    def listed(self, robot):
        return [task.id for task in self.lists[robot].tasks]

    def committed(self, robot):
        return self.listed(robot)[: self.lists[robot].committed]


A, B, C = Robot("a", (0, 0)), Robot("b", (100, 0)), Robot("c", (200, 0))
