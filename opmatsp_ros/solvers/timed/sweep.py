"""The inner loop of the annealing. Lateness is allowed, at a price that grows until none pays."""

from typing import NamedTuple

import numpy as np

from opmatsp_ros.clock import now
from opmatsp_ros.compiled import helper, kernel
from opmatsp_ros.floor.base import Floats, Ints
from opmatsp_ros.model import Weights
from opmatsp_ros.rng import Rng, below, chance, exponential
from opmatsp_ros.solvers.common.legs import Legs
from opmatsp_ros.solvers.search.moves.candidates import Candidates
from opmatsp_ros.solvers.search.moves.chains import Chains, Records
from opmatsp_ros.solvers.search.moves.energy import Energy, floating_level
from opmatsp_ros.solvers.search.moves.exchange import apply, permitted, price
from opmatsp_ros.solvers.search.moves.proposals import measure
from opmatsp_ros.solvers.search.sweep import between
from opmatsp_ros.solvers.timed.clocks import time_from
from opmatsp_ros.solvers.timed.pricing import is_within, time_cost
from opmatsp_ros.solvers.timed.proposals import late_task, near, propose

_BATCH = 256
"""Iterations between looks at the clock, and for a new best plan."""
_LAP = 64 * _BATCH
"""The kernel pauses only after a whole lap, where nothing is carried over, so that runs repeat."""
_WATCHED = 100
"""With up to this many nodes, it looks for a new best plan after every move."""


class Goal(NamedTuple):
    weights: Weights
    tie: Weights
    keep_busy: bool
    enough: tuple[float, float]
    """Stop at a plan with this lateness and objective."""


class Schedule(NamedTuple):
    """Each pair holds a value at the start and at the end; in between it changes geometrically."""

    temperature: tuple[float, float]
    penalty: tuple[float, float]
    """The price of lateness."""
    stiffness: tuple[float, float]
    travel: tuple[float, float]
    warp: bool
    focus: float
    """The share of batches that work round a late task."""
    iterations: float = 0.0
    started: float = 0.0
    seconds: float = 0.0


class Workspace(NamedTuple):
    clocks: Records
    cuts: Records
    rng: Rng
    best: Ints
    """The successors of the best plan."""
    record: Floats
    """Its lateness, objective and tie-break."""


@kernel
def sweep(
    chains: Chains,
    legs: Legs,
    candidates: Candidates,
    goal: Goal,
    schedule: Schedule,
    work: Workspace,
    done: int,
    deadline: Floats,
) -> int:
    """Go on from `done` iterations. Returns the new count after about 0.1 s, or -1 at the end."""
    links, clocks, cuts, rng, m = chains.links, work.clocks, work.cuts, work.rng, len(chains.routes)
    pull = goal.weights.makespan
    entered, level, look_every = now(), 0.0, _BATCH * (1 + len(work.best) // 500)
    while True:
        moment = now()
        progress = max(done / schedule.iterations, (moment - schedule.started) / schedule.seconds)
        over = progress >= 1 or moment >= deadline[0]
        if over or done % look_every == 0:
            _remember(chains, goal, work, schedule.warp)
        if over or (work.record[0] <= goal.enough[0] and work.record[1] <= goal.enough[1]):
            return -1
        if done % _LAP == 0:
            if moment > entered + 0.1:
                return done
            level = 0.0
        stiffness, travel = between(schedule.stiffness, progress), between(schedule.travel, progress)
        level = floating_level(chains, pull / stiffness, level) if pull else 0.0
        energy = Energy(travel, goal.weights.delay, goal.keep_busy, stiffness, level, 0.0, 1.0)
        by_travel = Energy(travel, 0.0, goal.keep_busy, 0.0, 0.0, 0.0, 1.0)
        temperature, penalty = between(schedule.temperature, progress), between(schedule.penalty, progress)
        centre = late_task(chains, clocks, rng) if chance(rng, schedule.focus) else -1
        for _ in range(_BATCH):
            node = below(rng, chains.n + m) if centre < 0 else near(chains, candidates, centre, rng)
            threshold = temperature * exponential(rng)
            count = propose(chains, candidates, cuts, node, rng)
            if not measure(chains, legs, cuts, count):
                continue
            most = threshold
            for i in range(count):
                link = links[cuts[i].node]
                most += time_cost(chains, clocks, energy, penalty, link.robot) - travel * (
                    cuts[i].leg - link.leg
                )
            if (
                most >= 0
                and price(chains, cuts, count, by_travel) < np.inf
                and is_within(chains, clocks, cuts, count, energy, penalty, threshold)
                and permitted(chains, legs, cuts, count)
            ):
                apply(chains, cuts, count)
                for i in range(count):
                    if cuts[i].first:
                        time_from(chains, clocks, cuts[i].node + 0)
                if len(work.best) <= _WATCHED:
                    _remember(chains, goal, work, schedule.warp)
        done += _BATCH


@helper
def _remember(chains: Chains, goal: Goal, work: Workspace, warp: bool) -> None:
    travel, makespan, delay, late, record = 0.0, 0.0, 0.0, 0.0, work.record
    for r in range(len(chains.routes)):
        route = chains.routes[r]
        travel, makespan, delay = travel + route.travel, max(makespan, route.finish), delay + route.delay
        late += work.clocks[route.last].late
    if warp and late > 0:
        return
    value = goal.weights.travel * travel + goal.weights.makespan * makespan + goal.weights.delay * delay
    rank = late, value, goal.tie.travel * travel + goal.tie.makespan * makespan
    for level in range(3):
        if rank[level] > record[level] * (1 + 1e-11):
            return
        if rank[level] < record[level] * (1 - 1e-11):
            record[0], record[1], record[2] = rank
            for node in range(len(work.best)):
                work.best[node] = chains.links[node].next
            return
