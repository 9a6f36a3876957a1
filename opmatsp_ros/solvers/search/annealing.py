"""One run of annealing: what it aims at, and how it cools.

Temperatures are multiples of the candidates' scale and stiffnesses follow from the size of a task, so one
schedule serves every floor and unit. The constants were fitted on the families of benchmarks/families.py.
"""

import math
import time
from typing import NamedTuple

import numpy as np

from opmatsp_ros.model import Costs, Routes, Weights
from opmatsp_ros.solvers.common.clock import Deadline
from opmatsp_ros.solvers.search.moves.chains import chains_of, load, routes_of
from opmatsp_ros.solvers.search.moves.exchange import no_cuts
from opmatsp_ros.solvers.search.moves.rng import Rng
from opmatsp_ros.solvers.search.moves.sharing import no_splits
from opmatsp_ros.solvers.search.moves.trades import no_stretches
from opmatsp_ros.solvers.search.preparation import Preparation
from opmatsp_ros.solvers.search.sweep import Goal, Schedule, Workspace, sweep

_NO_CAP = 1e300
_QUENCH = 0.06
"""The share of a run that cools to nearly zero, from the best plan so far."""


class Target(NamedTuple):
    """The least objective under `weights` among plans within `cap`; `enough` ends the run early."""

    weights: Weights
    cap: float = _NO_CAP
    enough: float = -1.0
    shorten: bool = False
    """Press on the makespan although it has no weight, to break a tie."""


def anneal(
    prepared: Preparation, target: Target, start: Routes, iterations: float, rng: Rng, deadline: Deadline
) -> Routes:
    """Cool over the iterations or the time, whichever ends first. The start must be within the cap."""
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
    cooling = _cooling(costs, prepared.scale, target)
    for schedule, share, of_time in (cooling, 1 - _QUENCH, 1 - _QUENCH), (_quench(cooling), _QUENCH, 1.0):
        load(chains, job.legs, start)
        seconds = max(of_time * deadline.remaining(), 1e-9)
        timed = schedule._replace(iterations=share * iterations, started=time.monotonic(), seconds=seconds)
        done = 0
        while done >= 0:
            done = sweep(chains, job.legs, prepared.candidates, goal, timed, work, done, deadline.cell)
        start = routes_of(work.best, costs.n, costs.m)
        if deadline.passed():
            break
    return start


def _cooling(costs: Costs, scale: float, target: Target) -> Schedule:
    """Under makespan the temperature hardly falls: the growing stiffness does most of the cooling."""
    weights, fleet, speed = target.weights, float(costs.speed.sum()), float(costs.speed.mean())
    pull = weights.makespan or (weights.travel * fleet if target.shorten else 0.0)
    by_makespan = pull / fleet
    by_delay = weights.delay * float(costs.priority.sum() / fleet + costs.priority.mean() / speed) / 2
    unit = weights.travel + by_makespan + by_delay or 1.0
    # Each from 0 to 1: how much balance and delay matter, and how long the routes to be balanced are.
    balance = 1.0 if target.cap < _NO_CAP else min(2 * by_makespan / unit, 1.0)
    urgency = by_delay / unit
    length = balance * min(max((costs.n / costs.m - 4) / 12, 0.0), 1.0)

    # With few tasks per robot, balance takes longer legs, which takes more heat. Long routes balance when
    # cold.
    shortness = min(costs.m / costs.n, 0.5)
    hot = (0.9 + balance * (1.5 * shortness - 0.25) + 0.4 * urgency) * 0.45**length
    cold = (0.13 + balance * (0.07 + 1.1 * shortness) + 0.45 * urgency) * 0.22**length
    heat = scale * (unit + 0.5 * by_makespan)

    # Some weight on travel keeps the routes that are not the longest from wasting time they may need later.
    travel = weights.travel + 0.45 * 3**length * by_makespan, weights.travel + 0.07 * 5**length * by_makespan
    if target.shorten:
        travel = 3 * weights.travel, 100 * weights.travel

    # At first a route may run a whole task late for the price of a poor leg; at last hardly at all.
    step, task = scale / speed, float((costs.own.mean() + scale) / speed + costs.handling.mean())
    widths = min(2.0, 0.012 / shortness**2.2) * 6**length * task * task / step, 0.01 * step
    slope = weights.travel * speed if target.cap < _NO_CAP else pull / costs.m
    return Schedule(
        temperature=(hot * heat, cold * heat),
        stiffness=(slope / max(widths), slope / widths[1]),
        travel=travel,
        pull=pull,
        unit=by_makespan + by_delay or 1e-12,
        unguided=(0.25 + 0.65 * math.sqrt(max(balance, urgency))) * 0.45**length,
        share=0.2 if balance and not weights.delay and costs.n <= 4 * costs.m else 0.0,
        trade=0.9 * (1 - urgency) ** 2 if slope else 0.0,
    )


def _quench(cooling: Schedule) -> Schedule:
    cold, stiffness, travel = cooling.temperature[1], cooling.stiffness[1], cooling.travel[1]
    return cooling._replace(
        temperature=(cold / 2, cold / 20), stiffness=(stiffness, 10 * stiffness), travel=(travel, travel)
    )
