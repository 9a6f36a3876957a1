"""Play a scenario from event to event, through the dispatcher or through STA."""

import math
import time
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

from opmatsp_ros import solvers
from opmatsp_ros.dispatch import Dispatcher, DispatchSettings, Reply, ReportState, Request, TaskState
from opmatsp_ros.dispatch.values import FEATURES
from opmatsp_ros.errors import InputError
from opmatsp_ros.model import MAX_TASKS, Problem
from opmatsp_ros.sim.fleet import SimulatedFleet
from opmatsp_ros.sim.run import Comparison, Run
from opmatsp_ros.solvers.running import warm_up_for_times

if TYPE_CHECKING:
    from opmatsp_ros.sim.traffic import SimulatedTraffic

MOVES_PER_TASK = 500
MOVES_PER_SECOND = 2_000_000
"""Well under what the search makes on one core, so that a quick solve never outdoes a real one."""

_QUICK_SOLVERS = "auto", "search"


class _Solved(NamedTuple):
    request: Request
    replies: list[Reply]
    failure: str
    arrival: float


def simulate(
    problem: Problem,
    settings: DispatchSettings | None = None,
    *,
    full_solves: bool = False,
    seed: int = 0,
    progress: Callable[[int], None] = lambda done: None,
    traffic: bool = False,
    hold_ups: float = 0.0,
) -> Comparison:
    """Play the tasks at their release times through the dispatcher, and again through STA.

    The fleet drives on while each plan is solved. To be quick and repeatable, `auto` and `search` make a
    fixed number of moves, yet are charged their whole time limit. With `full_solves`, and for any other
    solver, each solve runs to its limit and is charged the time that it took.
    `progress` hears how many more tasks the allocator's fleet has done.
    With `traffic`, both fleets are under traffic control. Robots stand for the share `hold_ups` of their way.
    """
    both: dict[str, Any] = {"seed": seed, "traffic": traffic, "hold_ups": hold_ups}
    allocator = run_allocator(problem, settings, full_solves=full_solves, progress=progress, **both)
    return Comparison(allocator, run_sta(problem, **both))


def run_allocator(
    problem: Problem,
    settings: DispatchSettings | None = None,
    *,
    full_solves: bool = False,
    seed: int = 0,
    progress: Callable[[int], None] = lambda done: None,
    traffic: bool = False,
    hold_ups: float = 0.0,
) -> Run:
    """The first half of `simulate`."""
    dispatcher = _dispatcher(problem, settings or DispatchSettings(), "allocator")
    quick = dispatcher.settings.solver in _QUICK_SOLVERS and not full_solves
    play = _Play(problem, dispatcher, seed, traffic, hold_ups)
    solvers.warm_up("search" if quick else dispatcher.settings.solver, problem.floor)
    if any(task.is_timed for task in problem.tasks):
        warm_up_for_times("search" if quick else dispatcher.settings.solver)
    return play.run(partial(_solve_quickly if quick else _solve_fully, seed), progress)


def run_sta(problem: Problem, *, seed: int = 0, traffic: bool = False, hold_ups: float = 0.0) -> Run:
    """The second half of `simulate`. STA is charged no time at all, and its robots fill up."""
    dispatcher = _dispatcher(problem, DispatchSettings(charge_to=1.0), "sta")
    return _Play(problem, dispatcher, seed, traffic, hold_ups).run(None, lambda done: None)


