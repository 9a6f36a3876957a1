"""A simulated robot's battery. It drains by the metre, and fills evenly."""

import math

from opmatsp_ros.floor.locations import name_of
from opmatsp_ros.model import Charge, Point, Robot


class SimulatedBattery:
    """Each call is given the metres that its robot has driven in all."""

    def __init__(self, robot: Robot) -> None:
        self._robot, self._level, self._metres = robot, robot.battery, 0.0
        self._lowest = robot.battery
        self._charges: list[Charge] = []
        self._plugged: Charge | None = None

    @property
    def is_plugged(self) -> bool:
        return self._plugged is not None

    def level(self, now: float, metres: float) -> float | None:
        if self._level is None:
            return None
        gained = (now - self._plugged.start) / (self._robot.charge_time or math.inf) if self._plugged else 0.0
        return min(
            self._level - (metres - self._metres) / (self._robot.range or math.inf) + max(gained, 0.0), 1.0
        )

    def reading(self, now: float, metres: float) -> float | None:
        """A flat robot drives on, and reads 0."""
        return None if (level := self.level(now, metres)) is None else max(level, 0.0)

    def lowest(self, now: float, metres: float) -> float | None:
        level = self.level(now, metres)
        return None if level is None or self._lowest is None else min(level, self._lowest)

    def charges(self, now: float) -> list[Charge]:
        return self._charges + (
            [self._plugged._replace(finish=now)] if self._plugged and now > self._plugged.start else []
        )

    def plug(self, charger: Point, now: float, metres: float) -> None:
        self._lowest, self._level, self._metres = self.lowest(now, metres), self.level(now, metres), metres
        self._plugged = Charge(self._robot.id, name_of(charger), now, now)

    def unplug(self, now: float) -> None:
        self._level, self._charges, self._plugged = self.level(now, self._metres), self.charges(now), None
