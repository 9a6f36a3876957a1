"""One robot's charge, and what is learnt of how fast it drains and fills."""

import math
from collections import deque

from opmatsp_ros.model import Point, Robot

USUAL_RANGE = 5_000.0
USUAL_CHARGE_TIME = 3_600.0
"""For a robot that states none, until its own are learnt."""
MARGIN = 0.15
"""The share by which a drain is overestimated, for detours and for what is yet to be learnt."""
HISTORY_PERIOD = 300.0
_HISTORY = 12
_TRUST = 0.02
"""The stated figures count as much as a measurement over this share of a battery."""
_MEMORY = 0.3
"""A measurement fades as this share of a battery passes."""
_LEARNT = 0.1
"""Until so much has been drained at work, the robot is not taken to go farther than it has stated."""
_REST, _REST_TRUST, _REST_MEMORY = 120.0, 240.0, 3_600.0
"""Seconds: the length of a measurement at rest, what no drain at all counts as at first, and the memory."""
_STILL = 0.5


class _Ratio:
    """Charge for each metre or second, from sums that fade. Steps of 1 % in the readings cancel in them."""

    def __init__(self, charge: float, amount: float) -> None:
        self._charge, self._amount = charge, amount

    @property
    def value(self) -> float:
        return self._charge / self._amount

    def add(self, charge: float, amount: float, fade: float) -> None:
        kept = math.exp(-min(fade, 50.0))
        self._charge, self._amount = self._charge * kept + charge, self._amount * kept + amount


class Battery:
    """Times are on the ledger's clock."""

    def __init__(self, robot: Robot, level: float, now: float) -> None:
        self.level, self.stated = level, (robot.range, robot.charge_time)
        self.history = deque([level], _HISTORY)
        """A reading for each `HISTORY_PERIOD`."""
        self.is_scarce = False
        """Set once it could not afford a task that it was planned."""
        self.plateau = 1.0
        """Where it has been seen to stop charging."""
        self._by_metre = _Ratio(_TRUST, _TRUST * (robot.range or USUAL_RANGE))
        self._filling = _Ratio(_TRUST, _TRUST * (robot.charge_time or USUAL_CHARGE_TIME))
        self._by_second = _Ratio(0.0, _REST_TRUST)
        self._drained, self._recorded = 0.0, now
        self._task_began: tuple[float, float] | None = None
        self._rest_began: tuple[float, float, Point] = level, now, robot.position

    @property
    def is_known(self) -> bool:
        """Whether its range is more than a guess."""
        return self.stated[0] is not None or self._drained >= _LEARNT

    @property
    def per_metre(self) -> float:
        least = 1 / (self.stated[0] or USUAL_RANGE) if self._drained < _LEARNT else 1e-9
        return max(self._by_metre.value, least)

    @property
    def per_second(self) -> float:
        return self._by_second.value

    @property
    def rate(self) -> float:
        """Gained in a second on a charger."""
        return self._filling.value

    def has_reached(self, level: float) -> bool:
        return self.level >= min(level, self.plateau) - 1e-6

    def see(self, level: float, position: Point, now: float, is_resting: bool) -> None:
        before, since, place = self._rest_began
        if not is_resting or level > before + _TRUST or math.dist(position, place) > _STILL:
            self._rest_began = level, now, position
        elif now - since >= _REST:
            self._by_second.add(max(before - level, 0.0), now - since, (now - since) / _REST_MEMORY)
            self._rest_began = min(level, before), now, position
        if now - self._recorded >= HISTORY_PERIOD:
            self.history.append(level)
            self._recorded = now
        self.level, self.is_scarce = level, self.is_scarce and level <= self.level + _TRUST / 100

    def begin_task(self, now: float) -> None:
        self._task_began = self.level, now

    def end_task(self, metres: float, now: float) -> None:
        """`metres` are the planned ones, so that what is learnt includes the usual detours."""
        if self._task_began is not None and metres > 0:
            drained = max(
                self._task_began[0] - self.level - self.per_second * (now - self._task_began[1]), 0.0
            )
            self._by_metre.add(drained, metres, max(drained, metres * self.per_metre) / _MEMORY)
            self._drained += drained
        self._task_began = None

    def note_charge(self, gained: float, seconds: float) -> None:
        if gained > _TRUST and seconds > 0:
            self._filling.add(gained, seconds, gained / _MEMORY)
