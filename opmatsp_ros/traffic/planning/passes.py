"""The two ways to take a draft to its end: stop by stop, and window by window."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from opmatsp_ros.clock import Deadline
from opmatsp_ros.floor.base import Floats
from opmatsp_ros.model import Weights
from opmatsp_ros.traffic.planning import neighbourhoods, pushing, rebalancing
from opmatsp_ros.traffic.planning import tuning as t
from opmatsp_ros.traffic.planning.draft import Draft
from opmatsp_ros.traffic.planning.state import NONE, TRIAL_ROWS


class Goal(NamedTuple):
    weights: Weights
    moves_tasks: bool
    fewest: int = 0
    """Tasks that each robot must keep."""
    bound: float = 0.0
    """No plan has a lower objective."""


def stop_by_stop(draft: Draft, goal: Goal, give_up: Deadline) -> bool:
    """Quick, and sure to end. False if the robots block each other for good."""
    world, step = draft.world, draft.site.step
    world.paths["base"] = world.paths["length"] - 1
    due, patience = np.full(draft.robots, draft.now), t.FAILURES + t.FAILURES_PER_ROBOT * draft.robots
    pace, failures, rebalanced = _Pace(draft), 0, draft.now
    while not draft.is_complete:
        failed = pushing.serve_in_turn(world, due, float(due.min()) + t.SLICE * step, patience)
        failures = failed + failures * (failed > 0)
        if failures >= patience or (failures and give_up.passed()):
            return False
        draft.move_on(draft.now)
        left = draft.estimates(draft.now).max() - draft.now
        if goal.moves_tasks and not failed and draft.now - rebalanced > t.REBALANCE_SHARE * left:
            pace.observe(draft.now)
            _rebalance(draft, goal, left, t.QUICK_TRIES_PER_ROBOT * draft.robots, t.LEG_WIDTH)
            pace.forget(draft.now)
            rebalanced, due = draft.now, np.where(np.isinf(due), draft.now, due)
    return True


def window_by_window(
    draft: Draft,
    goal: Goal,
    length: float,
    tries: Callable[[int], tuple[int, Deadline]],
    seen: Callable[[Draft, int], None],
) -> bool:
    """Plan `length` steps ahead, keep the first few, and move on. False if the draft had to be left unfinished.

    `tries` gives a window's budget from the number of windows left. `seen` hears of each, with the groups tried.
    """
    world, step, robots = draft.world, draft.site.step, draft.robots
    kept = max(round(t.KEPT_SHARE * length), 1) * step
    pace, stalls = _Pace(draft), _Stalls(draft)
    group, scratch = np.zeros(TRIAL_ROWS, np.int64), np.zeros((2, robots))
    while True:
        now, horizon = draft.now, draft.now + round(length) * step
        finishes = pace.finishes(now)
        left = max(float(finishes.max()) - now, step)
        count, deadline = tries(math.ceil(max(left - 0.5 * length * step, kept) / kept))
        if count < 0:
            return False
        weights = _weights(draft, goal.weights, finishes, left)
        window = neighbourhoods.Window(
            horizon, weights, t.DRIVING, t.HEAT * step, t.LARGEST_GROUP, *scratch, group
        )
        order = np.tile(np.argsort(-weights, kind="stable"), 2)
        seen(draft, neighbourhoods.improve(world, window, order, count, deadline.cell))
        if not stalls.free(horizon, length * step):
            return False
        last = draft.last_steps
        if (last["goal"] == NONE).all() and last["end"].max() <= now + kept + 0.25 * length * step:
            return True
        pace.observe(horizon)
        if goal.moves_tasks:
            _rebalance(
                draft, goal, left, int(t.TRIES_PER_ROBOT * robots + t.TRIES_PER_GROUP * count), 0.0, horizon
            )
        pace.forget(horizon)
        # Time in which every robot is busy, or not yet ready, needs no windows.
        bases = world.steps[np.arange(robots), world.paths["base"][:robots]]
        idle_until = bases["end"][bases["goal"] != NONE].min(initial=last["end"].max())
        draft.move_on(max(now + kept, float(idle_until)))


def _weights(draft: Draft, weights: Weights, finishes: Floats, left: float) -> Floats:
    """What a second's delay of each robot costs, with a mean of 1. The makespan is smoothed."""
    urgency = np.exp((finishes - finishes.max()) / (t.WIDTH * left + t.LEAST_WIDTH * draft.site.step))
    result = weights.makespan * urgency / urgency.sum()
    if weights.delay:
        tasks, goals = draft.allocation.tasks, draft.last_steps["goal"]
        reached = np.where(goals == NONE, np.inf, tasks["place"][goals // 3])
        open_priorities = tasks["priority"] * (tasks["place"] >= reached[tasks["robot"]] - 1)
        result = result + weights.delay * np.bincount(tasks["robot"], open_priorities, draft.robots)
    result = result / (result.mean() or 1.0) + t.LEAST_WEIGHT
    return np.asarray(result / result.mean())


def _rebalance(
    draft: Draft, goal: Goal, left: float, tries: int, least_width: float, horizon: float = 0.0
) -> None:
    site, now, weights = draft.site, draft.now, goal.weights
    # A detour takes time too, if only from robots that have some to spare.
    per_metre = weights.makespan / float(site.costs.speed.sum())
    weights = weights._replace(travel=weights.travel + t.TRAVEL * per_metre)
    width = (
        t.BALANCE_WIDTH * max(left - max(horizon - now, 0), 0)
        + (t.LEAST_BALANCE_WIDTH + least_width) * site.step
    )
    heat = t.BALANCE_HEAT * (weights.travel + per_metre) * site.step * float(site.costs.speed.mean())
    draft.world.scalars["now"] = max(horizon, now)
    rebalancing.rebalance(draft.world, draft.allocation, rebalancing.Terms(weights, width, heat), tries)
    draft.world.scalars["now"] = now


class _Pace:
    """How much longer work has taken than on an empty floor, for the robots of each speed."""

    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        self._classes = np.unique(np.log2(draft.site.costs.speed).round(1), return_inverse=True)[1]
        self._lost, self._spent = np.zeros((2, self._classes.max() + 1))
        self.forget(draft.now)

    def forget(self, horizon: float) -> None:
        """What has changed since `observe` is no delay."""
        self._estimates, self._reached = self._draft.estimates(horizon), self._progress(horizon)

    def observe(self, horizon: float) -> None:
        spent = np.maximum(self._progress(horizon) - self._reached, 0)
        lost = (self._draft.estimates(horizon) - self._estimates) * (spent > 0)
        self._lost += np.bincount(self._classes, lost)
        self._spent += np.bincount(self._classes, spent)
        pace = (self._spent + 1e-9) / np.maximum(self._spent - self._lost, 0.2 * self._spent + 1e-9)
        self._draft.allocation.routes["pace"] = np.maximum(pace, 1.0)[self._classes]

    def finishes(self, now: float) -> Floats:
        """With the delays that are to be expected beyond the paths' ends."""
        last, estimates = self._draft.last_steps, self._draft.estimates(now)
        beyond = np.where(last["goal"] == NONE, 0.0, estimates - np.maximum(last["end"], now))
        return np.asarray(estimates + (self._draft.allocation.routes["pace"] - 1) * beyond)

    def _progress(self, horizon: float) -> Floats:
        draft, last = self._draft, self._draft.last_steps
        return np.where(
            last["goal"] == NONE,
            draft.world.paths["finish"][: draft.robots],
            np.maximum(last["end"], horizon),
        )


class _Stalls:
    """A window cannot see a way out that first leads away for longer than itself."""

    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        self._goals, self._nearest = np.full(draft.robots, NONE), np.full(draft.robots, np.inf)
        self._since = np.full(draft.robots, draft.now)

    def free(self, horizon: float, patience: float) -> bool:
        """Push through the robot that has come no nearer to its goal for longest. False if that keeps failing."""
        world, last = self._draft.world, self._draft.last_steps
        metres = world.tables[world.stops["table"][last["goal"]], last["node"]]
        moving = (last["goal"] != self._goals) | (metres < self._nearest) | (last["goal"] == NONE)
        self._goals, self._nearest = last["goal"], np.where(moving, metres, self._nearest)
        self._since = np.where(moving, np.maximum(last["end"], horizon), self._since)
        stalled = np.flatnonzero(horizon - self._since > t.STALL * patience)
        for robot in stalled[self._since[stalled].argsort()][: t.RESCUES].tolist():
            if pushing.rescue(world, robot):
                self._since[robot] = horizon
        return bool(horizon - self._since.min() < t.HOPELESS * patience)
