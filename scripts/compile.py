"""Fills numba's cache, so that no first command, test or node has to."""

import numpy as np

from opmatsp_ros.files import floor_from_grid
from opmatsp_ros.floor.grid.occupancy import Grid
from opmatsp_ros.solvers import SOLVER_NAMES, warm_up
from opmatsp_ros.traffic.control import warming

for name in (*SOLVER_NAMES, "traffic"):
    print(f"solver {name}", flush=True)
    warm_up(name)
print("traffic control", flush=True)
warming.warm_up()
print("shortest paths", flush=True)
floor_from_grid(Grid(np.zeros((2, 2), dtype=bool)))
