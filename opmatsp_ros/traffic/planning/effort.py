"""How a budget of time or iterations is spent on passes. Each core makes its own, and all share the best."""

import math
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from opmatsp_ros.clock import Deadline
from opmatsp_ros.model import Routes
from opmatsp_ros.model.scorer import TOLERANCE
from opmatsp_ros.rng import rng_of
from opmatsp_ros.traffic.planning import pushing
from opmatsp_ros.traffic.planning import tuning as t
from opmatsp_ros.traffic.planning.draft import Draft, Steps
from opmatsp_ros.traffic.planning.goal import Goal
from opmatsp_ros.traffic.planning.passes import stop_by_stop, window_by_window
from opmatsp_ros.traffic.planning.site import Site
from opmatsp_ros.traffic.planning.timetable import lateness_of, score_of

_MOST_THREADS = 8
_SECONDS_PER_GROUP = 50e-6
"""A first guess."""
_FRUITLESS = 60
"""Passes in a row that gain nothing, after which the planner stops early."""


class Effort(NamedTuple):
    deadline: float
    """On `time.monotonic`; may be infinite."""
    iterations: int | None
    cores: int
    seed: int


class _Result(NamedTuple):
    rank: tuple[float, float, float]
    """Lateness, objective and tie-break."""
    steps: Steps
    length: int
    """Of its windows; 0 for none."""
    checkpoints: list[Draft]


class Search:
    def __init__(self, site: Site, routes: Routes, goal: Goal, effort: Effort) -> None:
        self._site, self._routes, self._goal, self._effort = site, routes, goal, effort
        self._lock, self._fruitless = threading.Lock(), 0
        legs = (2 - site.moves).sum() * site.step * np.median(site.costs.speed)
        self._length = float(np.clip(t.LEGS_PER_WINDOW * site.costs.own.sum() / legs, t.SHORTEST, t.LONGEST))

    def first_draft(self) -> Draft:
        """It is finished whatever the time limit, unless the robots keep blocking each other."""
        give_up = Deadline(
            max(
                self._effort.deadline if self._effort.deadline < math.inf else 0,
                time.monotonic() + t.PATIENCE,
            ),
            is_firm=True,
        )
        for attempt in range(t.DRAFTS):
            started, draft = time.monotonic(), self._new_draft(attempt)
            if attempt % 3 == 2:  # Robots that plan together get out of some corners that pushing cannot.
                window_by_window(
                    draft, self._goal, round(self._length), _Allowance(10 * draft.robots, give_up)
                )
            if stop_by_stop(draft, self._goal, give_up):
                self._best = self._result(draft, 0, [])
                self._seconds_to_finish = time.monotonic() - started
                break
            if give_up.passed():
                break
        return draft

    def improve(self, deadline: float) -> Steps | None:
        """The best that is found by then, if it beats the first draft."""
        first, end = self._best, Deadline(deadline)
        threads = range(1, min(self._effort.cores, _MOST_THREADS))
        with ThreadPoolExecutor(max(len(threads), 1)) as pool:
            running = [pool.submit(self._make_passes, thread, end) for thread in threads]
            try:
                self._make_passes(0, end)
            except BaseException:
                end.end()
                raise
            for future in running:
                future.result()
        return None if self._best is first else self._best.steps

    def rehearse(self) -> None:
        """Call the kernels that a first draft does not."""
        draft = self._new_draft(0)
        pushing.rescue(draft.world, 0)
        window_by_window(draft, self._goal, 4, _Allowance(2, Deadline(math.inf)))

    def _make_passes(self, thread: int, end: Deadline) -> None:
        iterations, random = self._effort.iterations, np.random.default_rng((self._effort.seed, thread))
        groups = math.inf if iterations is None else t.GROUPS_PER_ITERATION * iterations
        number, per_group = 0, _SECONDS_PER_GROUP
        while groups > 0 and end.remaining() > 0.3 * self._seconds_to_finish and not self._is_done():
            best, seeds = self._best, (t.DRAFTS + number, thread)
            length, earlier = self._length * (1 + 0.6 * thread), list[Draft]()
            if number:
                length = np.clip(
                    (best.length or self._length) * random.lognormal(0, 0.35), 0.7 * t.SHORTEST, t.LONGEST
                )
                # Late passes are short, so more of them are made.
                skipped = int(random.geometric(0.4)) - 1
                earlier = best.checkpoints[: max(len(best.checkpoints) - skipped, 0)]
            draft = (
                earlier[-1].copy(rng_of(self._effort.seed, *seeds)) if earlier else self._new_draft(*seeds)
            )
            share = (
                t.FIRST_PASS_SHARE if not number and end.remaining() > 20 * self._seconds_to_finish else 1.0
            )
            until = (
                end.share(share * max(1 - 0.3 * self._seconds_to_finish / end.remaining(), 0))
                if end.remaining() < math.inf
                else end
            )
            wanted = t.TRIES_PER_ROBOT * max(draft.robots, 15) * (random.lognormal(0, 0.5) if number else 1)
            allowance = _Allowance(wanted, until, groups, per_group, earlier)
            if window_by_window(draft, self._goal, round(length), allowance) or (
                self._is_worth_finishing(draft, end) and stop_by_stop(draft, self._goal, end)
            ):
                self._offer(self._result(draft, round(length), allowance.checkpoints))
            else:
                self._offer(best)
            number, groups, per_group = number + 1, allowance.groups - 1, allowance.per_group

    def _is_worth_finishing(self, draft: Draft, end: Deadline) -> bool:
        done = draft.now / max(float(draft.estimates(draft.now).max()), 1e-9)
        return end.remaining() > (1 - done) * self._seconds_to_finish

    def _is_done(self) -> bool:
        late, objective, _ = self._best.rank
        return (not late and objective * (1 - TOLERANCE) <= self._goal.bound) or self._fruitless >= _FRUITLESS

    def _offer(self, result: _Result) -> None:
        """An equal result replaces the best too, so that later passes start from somewhere new."""
        with self._lock:
            self._fruitless = 0 if result.rank < self._best.rank else self._fruitless + 1
            if result.rank <= self._best.rank:
                self._best = result

    def _new_draft(self, *seeds: int) -> Draft:
        return Draft(self._site, self._routes, self._goal.fewest, rng_of(self._effort.seed, *seeds))

    def _result(self, draft: Draft, length: int, checkpoints: list[Draft]) -> _Result:
        steps, weights = draft.steps(), self._goal.weights
        score = score_of(self._site, steps)
        # The sum of the finishes breaks a tie: it leaves the most room to shorten the makespan.
        tie = score.delay + score.travel / float(self._site.costs.speed.mean())
        rank = round(lateness_of(self._site, steps), 9), round(weights.of(score), 9), tie
        return _Result(rank, steps, length, checkpoints)