class _Play:
    def __init__(
        self, problem: Problem, dispatcher: Dispatcher, seed: int, traffic: bool, hold_ups: float
    ) -> None:
        self._dispatcher, self._refused = dispatcher, dict[str, str]()
        self._traffic: SimulatedTraffic | None = None
        if traffic:
            from opmatsp_ros.sim import traffic as control

            self._fleet = SimulatedFleet(
                problem, math.inf, hold_ups=hold_ups, seed=seed, lookahead=control.LOOKAHEAD
            )
            self._traffic = control.SimulatedTraffic(problem, self._fleet, dispatcher, seed)
        else:
            self._fleet = SimulatedFleet(problem, math.inf, hold_ups=hold_ups, seed=seed)
        for robot in problem.robots:
            dispatcher.observe(robot, 0.0, features=FEATURES)
        self._with_batteries = [robot.id for robot in problem.robots if robot.battery is not None]

    def run(self, solve: Callable[[Request, float], _Solved] | None, progress: Callable[[int], None]) -> Run:
        dispatcher, fleet, traffic = self._dispatcher, self._fleet, self._traffic
        solved: _Solved | None = None
        now = due = 0.0
        has_trips = self._with_batteries or dispatcher.settings.spread
        while now < math.inf:
            if self._exchange(now, progress) or now >= due or not traffic:
                self._observe(self._with_batteries, now)
                if solved is not None and solved.arrival <= now:
                    dispatcher.resolve(solved.request, solved.replies, now, solved.failure)
                    solved = None
                request, is_answered = self._step(now, may_divert=solve is not None)
                solved = solve(request, now) if solve and request else solved
                due = max(now + (0.0 if is_answered else dispatcher.due_in()), math.nextafter(now, math.inf))
                due = min(due, solved.arrival if solved else math.inf)
            if has_trips and fleet.is_released and not dispatcher.open_tasks():
                break  # Robots would go on to charge or spread, which is no part of the run.
            if traffic is None:
                now = min(fleet.next_event, due)
            else:
                due = min(due, max(traffic.step(now), math.nextafter(now, math.inf)))
                now = traffic.next_event(now, due)
        run = fleet.run()
        events = dispatcher.get(run.unfinished) if run.unfinished else []
        return replace(run, reasons={e.task: self._refused.get(e.task, e.detail) for e in events})

    def _exchange(self, now: float, progress: Callable[[int], None]) -> bool:
        """Tell the dispatcher what has happened up to now. Returns whether anything has."""
        reports, released = self._fleet.advance(now), self._fleet.release(now)
        self._observe([report.robot for report in reports if report.state is not ReportState.STARTED], now)
        for report in reports:
            self._dispatcher.report(report, now)
        if released:
            self._dispatcher.submit(released, now)
        progress(sum(report.state is ReportState.DONE for report in reports))
        return bool(reports or released or self._fleet.has_plugged_in())

    def _step(self, now: float, may_divert: bool) -> tuple[Request | None, bool]:
        """Also returns whether a robot has something to answer at once."""
        if self._traffic:
            self._observe(self._fleet.without_pod(), now)
        elif may_divert and (self._dispatcher.settings.divert or self._dispatcher.settings.spread):
            self._observe(self._fleet.fetching(), now)
        output = self._dispatcher.step(now)
        for task_list in output.lists:
            self._fleet.receive(task_list, now)
        rejected = (event for event in output.events if event.state is TaskState.REJECTED)
        self._refused |= {event.task: f"the allocator rejects it: {event.detail}" for event in rejected}
        for warning in output.warnings:
            warnings.warn(warning, stacklevel=1)
        return output.request, any(task_list.diverted or task_list.recalled for task_list in output.lists)

    def _observe(self, robots: list[str], now: float) -> None:
        for robot in self._fleet.robots(now, robots):
            self._dispatcher.observe(robot, now, features=FEATURES)


def _dispatcher(problem: Problem, settings: DispatchSettings, policy: str) -> Dispatcher:
    """Simulated robots are heard only when they end a task, and a rejected task would not come again."""
    full = settings.charge_to if settings.charge_to > problem.reserve + 0.1 else 1.0
    settings = replace(
        settings, robot_timeout=math.inf, queue_limit=MAX_TASKS, reserve=problem.reserve, charge_to=full
    )
    return Dispatcher(problem.floor, settings=settings, policy=policy, locations=problem.locations)


def _solve_quickly(seed: int, request: Request, now: float) -> _Solved:
    moves = min(MOVES_PER_TASK * len(request.problem.tasks), math.ceil(MOVES_PER_SECOND * request.time_limit))
    # Unlike the wall clock, this does not depend on what else the machine is doing.
    started = time.thread_time()
    replies, failure = _solve(request, seed, solvers.Settings("search", iterations=moves))
    return _Solved(request, replies, failure, now + max(time.thread_time() - started, request.time_limit))


def _solve_fully(seed: int, request: Request, now: float) -> _Solved:
    started = time.monotonic()
    replies, failure = _solve(request, seed, solvers.Settings(request.solver, time_limit=request.time_limit))
    return _Solved(request, replies, failure, now + time.monotonic() - started)


def _solve(request: Request, seed: int, settings: solvers.Settings) -> tuple[list[Reply], str]:
    settings = replace(
        settings, weights=request.weights, initial_routes=request.initial_routes, seed=request.seed + seed
    )
    try:
        plan = solvers.run(request.problem, settings)
    except InputError as error:
        return [], str(error)
    return [Reply(plan.routes, plan.solver, plan.gap, plan.solve_time)], ""
