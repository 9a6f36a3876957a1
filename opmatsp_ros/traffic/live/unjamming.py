"""The way out for a robot that no revision finds a path for."""

import numpy as np

from opmatsp_ros.traffic.live import revising
from opmatsp_ros.traffic.live.paths import Paths
from opmatsp_ros.traffic.live.shunting import shunt
from opmatsp_ros.traffic.planning import pushing
from opmatsp_ros.traffic.planning.state import NONE

_ATTEMPTS = 4, 32
"""At first and at most. They double with each of a robot's `tries` that has failed."""


def unjam(paths: Paths, robot: str, tries: int) -> bool:
    """Move the others about until it can serve its next stop. Unless that succeeds, nothing changes."""
    world, count, row = paths.world, len(paths.ids), paths.rows[robot]
    revising.claim_all(world, paths.robots)
    rows, columns = used = paths.in_use()
    steps, lengths = world.steps[used], world.paths["length"][:count].copy()
    np.maximum.at(world.paths["base"], rows, np.where(steps["served"] != NONE, columns, 0).astype(np.int32))
    if (
        any(pushing.rescue(world, row) for _ in range(min(_ATTEMPTS[0] << min(tries, 10), _ATTEMPTS[1])))
        and not world.scalars["overflow"][0]
    ):
        return True
    world.steps[used], world.paths["length"][:count] = steps, lengths
    return shunt(paths, robot)
