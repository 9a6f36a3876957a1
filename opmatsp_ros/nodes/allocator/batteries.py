"""The robots' charge, from `battery_state` or `fleet_state`, read as leniently as batteries report it."""

import math
import time
from collections.abc import Callable
from dataclasses import replace

from sensor_msgs.msg import BatteryState

from opmatsp_ros.model import Robot, checks
from opmatsp_ros.nodes.common.parameters import Parameters

_STALE = 120.0
"""Seconds after which a reading says nothing any more."""
_FIRST_READING = 2.0, 15.0
"""Seconds for which a new robot's charge is awaited: with no publisher of it, and with one."""
_OVERFULL = 1.05
"""A full battery may read a little more than 1. Anything above this is in per cent."""


class Batteries:
    def __init__(self, parameters: Parameters, has_chargers: bool, warn: Callable[[str], None]) -> None:
        declare = parameters.declare
        self._range = declare(
            "range", 0.0, "Metres that a full battery lasts, until that is learnt. 0 for a guess."
        )
        self._charge_time = declare("charge_time", 0.0, "Seconds from empty to full, likewise.")
        for name, value in ("range", self._range), ("charge_time", self._charge_time):
            if value:
                checks.positive(name, value)
        self.are_heard = has_chargers or bool(self._range)
        """Whether to subscribe. Many robots publish their battery with no thought of us."""
        self._warn = warn
        self._levels: dict[str, tuple[float, float]] = {}
        self._awaited_since: dict[str, float] = {}
        self._in_per_cent: set[str] = set()

    def hear(self, robot: str, message: BatteryState) -> None:
        level, self._awaited_since[robot] = message.percentage, -math.inf
        if math.isnan(level) and message.capacity > 0:
            level = message.charge / message.capacity
        self.note(robot, level)

    def note(self, robot: str, level: float) -> None:
        """A reading that is of no use leaves the last one standing."""
        if not 0 <= level <= 100 * _OVERFULL:
            cause = "NaN" if math.isnan(level) else "not from 0 to 1"
            self._warn(f"robot {robot!r} reports a charge that is {cause}; without another, it has no limit")
            return
        if level > _OVERFULL:
            self._in_per_cent.add(robot)
            self._warn(f"robot {robot!r} reports a charge above 1, which is read as per cent; send 0 to 1")
        self._levels[robot] = min(level / 100 if robot in self._in_per_cent else level, 1.0), time.monotonic()

    def is_awaited(self, robot: str, is_published: Callable[[], bool]) -> bool:
        """A position that comes before the first reading must not get a flat robot a task."""
        if not self.are_heard:
            return False
        waited = time.monotonic() - self._awaited_since.setdefault(robot, time.monotonic())
        return waited < _FIRST_READING[0] or (waited < _FIRST_READING[1] and is_published())

    def forget(self, robot: str) -> None:
        self._levels.pop(robot, None)
        self._awaited_since.pop(robot, None)

    def of(self, robot: Robot) -> Robot:
        """With its latest charge."""
        if (reading := self._levels.get(robot.id)) is None:
            return robot
        if time.monotonic() - reading[1] > _STALE:
            self._warn(
                f"robot {robot.id!r} has reported no charge for {_STALE:g} s, so it has no limit until it "
                "does"
            )
            del self._levels[robot.id]
            return robot
        range_, charge_time = (
            robot.range or self._range or None,
            robot.charge_time or self._charge_time or None,
        )
        return replace(robot, battery=reading[0], range=range_, charge_time=charge_time)
