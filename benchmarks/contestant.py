"""One solver on one case, in a process of its own, so that it has its own peak memory and can be stopped."""

import multiprocessing
import time
import warnings
from typing import NamedTuple

from benchmarks import peers
from opmatsp_ros import GaSettings, solve
from opmatsp_ros.model import Costs

WEIGHTS = {"travel": (1, 0), "makespan": (0, 1)}
PEERS = {"PyVRP": peers.with_pyvrp, "OR-Tools": peers.with_ortools, "VROOM": peers.with_vroom}
OURS = {"auto": "auto", "EGA": "ega", "NSGA3": "nsga3"}


class Run(NamedTuple):
    routes: dict[str, list[str]]
    bound: float
    seconds: float
    megabytes: float


def compete(name, problem, objective, limits, threads=1):
    """Limit -> run. A run that takes three times its limit and 5 s more is stopped and left out."""
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe(duplex=False)
    process = context.Process(target=_serve, args=(theirs, name, problem, objective, limits, threads))
    process.start()
    theirs.close()
    runs = {}
    try:
        ours.recv()
        for limit in limits:
            if not ours.poll(3 * limit + 5):
                break
            runs[limit] = ours.recv()
    finally:
        process.kill()
        process.join()
    # A solver that overran a short limit still gets its chance at the longer ones.
    rest = limits[len(runs) + 1 :]
    return runs | compete(name, problem, objective, rest, threads) if rest else runs


def _serve(connection, name, problem, objective, limits, threads):
    warnings.simplefilter("ignore", UserWarning)  # Generated tasks share pods.
    run = _peer(name, problem, objective) if name in PEERS else _ours(OURS[name], problem, objective, threads)
    connection.send("ready")
    for limit in limits:
        connection.send(Run(*run(limit), peak_megabytes()))


def peak_megabytes():
    """Not ru_maxrss, which a new process inherits from its parent."""
    with open("/proc/self/status") as status:
        return next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) / 1024


def _ours(solver, problem, objective, threads):
    from opmatsp_ros.solvers import warm_up

    warm_up(solver, problem.floor)

    def run(limit):
        endless = GaSettings(generations=10**9)
        plan = solve(
            problem, solver, weights=WEIGHTS[objective], time_limit=limit, threads=threads, seed=1, ga=endless
        )
        return plan.routes, plan.lower_bound, plan.solve_time

    return run


def _first_on_time(problem):
    """STA ignores deadlines, so the peers start from our shortest search that keeps them all."""
    plans = (solve(problem, "search", weights=(1, 0), iterations=10**power) for power in range(9))
    return next(plan for plan in plans if not plan.lateness)


def _peer(name, problem, objective):
    """A peer gets its matrix and STA's plan before its clock starts."""
    costs = Costs.of(problem)
    sta = (_first_on_time(problem) if costs.is_timed else solve(problem, "sta")).routes
    index = {task.id: i for i, task in enumerate(costs.tasks)}
    start = [[index[task] for task in sta[robot.id]] for robot in costs.robots]
    matrix = peers.Matrix.of(costs, start)

    def run(limit):
        started = time.monotonic()
        routes = PEERS[name](matrix, objective, limit)
        named = {
            r.id: [costs.tasks[t].id for t in route] for r, route in zip(costs.robots, routes, strict=True)
        }
        return named, 0.0, time.monotonic() - started

    return run
