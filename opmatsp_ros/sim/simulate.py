"""Play a scenario from event to event, through the dispatcher or through STA."""

import math
import time
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from opmatsp_ros import solvers
from opmatsp_ros.dispatch import Dispatcher, DispatchSettings, Reply, ReportState, Request, TaskState
from opmatsp_ros.errors import InputError
from opmatsp_ros.model import MAX_TASKS, Problem
from opmatsp_ros.sim.fleet import SimulatedFleet
from opmatsp_ros.sim.run import Comparison, Run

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
) -> Comparison:
    """Play the tasks at their release times through the dispatcher, and again through STA.

    The fleet drives on while each plan is solved. To be quick and repeatable, `auto` and `search` make a
    fixed number of moves, yet are charged their whole time limit. With `full_solves`, and for any other
    solver, each solve runs to its limit and is charged the time that it took.

    `progress` hears how many more tasks the allocator's fleet has done.
    """
    allocator = run_allocator(problem, settings, full_solves=full_solves, seed=seed, progress=progress)
    return Comparison(allocator, run_sta(problem))


def run_allocator(
    problem: Problem,
    settings: DispatchSettings | None = None,
    *,
    full_solves: bool = False,
    seed: int = 0,
    progress: Callable[[int], None] = lambda done: None,
) -> Run:
    """The first half of `simulate`."""
    dispatcher = Dispatcher(problem.floor, settings=_unfailing(settings or DispatchSettings()))
    quick = dispatcher.settings.solver in _QUICK_SOLVERS and not full_solves
    solvers.warm_up("search" if quick else dispatcher.settings.solver, problem.floor)
    fleet, now, refused = _start(problem, dispatcher), 0.0, dict[str, str]()
    solved: _Solved | None = None
    while now < math.inf:
        progress(_exchange(fleet, dispatcher, now))
        if solved is not None and solved.arrival <= now:
            dispatcher.resolve(solved.request, solved.replies, now, solved.failure)
            solved = None
        if (request := _step(fleet, dispatcher, now, refused)) is not None:
            solved = (_solve_quickly if quick else _solve_fully)(request, seed, now)
        wake = max(now + dispatcher.due_in(), math.nextafter(now, math.inf))
        now = min(fleet.next_event, wake, solved.arrival if solved else math.inf)
    return _conclude(fleet, dispatcher, refused)


def run_sta(problem: Problem) -> Run:
    """The second half of `simulate`. STA is charged no time at all."""
    dispatcher = Dispatcher(problem.floor, settings=_unfailing(DispatchSettings()), policy="sta")
    fleet, now, refused = _start(problem, dispatcher), 0.0, dict[str, str]()
    while now < math.inf:
        _exchange(fleet, dispatcher, now)
        _step(fleet, dispatcher, now, refused)
        now = fleet.next_event
    return _conclude(fleet, dispatcher, refused)


def _unfailing(settings: DispatchSettings) -> DispatchSettings:
    """Simulated robots are heard only when they end a task, and a rejected task would not come again."""
    return replace(settings, robot_timeout=math.inf, queue_limit=MAX_TASKS)


def _start(problem: Problem, dispatcher: Dispatcher) -> SimulatedFleet:
    for robot in problem.robots:
        dispatcher.observe(robot, 0.0)
    return SimulatedFleet(problem, repeat=math.inf)


def _exchange(fleet: SimulatedFleet, dispatcher: Dispatcher, now: float) -> int:
    """Tell the dispatcher what has happened up to now. Returns how many tasks were done."""
    reports = fleet.advance(now)
    done = [report.robot for report in reports if report.state is ReportState.DONE]
    for robot in fleet.robots(now, done):
        dispatcher.observe(robot, now)
    for report in reports:
        dispatcher.report(report, now)
    if released := fleet.release(now):
        dispatcher.submit(released, now)
    return len(done)


def _step(
    fleet: SimulatedFleet, dispatcher: Dispatcher, now: float, refused: dict[str, str]
) -> Request | None:
    output = dispatcher.step(now)
    for task_list in output.lists:
        fleet.receive(task_list, now)
    refused |= {
        e.task: f"the allocator rejects it: {e.detail}"
        for e in output.events
        if e.state is TaskState.REJECTED
    }
    for warning in output.warnings:
        warnings.warn(warning, stacklevel=1)
    return output.request


def _conclude(fleet: SimulatedFleet, dispatcher: Dispatcher, refused: dict[str, str]) -> Run:
    run = fleet.run()
    events = dispatcher.get(run.unfinished) if run.unfinished else []
    return replace(run, reasons={event.task: refused.get(event.task, event.detail) for event in events})


def _solve_quickly(request: Request, seed: int, now: float) -> _Solved:
    moves = min(MOVES_PER_TASK * len(request.problem.tasks), math.ceil(MOVES_PER_SECOND * request.time_limit))
    # Unlike the wall clock, this does not depend on what else the machine is doing.
    started = time.thread_time()
    replies, failure = _solve(request, seed, solvers.Settings("search", iterations=moves))
    return _Solved(request, replies, failure, now + max(time.thread_time() - started, request.time_limit))


def _solve_fully(request: Request, seed: int, now: float) -> _Solved:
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
