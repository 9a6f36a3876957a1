"""A plan as two permutations, since geatpy's chromosomes have fixed lengths and the paper's do not.

The first is the order in which tasks are dealt to the ends of the routes. The second is a deck of cards: the
card at place t is the rule that picks task t's robot, and the cards past the last task are spares, which
crossover and inversion bring into play. Any two permutations are a plan, and any plan can be so written.
"""

from itertools import chain

import numpy as np

from opmatsp_ros.floor.base import Floats, Ints
from opmatsp_ros.model import Routes
from opmatsp_ros.solvers.ga.dealing import NEAREST, SAME, SOONEST, Fleet, Tasks, deal
from opmatsp_ros.solvers.job import Job
from opmatsp_ros.solvers.staffing import one_task_each

_SHORTEST = 3
"""geatpy's operators crash on a chromosome of one gene, so a short order is padded."""


class Encoding:
    def __init__(self, job: Job) -> None:
        costs, use_every_robot = job.costs, job.settings.use_every_robot
        reserved_for = np.full(costs.n, -1)
        if use_every_robot:
            reserved_for[one_task_each(costs)] = np.arange(costs.m)
        self._n, self._m, self._legs = costs.n, costs.m, job.legs
        self._tasks = Tasks(costs.own, costs.handling, costs.priority, reserved_for)
        self._fleet = Fleet(
            costs.speed, costs.ready, bool(use_every_robot), np.zeros(costs.m, np.int64), np.zeros(costs.m)
        )
        self._rules = np.concatenate([np.arange(costs.m), np.repeat([SAME, *_greedy_suits(job)], costs.n)])
        self.lengths = max(costs.n, _SHORTEST), len(self._rules)

    def terms(self, orders: Ints, decks: Ints) -> Floats:
        """The (travel, makespan, delay) of each individual, in one compiled call."""
        return self._deal(orders, decks)[1]

    def decode(self, orders: Ints, decks: Ints) -> list[Routes]:
        plans = []
        for order, owner in zip(orders.tolist(), self._deal(orders, decks)[0].tolist(), strict=True):
            routes: Routes = [[] for _ in range(self._m)]
            for task in map(int, order):
                if task < self._n:
                    routes[owner[task]].append(task)
            plans.append(routes)
        return plans

    def encode(self, routes: Routes) -> tuple[Ints, Ints]:
        """The routes in a row, with its robot's card on each first task and SAME on the rest."""
        order = [*chain.from_iterable(routes), *range(self._n, self.lengths[0])]
        cards = self._m + np.arange(self._n)
        for robot, route in enumerate(routes):
            cards[route[:1]] = robot
        spares = np.setdiff1d(np.arange(self.lengths[1]), cards)
        return np.array([order]), np.concatenate([cards, spares])[None]

    def _deal(self, orders: Ints, decks: Ints) -> tuple[Ints, Floats]:
        rules = np.ascontiguousarray(self._rules[decks[:, : self._n].astype(np.int64, copy=False)])
        owners, terms = np.empty(rules.shape, np.int64), np.empty((len(rules), 3))
        deal(
            self._legs, self._tasks, self._fleet, np.ascontiguousarray(orders, np.int64), rules, owners, terms
        )
        return owners, terms


def _greedy_suits(job: Job) -> list[int]:
    """NEAREST saves travel and SOONEST saves time, so the deck leans to what the objective rewards."""
    travel, time = job.weights.travel, job.weights.makespan + job.weights.delay
    if job.settings.pareto or (travel and time):
        return [NEAREST, NEAREST, SOONEST, SOONEST]
    return [NEAREST] * 4 if travel else [NEAREST, SOONEST, SOONEST, SOONEST]
