"""The inner loop of the annealing: propose, price, accept, and remember the best plan seen."""

from typing import NamedTuple

from opmatsp_ros.clock import now
from opmatsp_ros.compiled import inline, kernel
from opmatsp_ros.floor.base import Floats, Ints
from opmatsp_ros.rng import Rng, below, chance, exponential
from opmatsp_ros.solvers.common.legs import Legs
from opmatsp_ros.solvers.search.moves.candidates import Candidates
from opmatsp_ros.solvers.search.moves.cascades import cascade
from opmatsp_ros.solvers.search.moves.chains import Chains, Records
from opmatsp_ros.solvers.search.moves.energy import Energy, floating_level
from opmatsp_ros.solvers.search.moves.exchange import apply, permitted, price
from opmatsp_ros.solvers.search.moves.proposals import any_successor, measure, rearrange
from opmatsp_ros.solvers.search.moves.sharing import Splits, share
from opmatsp_ros.solvers.search.moves.trades import best_trade

_BATCH = 256
"""Iterations between looks at the clock."""
_LAP = 64 * _BATCH
"""The kernel pauses only after a whole lap, where nothing is carried over, so that runs repeat."""
_WATCHED = 600
"""With more nodes than this, looking for a new best plan after every move would cost more than the move."""


class Goal(NamedTuple):
    """What makes a plan the best: the weights, then the tie-break's, among plans within the cap."""

    travel: float
    makespan: float
    delay: float
    tie_travel: float
    tie_makespan: float
    cap: float
    keep_busy: bool
    enough: float
    """Stop at a plan with this objective."""


class Schedule(NamedTuple):
    """Each pair holds a value at the start and at the end; in between it changes geometrically."""

    temperature: tuple[float, float]
    stiffness: tuple[float, float]
    travel: tuple[float, float]
    pull: float
    """The sum of the routes' slopes, for a floating level."""
    unit: float
    """What a metre costs through finish times."""
    unguided: float
    """The share of proposals that are not chains of cheap legs."""
    trade: float
    """The share of those between two routes that are the best trade."""
    share: float
    """The share of turns that try to share two short routes afresh."""
    iterations: float = 0.0
    started: float = 0.0
    seconds: float = 0.0


class Workspace(NamedTuple):
    cuts: Records
    stretches: Records
    splits: Splits
    rng: Rng
    best: Ints
    """The successors of the best plan."""
    record: Floats
    """Its objective and tie-break."""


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
    m, entered, level = len(chains.routes), now(), 0.0
    look_every = _BATCH * (1 + len(work.best) // 1500)
    while True:
        moment = now()
        progress = max(done / schedule.iterations, (moment - schedule.started) / schedule.seconds)
        over = progress >= 1 or moment >= deadline[0]
        if over or done % look_every == 0:
            _remember(chains, goal, work)
        if over or work.record[0] <= goal.enough:
            return -1
        if done % _LAP == 0:
            if moment > entered + 0.1:
                return done
            level = 0.0
        stiffness, travel = between(schedule.stiffness, progress), between(schedule.travel, progress)
        level = floating_level(chains, schedule.pull / stiffness, level) if schedule.pull else goal.cap
        energy = Energy(
            travel, goal.delay, goal.keep_busy, stiffness, level, schedule.pull / m, travel + schedule.unit
        )
        temperature, steps = between(schedule.temperature, progress), 0
        while steps < _BATCH:
            node, threshold = below(work.rng, chains.n + m), temperature * exponential(work.rng)
            count, shared = 0, 0
            if schedule.share and chance(work.rng, schedule.share):
                robot = chains.links[node].robot
                other = chains.links[any_successor(chains, candidates, node, work.rng)].robot
                shared = share(chains, legs, work.splits, energy, robot, other, threshold)
            if shared:
                effort = shared
            elif chance(work.rng, schedule.unguided):
                count, effort = _unguided_move(
                    chains, legs, candidates, work, energy, schedule.trade, node, threshold
                )
            else:
                count, effort = cascade(
                    chains, legs, candidates, work.cuts, work.rng, energy, node, threshold
                )
            moved = count > 0 and permitted(chains, legs, work.cuts, count)
            if moved:
                apply(chains, work.cuts, count)
            steps += effort + 4 * moved
            if (moved or shared) and len(work.best) <= _WATCHED:
                _remember(chains, goal, work)
        done += _BATCH


@inline
def _unguided_move(
    chains: Chains,
    legs: Legs,
    candidates: Candidates,
    work: Workspace,
    energy: Energy,
    trade: float,
    node: int,
    threshold: float,
) -> tuple[int, int]:
    """Like `cascade`, for one rearrangement or trade around the node."""
    other = chains.links[any_successor(chains, candidates, node, work.rng)].previous
    if chains.links[other].robot != chains.links[node].robot and chance(work.rng, trade):
        count, effort = best_trade(chains, legs, energy, work.stretches, work.cuts, node, other, threshold), 3
    else:
        count, effort = rearrange(chains, work.cuts, node, other, work.rng), 1
    accepted = (
        measure(chains, legs, work.cuts, count) and price(chains, work.cuts, count, energy) <= threshold
    )
    return count if accepted else 0, effort


@inline
def between(ends: tuple[float, float], progress: float) -> float:
    return float(ends[0] * (ends[1] / ends[0]) ** progress) if ends[0] else 0.0


@inline
def _remember(chains: Chains, goal: Goal, work: Workspace) -> None:
    travel, makespan, delay = 0.0, 0.0, 0.0
    for r in range(len(chains.routes)):
        route = chains.routes[r]
        travel, makespan, delay = travel + route.travel, max(makespan, route.finish), delay + route.delay
    value = goal.travel * travel + goal.makespan * makespan + goal.delay * delay
    tie = goal.tie_travel * travel + goal.tie_makespan * makespan
    better = value < work.record[0] * (1 - 1e-11) or (
        value <= work.record[0] * (1 + 1e-11) and tie < work.record[1]
    )
    if better and makespan <= goal.cap:
        work.record[0], work.record[1] = min(value, work.record[0]), tie
        for node in range(len(work.best)):
            work.best[node] = chains.links[node].next
