"""A robot's stay on its charger: whether it charges there, and when it is over."""

import math
from dataclasses import dataclass

from opmatsp_ros.dispatch.robots.battery import Battery

_PATIENCE = 120.0
"""Seconds without a rise before a charger counts as dead, or as long as three steps of 1 % should take."""
_STEPS = 0.03
_RISE = 0.002
_PLATEAU = 0.8
"""A battery that stops rising above this is taken to be as full as it gets."""
_NEARLY = 1e-6


@dataclass
class Stay:
    """Times are on the ledger's clock."""

    trip: str
    sent: float
    level: float = 0.0
    """Below it, the robot gets no task."""
    drive: float | None = None
    """The seconds that the way there should take."""
    arrived: float | None = None
    first: float = 0.0
    """The charge on arrival."""
    highest: float = 0.0
    rose: float = 0.0

    def watch(self, battery: Battery, is_there: bool, now: float) -> None:
        if self.arrived is None and is_there:
            self.arrived, self.rose, self.first, self.highest = now, now, battery.level, battery.level
        elif self.arrived is not None and battery.level >= self.highest + _RISE:
            self.highest, self.rose = battery.level, now

    def has_stalled(self, battery: Battery, now: float) -> bool:
        return self.arrived is not None and now - self.rose > max(_PATIENCE, _STEPS / battery.rate)

    def is_plateau(self, battery: Battery) -> bool:
        return battery.level >= _PLATEAU and (self.highest > self.first or battery.level >= 0.9)

    def reaches_in(self, battery: Battery, level: float) -> float:
        """Seconds, if it is charging and has not got there."""
        is_under_way = self.arrived is not None and not has_reached(battery, level)
        return (level - battery.level) / battery.rate if is_under_way else math.inf

    def end(self, battery: Battery) -> None:
        if self.arrived is not None:
            battery.note_charge(self.highest - self.first, self.rose - self.arrived)


def has_reached(battery: Battery, level: float) -> bool:
    return battery.level >= level - _NEARLY
