"""Batteries and chargers as arrays. Charge is counted in metres above the reserve."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from opmatsp_ros.errors import InputError
from opmatsp_ros.floor.base import Floats, Point, points
from opmatsp_ros.model import Costs

MAX_DISTANCES = 30_000_000
"""Chargers times tasks and robots."""


class Supply(NamedTuple):
    """A *place* is a node, or else the charger that is so many past the last node."""

    level: Floats
    """Each robot's at the start; infinite without a battery."""
    capacity: Floats
    rate: Floats
    """Metres gained in a second."""
    to_charger: Floats
    """From each place."""
    from_charger: Floats
    """To each pod."""
    home: Floats
    """From each task's end to the nearest charger, or 0 where there is none to get to."""

    @classmethod
    def of(cls, costs: Costs, chargers: Sequence[Point], reserve: float, margin: float = 0.0) -> "Supply":
        """With a `margin`, each metre is taken to drain that share more."""
        if len(chargers) * len(costs.ends) > MAX_DISTANCES:
            raise InputError(
                f"{len(chargers):,} chargers by {len(costs.ends):,} tasks and robots are more than the limit "
                f"of {MAX_DISTANCES:,}; split the problem into zones"
            )
        rows = [
            (np.inf, np.inf, 1.0)
            if robot.battery is None or robot.range is None
            else np.array([robot.battery - reserve, 1 - reserve, 1 / (robot.charge_time or 1.0)])
            * (robot.range / (1 + margin))
            for robot in costs.robots
        ]
        level, capacity, rate = (np.array(column) for column in np.reshape(rows, (-1, 3)).T)
        floor, places = costs.floor, points(chargers)
        starts = np.vstack([costs.ends, places])
        to_charger = np.array(floor.table(starts, places), np.float64, order="C")
        # One that a robot could not come back from is of no use.
        to_charger[: costs.n][floor.regions(starts[: costs.n])[:, None] != floor.regions(places)] = np.inf
        home = to_charger[: costs.n].min(axis=1, initial=np.inf)
        from_charger = np.array(floor.table(places, costs.pods), np.float64, order="C")
        return cls(level, capacity, rate, to_charger, from_charger, np.where(home < np.inf, home, 0.0))
