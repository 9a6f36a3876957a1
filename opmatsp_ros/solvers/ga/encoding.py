"""A plan as two permutations, since geatpy's chromosomes have fixed lengths and the paper's do not.

The first is the order in which tasks are appended to the routes. The second chooses each task's robot, as
`decoder` describes; its genes past the last task are spares, which crossover and inversion bring into play.
Any two permutations are a valid plan, and any plan can be written as two.
"""

from itertools import chain

import numpy as np

from opmatsp_ros.floor.base import Floats, Ints
from opmatsp_ros.model import Routes
from opmatsp_ros.solvers.common.every_robot import one_task_each
from opmatsp_ros.solvers.common.job import Job
from opmatsp_ros.solvers.ga.decoder import Rules, decode_all

_SHORTEST = 3
"""geatpy's operators crash on a chromosome of one gene, so a short order is padded."""


class Encoding:
    def __init__(self, job: Job) -> None:
        costs, use_every_robot = job.costs, bool(job.settings.use_every_robot)
        self._n, self._m, self._legs = costs.n, costs.m, job.legs
        # With two blanks for each follow gene, most changes to the genes leave a good plan as it is.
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
            time_share=_time_shares(job, self.lengths[1]),
            damping=0.0 if job.weights.delay else 2.0,
            use_every_robot=use_every_robot,
            reserved_for=reserved_for,
            node=np.zeros(costs.m, np.int64),
            clock=np.zeros(costs.m),
        )

    def terms(self, orders: Ints, choices: Ints) -> Floats:
        """The (travel, makespan, delay) of each individual, in one compiled call."""
        return self._decode_all(orders, choices)[1]

    def decode(self, orders: Ints, choices: Ints) -> list[Routes]:
        plans = []
        for order, owner in zip(orders.tolist(), self._decode_all(orders, choices)[0].tolist(), strict=True):
            routes: Routes = [[] for _ in range(self._m)]
            for task in map(int, order):
                if task < self._n:
                    routes[owner[task]].append(task)
            plans.append(routes)
        return plans

    def encode(self, routes: Routes) -> tuple[Ints, Ints]:
        """The routes in a row, with its robot's gene on each first task and follow genes on the rest."""
        order = [*chain.from_iterable(routes), *range(self._n, self.lengths[0])]
        genes = self._m + np.arange(self._n)
        for robot, route in enumerate(routes):
            genes[route[:1]] = robot
        spares = np.setdiff1d(np.arange(self.lengths[1]), genes)
        return np.array([order]), np.insert(spares[::-1], 1, genes)[None]

    def _decode_all(self, orders: Ints, choices: Ints) -> tuple[Ints, Floats]:
        owners, terms = np.empty((len(orders), self._n), np.int64), np.empty((len(orders), 3))
        orders, choices = (np.ascontiguousarray(genes, np.int64) for genes in (orders, choices))
        decode_all(self._legs, self._rules, orders, choices, owners, terms)
        return owners, terms


def _time_shares(job: Job, genes: int) -> Floats:
    """None if only travel counts, some at least if only time does, and otherwise the whole range."""
    travel, time = job.weights.travel, job.weights.makespan + job.weights.delay
    low, high = (-0.15, 1) if job.settings.pareto or (travel and time) else (0, 0) if travel else (0.3, 1)
    time_share: Floats = np.maximum(np.linspace(low, high, genes), 0.0) ** 2
    return time_share
