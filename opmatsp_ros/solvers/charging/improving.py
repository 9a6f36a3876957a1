"""A local search over when to charge and, if allowed, over the routes. A whole play prices each move."""

from typing import NamedTuple

import numpy as np

from opmatsp_ros.clock import now
from opmatsp_ros.compiled import helper, inline, kernel
from opmatsp_ros.floor.base import Floats, Ints
from opmatsp_ros.model import Weights
from opmatsp_ros.rng import Rng, below, exponential
from opmatsp_ros.solvers.charging.playing import Habit, Play, Result, play_through
from opmatsp_ros.solvers.charging.supply import Supply
from opmatsp_ros.solvers.common.legs import Legs, leg, may_take

_BALANCE = 0.5
"""The share of the makespan's weight that is also put on the root mean square of the finishes."""


class Goal(NamedTuple):
    weights: Weights
    moves_tasks: bool
    fewest: int
    """Tasks that each robot must keep."""
    heat: float
    tries: float
    deadline: Floats


class Copy(NamedTuple):
    """All that a play follows."""

    order: Ints
    lengths: Ints
    wishes: Floats

    @classmethod
    def of(cls, play: Play) -> "Copy":
        return cls(play.order.copy(), play.robots["length"].astype(np.int64), play.tasks["wish"].copy())


@kernel
def outcome(play: Play, legs: Legs, supply: Supply, habit: Habit) -> Result:
    return play_through(play, legs, supply, habit)


@kernel
def improve(play: Play, legs: Legs, supply: Supply, goal: Goal, present: Copy, best: Copy, rng: Rng) -> None:
    """Both copies must be of the play, which ends as the best: by skipped tasks, lateness, then objective."""
    started, tried, follow = now(), 0, Habit(0.0, 0.0)
    result = play_through(play, legs, supply, follow)
    state, record = _energy(play, result, goal.weights, _BALANCE), _energy(play, result, goal.weights, 0.0)
    while True:
        progress = max(tried / goal.tries, (now() - started) / max(goal.deadline[0] - started, 1e-9))
        if progress >= 1:
            break
        tried += 1
        if goal.moves_tasks and below(rng, 3):
            moved = _move_tasks(play, legs, goal.fewest, result.skipped > 0, rng)
        else:
            moved = _change_wish(play, supply, result.stops, rng)
        if moved:
            result = play_through(play, legs, supply, follow)
            skipped, late, energy = _energy(play, result, goal.weights, _BALANCE)
            moved = (skipped, late, energy - goal.heat * (1 - progress) * exponential(rng)) <= state
            if _energy(play, result, goal.weights, 0.0) < record:
                record = _energy(play, result, goal.weights, 0.0)
                _keep(play, best)
            state = (skipped, late, energy) if moved else state
        if moved:
            _keep(play, present)
        else:
            _restore(play, present)
    _restore(play, best)


@helper
def _energy(play: Play, result: Result, weights: Weights, balance: float) -> tuple[int, float, float]:
    squares = 0.0
    for r in range(len(play.robots)):
        squares += play.robots[r].finish ** 2
    makespan = result.makespan + balance * np.sqrt(squares / len(play.robots))
    value = weights.travel * result.travel + weights.makespan * makespan + weights.delay * result.delay
    return result.skipped, np.rint(result.late * 1e6), value


@inline
def _change_wish(play: Play, supply: Supply, stops: int, rng: Rng) -> bool:
    """Add a stop; or drop one of the last play's, resize it, or move it a few tasks along."""
    kind, stop = below(rng, 6) if stops else 0, play.stops[below(rng, stops)]
    r = stop.robot + 0 if kind else below(rng, len(play.robots))
    length, task = play.robots[r].length + 0, play.tasks[stop.task]
    if not length or supply.capacity[r] == np.inf:
        return False
    gained = (stop.finish - stop.start) * supply.rate[r]
    if kind == 0:
        play.tasks[play.order[r, below(rng, length)]].wish = supply.capacity[r] * (1 + below(rng, 16)) / 16
    elif kind < 4:
        task.wish = 0.0 if kind == 1 else gained * (8 + below(rng, 17)) / 16
    else:
        for place in range(length):
            if play.order[r, place] == stop.task:
                task.wish = 0.0
                play.tasks[play.order[r, min(max(place + below(rng, 9) - 5, 0), length - 1)]].wish = gained
    return True


@inline
def _move_tasks(play: Play, legs: Legs, fewest: int, any_skipped: bool, rng: Rng) -> bool:
    """Move a task, often one that is skipped or of the last robot, and sometimes another in exchange."""
    robots, order = play.robots, play.order
    a, b, kind = below(rng, len(robots)), below(rng, len(robots)), below(rng, 4)
    for other in range(len(robots) if kind == 0 else 0):
        a = other if robots[other].finish > robots[a].finish else a
    if not robots[a].length:
        return False
    place = below(rng, robots[a].length)
    for other in range(robots[a].length if any_skipped and kind == 1 else 0):
        place = other if play.tasks[order[a, other]].skipped and below(rng, 2) else place
    task = _take(play, a, place)
    if robots[b].length and below(rng, 2):
        returned = _take(play, b, below(rng, robots[b].length))
        if not _put(play, legs, a, returned, rng):
            return False
    return _put(play, legs, b, task, rng) and robots[a].length >= fewest


@helper
def _take(play: Play, r: int, place: int) -> int:
    """Its wish stays behind."""
    task: int = play.order[r, place]
    play.robots[r].length -= 1
    for later in range(place, play.robots[r].length):
        play.order[r, later] = play.order[r, later + 1]
    if place < play.robots[r].length:
        play.tasks[play.order[r, place]].wish += play.tasks[task].wish
    play.tasks[task].wish = 0.0
    return task


@helper
def _put(play: Play, legs: Legs, r: int, task: int, rng: Rng) -> bool:
    """Where it adds least travel among a random few places, or in the order of the deadlines."""
    order, length = play.order, play.robots[r].length + 0
    if length == order.shape[1] or not may_take(legs, r, task):
        return False
    best, least, one_in = below(rng, length + 1), np.inf, 1 + below(rng, 3)
    due = play.tasks[task].deadline if below(rng, 2) else np.inf
    for place in range(length + 1):
        node = order[r, place - 1] if place else len(play.tasks) + r
        detour = leg(legs, node, task)
        if place < length:
            detour += leg(legs, task, order[r, place]) - leg(legs, node, order[r, place])
        if due < np.inf:
            best = place if not place or play.tasks[node].deadline <= due else best
        elif detour < least and not below(rng, one_in):
            best, least = place, detour
    for place in range(length, best, -1):
        order[r, place] = order[r, place - 1]
    order[r, best], play.robots[r].length = task, length + 1
    return True


@helper
def _keep(play: Play, copy: Copy) -> None:
    for r in range(len(play.robots)):
        copy.lengths[r] = play.robots[r].length
        for place in range(copy.lengths[r]):
            task = copy.order[r, place] = play.order[r, place]
            copy.wishes[task] = play.tasks[task].wish


@helper
def _restore(play: Play, copy: Copy) -> None:
    for r in range(len(play.robots)):
        play.robots[r].length = copy.lengths[r]
        for place in range(copy.lengths[r]):
            task = play.order[r, place] = copy.order[r, place]
            play.tasks[task].wish = copy.wishes[task]
