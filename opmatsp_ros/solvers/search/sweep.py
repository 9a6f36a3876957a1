"""The inner loop of the annealing: propose, price, accept, and remember the best plan seen."""

from typing import NamedTuple

from opmatsp_ros.compiled import hot_kernel, inline
from opmatsp_ros.floor.base import Floats, Ints
from opmatsp_ros.solvers.clock import now
from opmatsp_ros.solvers.legs import Legs
from opmatsp_ros.solvers.search.candidates import Candidates
from opmatsp_ros.solvers.search.chains import Chains, Records, leg_to
from opmatsp_ros.solvers.search.dice import Dice, below, chance, exponential
from opmatsp_ros.solvers.search.energy import Energy, floating_level, imbalance
from opmatsp_ros.solvers.search.exchange import apply, permitted, price
from opmatsp_ros.solvers.search.proposals import (
    affordable_successor,
    any_successor,
    is_cut,
    measure,
    rearrange,
    reduced_cost,
    walk,
)
from opmatsp_ros.solvers.search.trades import best_trade

_BATCH = 256
_DEPTH = 4
_SLACK = 0.7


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
    blind: float
    """The share of proposals that are not chains of cheap legs."""
    trade: float
    """The share of those between two routes that are the best trade."""
    iterations: float = 0.0
    started: float = 0.0
    seconds: float = 0.0


class Workspace(NamedTuple):
    cuts: Records
    stretches: Records
    dice: Dice
    best: Ints
    """The successors of the best plan."""
    record: Floats
    """Its objective and tie-break."""


@hot_kernel
def sweep(
    chains: Chains, legs: Legs, candidates: Candidates, goal: Goal, schedule: Schedule, work: Workspace, done: int,
    deadline: Floats,
) -> int:  # fmt: skip
    """Go on from `done` iterations. Returns the new count after about 0.1 s, or -1 when the schedule is over."""
    m, entered, level = len(chains.routes), now(), 0.0
    _remember(chains, goal, work, _latest(chains))
    while True:
        moment = now()
        progress = max(done / schedule.iterations, (moment - schedule.started) / schedule.seconds)
        if progress >= 1 or moment >= deadline[0] or work.record[0] <= goal.enough:
            return -1
        if moment > entered + 0.1 and done % (64 * _BATCH) == 0:
            return done
        stiffness, travel = _between(schedule.stiffness, progress), _between(schedule.travel, progress)
        if done % (64 * _BATCH) == 0:
            level = 0.0
        level = floating_level(chains, schedule.pull / stiffness, level) if schedule.pull else goal.cap
        energy = Energy(travel, goal.delay, stiffness, level, schedule.pull / m, travel + schedule.unit)
        _batch(
            chains, legs, candidates, goal, schedule, work, energy, _between(schedule.temperature, progress)
        )
        done += _BATCH


@inline
def _batch(
    chains: Chains, legs: Legs, candidates: Candidates, goal: Goal, schedule: Schedule, work: Workspace,
    energy: Energy, temperature: float,
) -> None:  # fmt: skip
    links, cuts, dice = chains.links, work.cuts, work.dice
    steps = 0
    latest = _latest(chains)
    while steps < _BATCH:
        node = below(dice, chains.n + len(chains.routes))
        threshold = temperature * exponential(dice)
        blind = chance(dice, schedule.blind)
        cuts[0].node = node
        count, opened, spent = 1, 0, 0.0
        slack = _SLACK / energy.unit
        allowance = threshold / energy.unit + slack * imbalance(
            energy, chains.routes[links[node].robot].finish
        )
        while True:
            steps += 1
            if blind:
                wanted = any_successor(chains, candidates, node, dice)
                other = links[wanted].previous
                if links[other].robot != links[node].robot and chance(dice, schedule.trade):
                    steps += 2
                    count = best_trade(chains, legs, energy, work.stretches, cuts, node, other, threshold)
                else:
                    count = rearrange(chains, cuts, node, other, dice)
                if not measure(chains, legs, cuts, count):
                    break
            else:
                wanted = affordable_successor(chains, candidates, node, allowance - spent, dice)
                if wanted < 0 or is_cut(cuts, count, links[wanted].previous):
                    break
                other = links[wanted].previous
                cut = cuts[count - 1]
                cut.takes, cut.leg = count, leg_to(chains, legs, node, wanted)
                spent += reduced_cost(chains, node, wanted, cut.leg) - reduced_cost(
                    chains, node, links[node].next, links[node].leg
                )
                if (
                    links[other].robot != links[node].robot
                    and links[other].robot != links[cuts[0].node].robot
                ):
                    allowance += slack * imbalance(energy, chains.routes[links[other].robot].finish)
                node, loose = other, links[cuts[opened].node].next
                cut = cuts[count]
                cut.node, cut.takes, cut.leg = node, opened, leg_to(chains, legs, node, loose)
                count += 1
                closed = (
                    spent
                    + reduced_cost(chains, node, loose, cut.leg)
                    - reduced_cost(chains, node, wanted, links[node].leg)
                )
                if closed > allowance:
                    if count >= _DEPTH:
                        break
                    continue
            if price(chains, cuts, count, energy, goal.keep_busy) <= threshold and permitted(
                chains, legs, cuts, count
            ):
                apply(chains, cuts, count)
                steps += 4
                latest = _latest(chains)
                _remember(chains, goal, work, latest)
                break
            if blind or count >= _DEPTH:
                break
            if opened == 0 and count + 2 <= _DEPTH and chance(dice, 0.5):
                start = walk(chains, cuts[below(dice, count)].node, below(dice, 9) - 4)
                if not is_cut(cuts, count, start):
                    node, opened, spent = start, count, closed
                    cuts[count].node = node
                    count += 1


@inline
def _between(ends: tuple[float, float], progress: float) -> float:
    return float(ends[0] * (ends[1] / ends[0]) ** progress) if ends[0] else 0.0


@inline
def _latest(chains: Chains) -> float:
    latest = 0.0
    for r in range(len(chains.routes)):
        latest = max(latest, chains.routes[r].finish)
    return latest


@inline
def _remember(chains: Chains, goal: Goal, work: Workspace, makespan: float) -> None:
    if makespan > goal.cap or goal.makespan * makespan > work.record[0] * (1 + 1e-11):
        return
    travel, delay = 0.0, 0.0
    for r in range(len(chains.routes)):
        travel, delay = travel + chains.routes[r].travel, delay + chains.routes[r].delay
    value = goal.travel * travel + goal.makespan * makespan + goal.delay * delay
    tie = goal.tie_travel * travel + goal.tie_makespan * makespan
    if value < work.record[0] * (1 - 1e-11) or (
        value <= work.record[0] * (1 + 1e-11) and tie < work.record[1]
    ):
        work.record[0], work.record[1] = min(value, work.record[0]), tie
        for node in range(len(work.best)):
            work.best[node] = chains.links[node].next
