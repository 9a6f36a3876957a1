"""Random stops of a simulated robot, of which nobody is told."""

import math
import random

from opmatsp_ros.errors import InputError
from opmatsp_ros.model import checks

MAX_SHARE = 0.9
_SECONDS = 1.0, 5.0


class HoldUps:
    """They take about `share` of the time that the robot is under way."""

    def __init__(self, share: float = 0.0, seed: str = "") -> None:
        if checks.non_negative("the share of hold-ups", share) > MAX_SHARE:
            raise InputError(f"the share of hold-ups is {share:g}, and the limit is {MAX_SHARE:g}")
        self._rate, self._random = share / (1 - share) / (sum(_SECONDS) / 2), random.Random(seed)
        self._left = self._random.expovariate(self._rate) if share else math.inf

    def during(self, start: float, driving: float) -> tuple[tuple[float, float], ...]:
        """The start and end of each, on a drive of so many seconds without them."""
        found = []
        while self._left < driving < math.inf:
            start, driving = start + self._left, driving - self._left
            found.append((start, start := start + self._random.uniform(*_SECONDS)))
            self._left = self._random.expovariate(self._rate)
        self._left -= driving if driving < math.inf else 0.0
        return tuple(found)
