"""Where the robots stand before traffic is planned."""

import math
from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from opmatsp_ros.errors import InputError
from opmatsp_ros.floor.base import snapped
from opmatsp_ros.model import Costs, Problem


def robots_on_the_floor(costs: Costs) -> list[int]:
    """The others get no task, and are in nobody's way."""
    return list(np.flatnonzero(costs.floor.regions(costs.ends[costs.n :]) >= 0).tolist())


def check_problem(problem: Problem) -> None:
    costs = Costs.of(replace(problem, tasks=[], exclusions={}))
    check_starts(costs.of_robots(robots_on_the_floor(costs)), problem.kept_clearance)


def check_starts(costs: Costs, clearance: float) -> None:
    starts = snapped(costs.floor, costs.ends[costs.n :])
    pairs = sorted(cKDTree(starts).query_pairs(clearance - 1e-9))
    for one, other in pairs:
        (x, y), more = starts[one], f", and so do {len(pairs) - 1:,} more pairs" if len(pairs) > 1 else ""
        moved = np.abs(starts - costs.ends[costs.n :])[[one, other]].max() > 1e-3
        how = ", once each is moved to its cell or lane" if moved else ""
        raise InputError(
            f"robots {costs.robots[one].id!r} and {costs.robots[other].id!r} start "
            f"{math.floor(100 * math.dist(starts[one], starts[other]) + 1e-9) / 100:.2f} m apart at ({x:g}, "
            f"{y:g}){how}, "
            f"within the clearance of {clearance:g} m{more}; move them apart, or lower the clearance"
        )
