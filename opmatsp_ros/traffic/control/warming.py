"""Compiling traffic control before a robot waits for it."""

import logging
from functools import cache

import numpy as np

from opmatsp_ros.compiled import announce_compilation
from opmatsp_ros.floor.grid.floor import MapFloor
from opmatsp_ros.floor.grid.occupancy import Grid
from opmatsp_ros.traffic.control.controller import TrafficControl
from opmatsp_ros.traffic.control.values import Progress, Stop, TrafficSettings

_COMPILING = "compiling the traffic controller once for this install; this takes up to half a minute"


@cache
def warm_up() -> None:
    """Two robots that cannot pass each other need every kernel."""
    with announce_compilation(lambda: logging.getLogger("opmatsp_ros").warning(_COMPILING)):
        control = TrafficControl(MapFloor(Grid(np.zeros((1, 16), np.bool_), 0.25)), TrafficSettings())
        for robot, start, end in ("a", 0.1, 3.9), ("b", 3.9, 0.1):
            control.hear(Progress(robot, 1, 1, (start, 0.1), stops=(Stop(1, "pod", (end, 0.1)),)), 0.0)
        control.step(0.0)
