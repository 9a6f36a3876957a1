"""One run of annealing."""

import time
from collections.abc import Callable

import numpy as np

from opmatsp_ros.clock import Deadline
from opmatsp_ros.model import Routes
from opmatsp_ros.rng import Rng
from opmatsp_ros.solvers.search import tuning
from opmatsp_ros.solvers.search.moves.chains import chains_of, load, routes_of
from opmatsp_ros.solvers.search.moves.exchange import no_cuts
from opmatsp_ros.solvers.search.moves.sharing import no_splits
from opmatsp_ros.solvers.search.moves.trades import no_stretches
from opmatsp_ros.solvers.search.preparation import Preparation
from opmatsp_ros.solvers.search.schedule import Target, cooling, quench
from opmatsp_ros.solvers.search.sweep import Goal, Workspace, sweep

_TELL_EVERY = 1.5


def anneal(
    prepared: Preparation,
    target: Target,
    start: Routes,
    iterations: float,
    rng: Rng,
    deadline: Deadline,
    on_the_way: Callable[[Routes], None] = lambda routes: None,
) -> Routes:
    """Cool over the iterations or the time, whichever ends first. The start must be within the cap.

    In a long run, `on_the_way` now and then hears of the best plan so far.
    """
    job, costs = prepared.job, prepared.job.costs
    chains = chains_of(costs)
    chains.links["node_price"][: costs.n + costs.m] = prepared.relaxation.node_price
    chains.links["task_price"][: costs.n] = prepared.relaxation.task_price
    tie = target.weights.tie_break
    goal = Goal(
        *target.weights,
        tie.travel,
        tie.makespan,
        target.cap * (1 + 1e-12),
        job.settings.use_every_robot,
        target.enough,
    )
    work = Workspace(
        no_cuts(),
        no_stretches(),
        no_splits(),
        rng,
        np.zeros(costs.n + costs.m, np.int64),
        np.full(2, np.inf),
    )
    main, rest = cooling(costs, prepared.scale, target), 1 - tuning.QUENCH
    for schedule, share, of_time in (main, rest, rest), (quench(main), tuning.QUENCH, 1.0):
        load(chains, job.legs, start)
        seconds = max(of_time * deadline.remaining(), 1e-9)
        timed = schedule._replace(iterations=share * iterations, started=time.monotonic(), seconds=seconds)
        done, told = 0, timed.started
        while done >= 0:
            done = sweep(chains, job.legs, prepared.candidates, goal, timed, work, done, deadline.cell)
            if time.monotonic() > told + _TELL_EVERY:
                on_the_way(routes_of(work.best, costs.n, costs.m))
                told = time.monotonic()
        start = routes_of(work.best, costs.n, costs.m)
        if deadline.passed():
            break
    return start
