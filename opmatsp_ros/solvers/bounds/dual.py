"""The bound on travel and delay that any prices give, among plans within a cap on the makespan.

The prices are one for each task, and then one for each team's time. Walks keep to the cap only in steps that
are rounded down; the second kind charges them for what they really take.
"""

import numpy as np

from opmatsp_ros.floor.base import Floats, Ints
from opmatsp_ros.model import Costs, Weights
from opmatsp_ros.solvers.bounds.assignment import Relaxation
from opmatsp_ros.solvers.bounds.speeds import priced_fleet
from opmatsp_ros.solvers.bounds.walks import AHEAD, Network, Team, tabulate, walk

_MOST_TEAMS = 4
_FIRST_RENT = 5.0
"""Rent starts at the whole worth of time once rounding would gain a route this many hundredths of a task."""
_RENT_SCALE = 0.3
"""How freely a rent moves, beside a task's price."""


def teams_of(costs: Costs) -> list[Ints]:
    """The robots of each speed and class; or if those are many, a few groups of similar speed."""
    _, kind = np.unique(costs.speed + 1j * costs.robot_class, return_inverse=True)
    if kind.max() < _MOST_TEAMS:
        return [np.flatnonzero(kind == each) for each in range(kind.max() + 1)]
    return np.array_split(np.argsort(kind), _MOST_TEAMS)


class Dual:
    """`step` is that of the fastest team. With a delay weight there is no cap, and `horizon` may be any."""

    def __init__(
        self, costs: Costs, weights: Weights, relaxation: Relaxation, step: float, horizon: float
    ) -> None:
        self._costs, self._weights, self._robots = costs, weights, teams_of(costs)
        self._speeds = np.array([costs.speed[robots].max() for robots in self._robots])
        self._seconds = costs.own / self._speeds[:, None] + costs.handling
        steps = step * self._speeds.max() / self._speeds
        # A task that takes no whole step is left out. The legs around it then grow by its own length at most.
        self._kept = (self._seconds >= steps[:, None] * (1 + 1e-6)).all(axis=0)
        self._rebate = weights.travel * float(costs.own[~self._kept].sum())
        legs = costs.leg_matrix()
        order = np.argsort(legs, axis=1)
        self._network = Network(order.astype(np.int32), np.take_along_axis(legs, order, 1))
        self._teams = [self._team(index, own, horizon) for index, own in enumerate(steps.tolist())]
        # No task that ends beyond the horizon then pays for its delay, so nothing is lost by ending there.
        dearest = weights.delay * costs.priority * horizon if weights.delay else np.inf
        self._highest = np.append(
            np.where(self._kept, dearest, 0.0), np.full(len(steps), 0.0 if weights.delay else np.inf)
        )
        self._lowest = np.append(np.where(self._kept, -np.inf, 0.0), np.zeros(len(steps)))
        self.first_prices = self.within_limits(self._guess(relaxation, step))
        scale = np.sqrt(np.abs(self.first_prices[: costs.n])) * self._kept
        rents = _RENT_SCALE * scale.mean() / (self._seconds.mean(axis=1) + 1e-12) ** 2
        self.scale = np.append(scale, rents * (not weights.delay))
        """How far each price should move for a given slope."""

    def within_limits(self, prices: Floats) -> Floats:
        return np.clip(prices, self._lowest, self._highest)

    def set(self, prices: Floats) -> None:
        """This is where the time goes."""
        self._prices, self._rents = np.split(prices, [self._costs.n])
        self._terms = [
            (self._prices - rent * seconds, self._weights.travel + rent / speed)
            for rent, seconds, speed in zip(self._rents, self._seconds, self._speeds, strict=True)
        ]
        for team, terms in zip(self._teams, self._terms, strict=True):
            tabulate(self._network, team, *terms)

    def value(self, cap: float) -> tuple[float, Floats]:
        """Of the prices that were set; and its slope in each of them."""
        total, lack, overtime = float(self._prices.sum()) - self._rebate, self._kept.astype(np.float64), []
        for index, (team, terms) in enumerate(zip(self._teams, self._terms, strict=True)):
            visits, ready = np.zeros(self._costs.n), self._costs.ready[self._robots[index]]
            late = max(len(team.cheapest) - 1 - int(cap / team.step + 1e-6), 0) if cap < np.inf else 0
            cost, travel = walk(self._network, team, *terms, late, visits)
            room = float(np.maximum(cap - ready, 0.0).sum()) if cap < np.inf else 0.0
            total, lack = total + cost - self._rents[index] * room, lack - visits
            over = visits @ self._seconds[index] + travel / self._speeds[index] - room
            overtime.append(over if self._rents[index] else max(over, 0.0))
        return total, np.append(lack, overtime)

    def _team(self, index: int, step: float, horizon: float) -> Team:
        costs, robots, steps = self._costs, self._robots[index], int(horizon / step + 1e-6) + 1
        allowed = self._kept & np.any(costs.allowed()[robots], axis=0)
        return Team(
            costs.n + robots,
            costs.ready[robots] / step,
            step,
            1 / (float(self._speeds[index]) * step),
            np.where(allowed, self._seconds[index] / step, np.inf),
            self._weights.delay * step * costs.priority,
            np.zeros((steps, costs.n), AHEAD),
            np.zeros(steps),
        )

    def _guess(self, relaxation: Relaxation, step: float) -> Floats:
        """What each task would add if the fleet were one machine, and its leg that of the relaxation."""
        costs, weights = self._costs, self._weights
        legs = np.maximum(relaxation.task_price + relaxation.node_price[: costs.n], 0.0)
        if weights.delay:
            seconds = (costs.own + legs) / costs.speed.mean() + costs.handling
            order = np.argsort(seconds / np.maximum(costs.priority, 1e-200))
            own, urgency, delay = seconds[order], costs.priority[order], np.zeros(costs.n)
            finish = costs.ready.mean() + own.cumsum() / costs.m + own / 2
            delay[order] = urgency * finish + own * (urgency.sum() - urgency.cumsum()) / costs.m
            return np.append(weights.travel * legs + weights.delay * delay, np.zeros(len(self._teams)))
        rate = fleet.rate if (fleet := priced_fleet(costs)) else costs.speed
        rents = np.array([rate[robots].max() for robots in self._robots]) * weights.makespan / rate.sum()
        by_time = (rents[:, None] * (self._seconds + legs / self._speeds[:, None])).min(axis=0)
        gained = 100 * step * costs.n / costs.m / self._seconds.min(axis=0).mean()
        return np.append(weights.travel * legs + by_time, rents * (gained > _FIRST_RENT))
