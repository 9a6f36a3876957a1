"""Open the floor that a metric, a map, a radius and a keep-out mask describe."""

import logging
import os
from pathlib import Path

from opmatsp_ros.errors import InputError
from opmatsp_ros.files.movingai import read_movingai
from opmatsp_ros.files.values import located
from opmatsp_ros.floor.base import Floor
from opmatsp_ros.floor.grid import OCCUPIED, Grid
from opmatsp_ros.floor.open import OpenFloor
from opmatsp_ros.model import checks

_COMPILING = "compiling the path search once for this install; this takes a few seconds"


def open_floor(
    metric: str = "manhattan",
    map: str | Path | None = None,
    robot_radius: float = 0.0,
    keepout: str | Path | None = None,
    encoding: str | None = None,
) -> Floor:
    """An open floor, or one with the walls of a Nav2 YAML or MovingAI file. An empty path means none."""
    floor = OpenFloor(metric)
    checks.non_negative("robot_radius", robot_radius)
    if map:
        return floor_from_grid(
            _read_grid(map, encoding, unknown=True), metric, robot_radius, keepout, encoding
        )
    if keepout:
        raise InputError(f"the keep-out mask {keepout} needs a map to lie on; set one")
    return floor


def floor_from_grid(
    grid: Grid,
    metric: str = "manhattan",
    robot_radius: float = 0.0,
    keepout: str | Path | None = None,
    encoding: str | None = None,
) -> Floor:
    """As `open_floor`, for a map that is already in memory."""
    # These load numba, which an open floor does without.
    from opmatsp_ros.compiled import announce_compilation
    from opmatsp_ros.floor.mapped import MapFloor

    # Nav2's keep-out filter passes over the unknown cells of a mask.
    mask = _read_grid(keepout, encoding, unknown=False) if keepout else None
    with announce_compilation(lambda: logging.getLogger("opmatsp_ros").warning(_COMPILING)):
        floor = MapFloor(grid, metric, checks.non_negative("robot_radius", robot_radius), mask)
        floor.warm_up()
    if not floor.free.any():
        raise InputError(
            f"the map has no free cell for a robot_radius of {robot_radius:g} m; check that, "
            "the keep-out mask, and the map's negate and thresholds"
        )
    return floor


def _read_grid(name: str | Path, encoding: str | None, unknown: bool) -> Grid:
    """`unknown` says whether cells of unknown occupancy are blocked."""
    path = Path(os.path.expanduser(name))
    if path.suffix.lower() == ".map":
        return read_movingai(path, encoding)
    if path.suffix.lower() not in (".yaml", ".yml"):
        raise InputError(
            f"{path}: a map is a Nav2 .yaml file (which names its image) or a MovingAI .map file"
        )
    from opmatsp_ros.files.nav2 import read_nav2  # Loads Pillow.

    cells, resolution, origin = read_nav2(path, encoding)
    with located(path):
        known = cells if unknown else cells.clip(0, OCCUPIED)
        return Grid.from_occupancy(known, cells.shape[1], cells.shape[0], resolution, origin)
