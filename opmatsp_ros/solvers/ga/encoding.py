"""A plan as two permutations, since geatpy's chromosomes have fixed lengths and the paper's do not.

The first is the order in which tasks are dealt to the ends of the routes. The second is a deck of cards that
picks each task's robot, as `dealing` describes; the cards past the last task are spares, which crossover and
inversion bring into play. Any two permutations are a valid plan, and any plan can be written as two.
"""

from itertools import chain

import numpy as np

from opmatsp_ros.floor.base import Floats, Ints
from opmatsp_ros.model import Routes
from opmatsp_ros.solvers.common.every_robot import one_task_each
from opmatsp_ros.solvers.common.job import Job
from opmatsp_ros.solvers.ga.dealing import Rules, deal

_SHORTEST = 3
"""geatpy's operators crash on a chromosome of one gene, so a short order is padded."""


class Encoding:
    def __init__(self, job: Job) -> None:
        costs, use_every_robot = job.costs, bool(job.settings.use_every_robot)
        self._n, self._m, self._legs = costs.n, costs.m, job.legs
        # With two blanks for each follow card, most changes to the deck leave a good plan as it is.
        self.lengths = max(costs.n, _SHORTEST), costs.m + 3 * costs.n
        reserved_for = np.full(costs.n, -1)
        if use_every_robot:
            reserved_for[one_task_each(costs)] = np.arange(costs.m)
        self._rules = Rules(
            own=costs.own,
            handling=costs.handling,
            priority=costs.priority,
            speed=costs.speed,
            ready=costs.ready,
            mean_speed=float(costs.speed.mean()),
            haste=_haste(job, self.lengths[1]),
            patience=0.0 if job.weights.delay else 2.0,
            use_every_robot=use_every_robot,
            reserved_for=reserved_for,
            node=np.zeros(costs.m, np.int64),
            clock=np.zeros(costs.m),
        )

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
        """The routes in a row, with its robot's card on each first task and follow cards on the rest."""
        order = [*chain.from_iterable(routes), *range(self._n, self.lengths[0])]
        cards = self._m + np.arange(self._n)
        for robot, route in enumerate(routes):
            cards[route[:1]] = robot
        spares = np.setdiff1d(np.arange(self.lengths[1]), cards)
        return np.array([order]), np.insert(spares[::-1], 1, cards)[None]

    def _deal(self, orders: Ints, decks: Ints) -> tuple[Ints, Floats]:
        owners, terms = np.empty((len(orders), self._n), np.int64), np.empty((len(orders), 3))
        orders, decks = (np.ascontiguousarray(genes, np.int64) for genes in (orders, decks))
        deal(self._legs, self._rules, orders, decks, owners, terms)
        return owners, terms


def _haste(job: Job, cards: int) -> Floats:
    """None if only travel counts, some at least if only time does, and otherwise the whole range."""
    travel, time = job.weights.travel, job.weights.makespan + job.weights.delay
    low, high = (-0.15, 1) if job.settings.pareto or (travel and time) else (0, 0) if travel else (0.3, 1)
    haste: Floats = np.maximum(np.linspace(low, high, cards), 0.0) ** 2
    return haste
