"""What the planner is after, and what that makes a delay or a metre cost."""

import math
from typing import Any, NamedTuple

import numpy as np

from opmatsp_ros.floor.base import Floats
from opmatsp_ros.model import Weights
from opmatsp_ros.traffic.planning import tuning as t
from opmatsp_ros.traffic.planning.draft import Draft
from opmatsp_ros.traffic.planning.neighbourhoods import Window
from opmatsp_ros.traffic.planning.rebalancing import Terms
from opmatsp_ros.traffic.planning.state import NONE, TRIAL_ROWS


class Goal(NamedTuple):
    weights: Weights
    moves_tasks: bool
    fewest: int = 0
    """Tasks that each robot must keep."""
    bound: float = 0.0
    """No plan has a lower objective."""

    def window(self, draft: Draft, horizon: float, expected: Floats, left: float) -> Window:
        """Costs are scaled so that a second's delay of the average robot costs about 1."""
        weights, robots, step = self.weights, draft.robots, draft.site.step
        speed, spread = float(draft.site.costs.speed.mean()), _spread(draft)
        by_delay: Any = np.zeros(robots)
        if weights.delay:
            tasks, goals = draft.allocation.tasks, draft.last_steps["goal"]
            reached = np.where(goals == NONE, np.inf, tasks["place"][goals // 3])
            open_priorities = tasks["priority"] * (tasks["place"] >= reached[tasks["robot"]] - 1)
            by_delay = weights.delay * np.bincount(tasks["robot"], open_priorities, robots)
        unit = float(weights.makespan / robots + by_delay.mean()) or weights.travel * speed or 1.0
        width, finishes = spread * left + t.LEAST_WIDTH * step, draft.estimates(draft.now) + expected
        level = np.exp((finishes - finishes.max()) / width).sum() * unit / max(weights.makespan, 1e-30)
        return Window(
            horizon=horizon,
            width=width,
            due=finishes.max() + width * math.log(level) - expected,
            weight=by_delay / unit + (t.LEAST_WEIGHT * spread if weights.makespan or weights.delay else 1.0),
            driving=t.DRIVING + t.EMPTY_SHARE * weights.travel / unit * speed,
            travel=weights.travel / unit,
            heat=t.HEAT * step,
            largest_group=t.LARGEST_GROUP,
            exchanges=t.EXCHANGES if self.moves_tasks and not weights.delay else 0.0,
            from_start=t.FROM_START,
            least=np.zeros(robots),
            finishes=np.zeros(robots),
            group=np.zeros(TRIAL_ROWS, np.int64),
        )

    def terms(self, draft: Draft, unplanned: float, moves: int, more_width: float = 0.0) -> Terms:
        """For moving tasks, with so many seconds of work beyond the paths' ends."""
        site, routes = draft.site, draft.allocation.routes
        per_metre = self.weights.makespan / float(site.costs.speed.sum())
        weights = self.weights._replace(travel=max(self.weights.travel, t.TRAVEL * per_metre))
        width = (
            t.BALANCE_WIDTH * _spread(draft) * max(unplanned, 0.0)
            + (t.LEAST_BALANCE_WIDTH + more_width) * site.step
        )
        share = min(
            moves / t.MOVES_FOR_FULL_HEAT / (int((routes["length"] - routes["first"]).sum()) + 1), 1.0
        )
        link = site.step * float(site.costs.speed.mean())
        return Terms(weights, width, share * t.BALANCE_HEAT * (weights.travel + per_metre) * link)


def _spread(draft: Draft) -> float:
    """By what share of the time left the robots' finishes are uncertain, by their delays so far."""
    return float(np.clip(t.SPREAD * (draft.allocation.routes["pace"].mean() - 1), *t.SPREAD_RANGE))
