"""When paths are revised, and with how much work. The work is counted, not timed, so runs repeat."""

import math

import numpy as np

from opmatsp_ros.traffic.live import order, revising
from opmatsp_ros.traffic.live.paths import Paths
from opmatsp_ros.traffic.live.unjamming import unjam
from opmatsp_ros.traffic.planning.draft import MAX_CLAIMS
from opmatsp_ros.traffic.planning.state import CLAIM

# `python -m benchmarks.live_traffic` shows what a change of these does.
ROUND = 0.5
"""Steps between two tries to improve the paths."""
TRIES = 3
"""Groups in a round, for each delayed robot."""
STATES = 60_000
"""That those may search, which is some 15 ms."""
RETRY = 1.0, 16.0
"""Seconds until a robot that found no way tries again, at first and at most."""

_MOST_SEARCHES = 2**30


class Reviser:
    def __init__(self, paths: Paths) -> None:
        self._paths, self._group = paths, np.zeros(revising.LARGEST_GROUP, np.int64)
        self.next_round = 0.0
        self.failures: dict[str, tuple[int, float]] = {}
        """For each robot that finds no way to a stop: how often it has tried, and when it tries again."""

    def update(self, now: float) -> bool:
        """Retime the paths, and plan what is due. Returns whether any path has changed."""
        paths = self._paths
        paths.world.scalars["now"] = now
        self._retime()
        is_round = now >= self.next_round
        if is_round:
            self.next_round = now + max(ROUND * paths.world.scalars["step"][0], 0.25)
            for robot, (_, time) in self.failures.items():
                if time <= now and robot in paths.rows:
                    paths.robots["due"][paths.rows[robot]] = 1
        due = np.flatnonzero(paths.robots["due"]).tolist()
        if not (due or is_round):
            return False
        self._claim()
        won = revising.revise(paths.world, paths.robots, paths.worth, self._group, TRIES * is_round, STATES)
        won += self._unjam(due, now)
        if won:
            self._retime()
        return bool(won)

    def retry_soon(self, now: float) -> None:
        """A way may have opened."""
        self.failures = {
            robot: (tries, min(due, now + RETRY[0])) for robot, (tries, due) in self.failures.items()
        }

    def _unjam(self, due: list[int], now: float) -> int:
        paths, won = self._paths, 0
        rows = np.flatnonzero(
            (paths.last_steps["goal"] != paths.robots["enough"]) & (paths.robots["fixed"] == 0)
        )
        failures = {paths.ids[row]: self.failures.get(paths.ids[row], (0, now)) for row in rows.tolist()}
        # One at a time, the longest due first, so that a jam costs each cycle little.
        ready = [robot for robot, (_, time) in failures.items() if time <= now and paths.rows[robot] in due]
        for robot in sorted(ready, key=lambda robot: failures[robot][1]):
            tries = failures[robot][0]
            if paths.last_steps["goal"][paths.rows[robot]] == paths.robots["enough"][paths.rows[robot]]:
                del failures[robot]
            elif any(wish.task for wish in paths.wishes[robot]) and unjam(paths, robot, tries):
                won, failures[robot] = won + 1, (0, now)
            else:
                failures[robot] = tries + 1, now + min(RETRY[0] * 2 ** min(tries, 10), RETRY[1])
                break
        self.failures = failures
        return won

    def _retime(self) -> None:
        paths = self._paths
        if paths.world.scalars["search"][0] > _MOST_SEARCHES:
            paths.world.scalars["search"] = paths.world.slots["search"] = paths.uses["search"] = 0
        order.retime(paths.world, paths.robots, paths.uses, paths.loads_differ)

    def _claim(self) -> None:
        """With room for as many claims again. A revision that still runs out of them is dropped."""
        paths, wanted = self._paths, 0
        if paths.world.scalars["overflow"][0]:
            wanted = 2 * len(paths.world.claims)
        while True:
            if len(paths.world.claims) < min(wanted, MAX_CLAIMS):
                paths.world = paths.world._replace(claims=np.empty(min(wanted, MAX_CLAIMS), CLAIM))
            revising.claim_all(paths.world, paths.robots)
            wanted = math.ceil(4 * paths.world.scalars["fresh"][0])
            if 2 * len(paths.world.claims) >= wanted or len(paths.world.claims) == MAX_CLAIMS:
                return
