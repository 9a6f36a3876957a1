"""Fills numba's cache, so that no first command, test or node has to."""

from concurrent.futures import ProcessPoolExecutor

import numpy as np

from opmatsp_ros.files import floor_from_grid
from opmatsp_ros.floor.grid.occupancy import Grid
from opmatsp_ros.solvers import SOLVER_NAMES, warm_up
from opmatsp_ros.traffic.control import warming


def solvers():
    for name in SOLVER_NAMES:
        print(f"solver {name}", flush=True)
        warm_up(name)
    warm_up("deadlines")


def traffic():
    print("shortest paths and traffic", flush=True)
    floor_from_grid(Grid(np.zeros((2, 2), dtype=bool)))
    warm_up("traffic")
    warming.warm_up()
    warm_up("batteries")


if __name__ == "__main__":
    with ProcessPoolExecutor(2) as pool:
        for job in [pool.submit(solvers), pool.submit(traffic)]:
            job.result()