class _Allowance:
    """Spreads a pass's time and groups over its windows, and keeps copies of its draft on the way."""

    def __init__(
        self,
        wanted: float,
        deadline: Deadline,
        groups: float = math.inf,
        per_group: float = _SECONDS_PER_GROUP,
        checkpoints: list[Draft] | None = None,
    ) -> None:
        self.groups, self.per_group, self.checkpoints = groups, per_group, list(checkpoints or ())
        self._wanted, self._deadline = wanted, deadline
        self._marks: list[float] | None = None
        self._asked = self._overhead = 0.0
        self._spent = math.nan

    def next_window(self, draft: Draft, windows_left: float) -> tuple[int, Deadline] | None:
        if self._deadline.passed():
            return None
        lengths_left = windows_left * t.KEPT_SHARE
        if self._marks is None:
            self._marks = [mark for mark in t.CHECKPOINTS if mark < 0.8 * lengths_left]
        if self._marks and lengths_left < self._marks[-1]:
            self._marks.pop()
            self.checkpoints.append(draft.copy(draft.world.rng))
        self._asked = time.monotonic()
        if not math.isnan(self._spent):
            self._overhead += 0.3 * (self._asked - self._spent - self._overhead)
        seconds = self._deadline.remaining() / (windows_left + 1) - self._overhead
        count = min(self._wanted, max(self.groups, 0) / windows_left, max(seconds, 0) / self.per_group)
        return int(count), Deadline(self._asked + 1.3 * seconds, self._deadline.is_firm)

    def spend(self, groups: int) -> None:
        self._spent, self.groups = time.monotonic(), self.groups - groups - 1
        if groups >= 8:
            self.per_group += 0.3 * ((self._spent - self._asked) / groups - self.per_group)
