"""What a plan or a run does to the batteries, worked out from its JSON alone."""

import math
from itertools import pairwise

import numpy as np


def lowest_charges(problem, result):
    """Robot id -> the least that it ever has. Each charger must serve one robot, which is on it."""
    for name in {charge["charger"] for charge in result["charges"]}:
        spells = sorted((c["start"], c["finish"]) for c in result["charges"] if c["charger"] == name)
        assert all(one[1] <= other[0] + 1e-6 for one, other in pairwise(spells)), name
    lowest = {}
    for robot in (robot for robot in problem.robots if robot.battery is not None):
        path = np.array(result["paths"][robot.id])
        own = [charge for charge in result["charges"] if charge["robot"] == robot.id]
        times = sorted({*path[:, 0], *(charge[key] for charge in own for key in ("start", "finish"))})
        places = np.column_stack([np.interp(times, path[:, 0], path[:, axis]) for axis in (1, 2)])
        level = lowest[robot.id] = robot.battery
        for (start, here), (end, there) in pairwise(zip(times, places, strict=True)):
            level -= math.dist(here, there) / robot.range
            lowest[robot.id] = min(lowest[robot.id], level)
            for charge in own:
                if charge["start"] <= start and end <= charge["finish"]:
                    charger = problem.named.find(charge["charger"])
                    assert math.dist(here, charger) + math.dist(there, charger) < 1e-5
                    level = min(level + (end - start) / robot.charge_time, 1)
    return lowest
