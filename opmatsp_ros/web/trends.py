"""Throughput, waits, lateness and the plan's gap over time, in a memory of fixed size."""

from dataclasses import astuple, dataclass

from opmatsp_ros.web.allocator import Json

MOST_POINTS = 240
_STEPS = 2.0, 256.0
"""Seconds between two points: at first, and at most. It doubles whenever there are too many."""
_WINDOW = 60.0, 8
"""A point sums up the tasks of so many seconds before it, and of so many steps at least."""


@dataclass
class _Step:
    worst_wait: float = 0.0
    done: int = 0
    waited: float = 0.0
    lateness: float = 0.0
    gaps: float = 0.0
    sightings: int = 0

    @classmethod
    def joined(cls, steps: list["_Step"]) -> "_Step":
        worst, *rest = zip(*map(astuple, steps), strict=True)
        return cls(max(worst), *map(sum, rest))


class Trends:
    """Times are on the allocator's clock. If that goes back, or leaps past what is kept, all is dropped."""

    def __init__(self) -> None:
        self.version = 0
        """Rises when `series` changes."""
        self._begin(0.0)

    def tick(self, now: float, gap: float | None) -> None:
        latest = self._start + (len(self._steps) - 1) * self._step
        if not latest <= now < latest + MOST_POINTS * _STEPS[1]:
            self._begin(now)
        while now >= self._start + len(self._steps) * self._step:
            self._steps.append(_Step())
            self.version += 1
            if len(self._steps) > MOST_POINTS:
                self._shorten()
        if gap is not None:
            self._steps[-1].gaps += gap
            self._steps[-1].sightings += 1

    def count(self, wait: float, late: float) -> None:
        """A task has just been done."""
        self._steps[-1] = _Step.joined([self._steps[-1], _Step(wait, 1, wait, late)])

    def series(self) -> Json:
        """Of the steps that are over: `Trends` in page/types.d.ts."""
        steps, count = self._steps[:-1], max(round(_WINDOW[0] / self._step), _WINDOW[1])
        windows = [steps[max(end - count, 0) : end] for end in range(1, len(steps) + 1)]
        sums = list(map(_Step.joined, windows))
        return {
            "time": [self._start + end * self._step for end in range(1, len(steps) + 1)],
            "throughput": [
                3600 * own.done / (len(w) * self._step) for own, w in zip(sums, windows, strict=True)
            ],
            "mean_wait": [own.waited / own.done if own.done else None for own in sums],
            "worst_wait": [own.worst_wait if own.done else None for own in sums],
            "lateness": [own.lateness for own in sums],
            "gap": [own.gaps / own.sightings if own.sightings else None for own in steps],
        }

    def _begin(self, now: float) -> None:
        self._start, self._step, self._steps = now, _STEPS[0], [_Step()]
        self.version += 1

    def _shorten(self) -> None:
        if self._step < _STEPS[1]:
            self._steps = [_Step.joined(self._steps[i : i + 2]) for i in range(0, len(self._steps), 2)]
            self._step *= 2
        else:
            del self._steps[0]
            self._start += self._step
