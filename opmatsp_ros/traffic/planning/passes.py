"""The two ways to take a draft to its end: stop by stop, and window by window."""

import math
from typing import Protocol

import numpy as np

from opmatsp_ros.clock import Deadline
from opmatsp_ros.traffic.planning import neighbourhoods, pushing, rebalancing
from opmatsp_ros.traffic.planning import tuning as t
from opmatsp_ros.traffic.planning.draft import Draft
from opmatsp_ros.traffic.planning.goal import Goal
from opmatsp_ros.traffic.planning.pace import Pace
from opmatsp_ros.traffic.planning.state import NONE


class Allowance(Protocol):
    def next_window(self, draft: Draft, windows_left: float) -> tuple[int, Deadline] | None:
        """How many groups to try, and until when. None ends the pass."""

    def spend(self, groups: int) -> None: ...


def stop_by_stop(draft: Draft, goal: Goal, give_up: Deadline) -> bool:
    """Quick, and sure to end. False if the robots block each other for good, or still do at the deadline."""
    world, step = draft.world, draft.site.step
    world.paths["base"] = world.paths["length"] - 1
    due, patience = np.full(draft.robots, draft.now), t.FAILURES + t.FAILURES_PER_ROBOT * draft.robots
    pace, failures, rebalanced = Pace(draft), 0, draft.now
    while not draft.is_complete:
        until = (float(due.min()) if due.min() < math.inf else draft.now) + t.SLICE * step
        failures = pushing.serve_in_turn(world, due, until, failures, min(failures + t.FAILURES, patience))
        if failures >= patience or (failures >= t.FAILURES and give_up.passed()):
            return False
        draft.move_on(draft.now)
        left = float(draft.estimates(draft.now).max()) - draft.now
        if goal.moves_tasks and not failures and draft.now - rebalanced > t.REBALANCE_SHARE * left:
            pace.observe(draft.now)
            moves = t.QUICK_TRIES_PER_ROBOT * draft.robots
            rebalancing.rebalance(
                world, draft.allocation, goal.terms(draft, left, moves, t.QUICK_WIDTH), draft.now, moves
            )
            pace.forget(draft.now)
            rebalanced, due = draft.now, np.where(np.isinf(due), draft.now, due)
    return True


def window_by_window(draft: Draft, goal: Goal, length: int, allowance: Allowance) -> bool:
    """Plan `length` steps ahead, keep the first few, and move on. False if the draft is left unfinished."""
    world, step, robots = draft.world, draft.site.step, draft.robots
    span, kept = length * step, max(round(t.KEPT_SHARE * length), 1) * step
    pace, stalls = Pace(draft), _Stalls(draft)
    while True:
        now, horizon, expected = draft.now, draft.now + span, pace.expected()
        finishes = draft.estimates(now) + expected
        left = max(float(finishes.max()) - now, step)
        if (granted := allowance.next_window(draft, max(left - span / 2, kept) / kept)) is None:
            return False
        window, (groups, deadline) = goal.window(draft, horizon, expected, left), granted
        order = np.argsort(-finishes, kind="stable")
        allowance.spend(
            tried := neighbourhoods.improve(world, draft.allocation, window, order, groups, deadline.cell)
        )
        if not stalls.free(horizon, span):
            return False
        last = draft.last_steps
        if (last["goal"] == NONE).all() and last["end"].max() <= now + kept + span / 4:
            return True
        pace.observe(horizon)
        if goal.moves_tasks:
            moves = t.MOVES_PER_ROBOT * robots + t.MOVES_PER_GROUP * tried
            rebalancing.rebalance(
                world, draft.allocation, goal.terms(draft, left - span, moves), horizon, moves
            )
        pace.forget(horizon)
        # Time in which every robot is busy, or not yet ready, needs no windows.
        bases = world.steps[np.arange(robots), world.paths["base"][:robots]]
        draft.move_on(
            max(now + kept, float(bases["end"][bases["goal"] != NONE].min(initial=last["end"].max())))
        )


class _Stalls:
    """A window cannot see a way out that first leads away for longer than itself."""

    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        self._goals, self._nearest = np.full(draft.robots, NONE), np.full(draft.robots, np.inf)
        self._since = np.full(draft.robots, draft.now)

    def free(self, horizon: float, span: float) -> bool:
        """Push through those that have long come no nearer to their goals. False if that keeps failing."""
        world, last = self._draft.world, self._draft.last_steps
        metres = world.tables[world.stops["table"][last["goal"]], last["node"]]
        moving = (last["goal"] != self._goals) | (metres < self._nearest) | (last["goal"] == NONE)
        self._goals, self._nearest = last["goal"], np.where(moving, metres, self._nearest)
        self._since = np.where(moving, np.maximum(last["end"], horizon), self._since)
        stalled = np.flatnonzero(horizon - self._since > t.STALL * span)
        for robot in stalled[self._since[stalled].argsort()][: t.RESCUES].tolist():
            if pushing.rescue(world, robot):
                self._since[robot] = horizon
        return bool(horizon - self._since.min() < t.HOPELESS * span)
