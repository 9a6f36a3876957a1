"""How much longer than its stated speed implies a robot really takes."""

from statistics import median

FADE = 300.0
"""Seconds of idleness after which a robot counts at its stated speed again. A robot that is thought slow gets
no work, and so no chance to show otherwise; lower this to try it sooner."""
_SLACK = 2.0
"""Seconds added to both sides of each ratio, so that the lag of messages proves nothing on a short task."""
_LIMITS = 0.2, 10.0


class Pace:
    """The median of the estimate so far and of the last two tasks: it takes two tasks to move it."""

    def __init__(self) -> None:
        self.value = 1.0
        """Time really taken for each second expected."""
        self._last_ratio = self._learnt = 1.0

    def learn(self, took: float, expected: float) -> None:
        ratio = min(max(round((took + _SLACK) / (expected + _SLACK), 6), _LIMITS[0]), _LIMITS[1])
        self.value = self._learnt = median((self.value, self._last_ratio, ratio))
        self._last_ratio = ratio

    def fade(self, idle: float) -> None:
        """`idle` is the seconds without work since it last learnt."""
        self.value = 1 + (self._learnt - 1) * max(1 - idle / FADE, 0.0)
