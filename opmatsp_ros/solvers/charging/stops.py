"""From routes to the same routes, or better ones, with their stops to charge."""

import math
import time
from itertools import product
from typing import NamedTuple

from opmatsp_ros.clock import Deadline
from opmatsp_ros.model import Routes
from opmatsp_ros.rng import rng_of
from opmatsp_ros.solvers.charging.improving import Copy, Goal, improve, outcome
from opmatsp_ros.solvers.charging.playing import Habit, play_of
from opmatsp_ros.solvers.charging.supply import Supply
from opmatsp_ros.solvers.common.job import Job
from opmatsp_ros.solvers.registry import OURS
from opmatsp_ros.solvers.search.schedule import prices_of_a_metre

_HABITS = [Habit(*pair) for pair in product((1.0, 0.6, 0.35, 0.2, 0.1), (-1.0, 0.1, 0.2, 0.35, 0.6, 1.0))]
_HEAT = 0.15
"""Times the price of a typical leg. Past `_HOT_UP_TO` tasks it is less, as they get fewer tries."""
_HOT_UP_TO = 30
_ITERATIONS_PER_TASK_PLAYED = 0.2
_MOST_TRIES_PER_TASK = 5_000
_UNLIMITED = 0.5
"""Seconds, after a solver that runs to its own end."""


class Stop(NamedTuple):
    robot: int
    task: int
    """The one that it comes before."""
    charger: int
    start: float
    finish: float


class Charged(NamedTuple):
    routes: Routes
    stops: list[Stop]
    skipped: list[int]
    """The tasks that no charge was found for."""


def plan_stops(job: Job, supply: Supply, routes: Routes) -> Charged:
    costs, weights, settings = job.costs, job.weights, job.settings
    play = play_of(costs, routes, len(supply.from_charger))
    deadline = (
        job.deadline if job.deadline < math.inf or settings.iterations else time.monotonic() + _UNLIMITED
    )
    halfway, ranks = (time.monotonic() + deadline) / 2, {}
    for habit in _HABITS:
        result = outcome(play, job.legs, supply, habit)
        ranks[habit] = result.skipped, result.late, weights.of(result[2:5])
        if not (result.stops or result.skipped) or time.monotonic() > halfway:
            break
    result = outcome(play, job.legs, supply, min(ranks, key=ranks.__getitem__))
    if result.stops or result.skipped:
        leg = (weights.travel + sum(prices_of_a_metre(costs, weights))) * result.travel / costs.n
        allowed = (settings.iterations or math.inf) / (_ITERATIONS_PER_TASK_PLAYED * costs.n)
        end = Deadline(deadline)
        goal = Goal(
            weights,
            settings.solver in OURS,
            int(settings.use_every_robot),
            _HEAT * leg * min(_HOT_UP_TO / costs.n, 1.0),
            float(min(allowed, _MOST_TRIES_PER_TASK * costs.n)),
            end.cell,
        )
        improve(play, job.legs, supply, goal, Copy.of(play), Copy.of(play), rng_of(settings.seed))
        result = outcome(play, job.legs, supply, Habit(0.0, 0.0))
    skipped = play.tasks["skipped"]
    rows = (play.order[robot, :length].tolist() for robot, length in enumerate(play.robots["length"]))
    return Charged(
        [[task for task in row if not skipped[task]] for row in rows],
        list(map(Stop._make, play.stops[: result.stops].tolist())),
        skipped.nonzero()[0].tolist(),
    )
