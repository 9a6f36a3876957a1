"""Open the floor that a metric, a map or graph, a radius and a keep-out mask describe."""

import logging
import math
import os
import warnings
from dataclasses import replace
from pathlib import Path

from opmatsp_ros.errors import InputError
from opmatsp_ros.files.maps.graphs.choices import Choices
from opmatsp_ros.files.maps.graphs.formats import is_graph
from opmatsp_ros.files.maps.movingai import read_movingai
from opmatsp_ros.files.values import located
from opmatsp_ros.floor.base import Floor
from opmatsp_ros.floor.grid.occupancy import OCCUPIED, Grid
from opmatsp_ros.floor.open import OpenFloor
from opmatsp_ros.model import checks

FLOOR_KEYS = ("metric", "map", "keepout", "robot_radius", *Choices._fields)
"""The keywords of `open_floor` that are also keys of an instance file, options, and parameters."""

_COMPILING = "compiling the path search once for this install; this takes a few seconds"


def open_floor(
    metric: str = "manhattan",
    map: str | Path | None = None,
    robot_radius: float = 0.0,
    keepout: str | Path | None = None,
    encoding: str | None = None,
    *,
    vehicle_type: str = "",
    level: str = "",
    graph: str | int = "",
) -> Floor:
    """An open floor, one with the walls of a Nav2 or MovingAI map, or a lane graph. An empty path means none.

    The last three pick the part of a graph's file that is meant.
    """
    floor, choices = OpenFloor(metric), Choices(*(str(each).strip() for each in (vehicle_type, level, graph)))
    checks.non_negative("robot_radius", robot_radius)
    if map and is_graph(path := Path(os.path.expanduser(map))):
        return _lane_floor(path, choices, robot_radius, keepout, encoding)
    choices.warn_of_unused("without a lane graph as the map")
    if map:
        return _map_floor(_read_grid(map, encoding, mask=False), metric, robot_radius, keepout, encoding)
    if keepout:
        raise InputError(f"the keep-out mask {keepout} needs a map to lie on; set one")
    if robot_radius:
        warnings.warn(
            "robot_radius has no effect without a map, but on the default clearance of traffic", stacklevel=2
        )
    return replace(floor, robot_radius=robot_radius)


def floor_from_grid(
    grid: Grid,
    metric: str = "manhattan",
    robot_radius: float = 0.0,
    keepout: str | Path | None = None,
    encoding: str | None = None,
) -> Floor:
    """As `open_floor`, for a map that is already in memory."""
    _warn_of_yaw("the map", grid)
    return _map_floor(grid, metric, robot_radius, keepout, encoding)


def _lane_floor(
    path: Path, choices: Choices, robot_radius: float, keepout: str | Path | None, encoding: str | None
) -> Floor:
    # These load scipy, which an open floor does without.
    from opmatsp_ros.files.maps.graphs.reading import read_graph
    from opmatsp_ros.floor.lanes.floor import LaneFloor
    from opmatsp_ros.floor.lanes.keepout import closed_edges, without_edges

    graph = read_graph(path, choices, encoding)
    if keepout:
        closed = closed_edges(graph, _read_grid(keepout, encoding, mask=True), robot_radius)
        if closed.all():
            raise InputError(f"{keepout}: the keep-out mask closes every lane; check its negate and origin")
        if not closed.any():
            warnings.warn(
                f"{keepout}: the keep-out mask has no effect, since it touches no lane", stacklevel=3
            )
        graph = without_edges(graph, closed)
    return LaneFloor(graph, robot_radius)


def _map_floor(
    grid: Grid, metric: str, robot_radius: float, keepout: str | Path | None, encoding: str | None
) -> Floor:
    # These load numba, which an open floor does without.
    from opmatsp_ros.compiled import announce_compilation
    from opmatsp_ros.floor.grid.floor import MapFloor

    mask = _read_grid(keepout, encoding, mask=True) if keepout else None
    with announce_compilation(lambda: logging.getLogger("opmatsp_ros").warning(_COMPILING)):
        floor = MapFloor(grid, metric, checks.non_negative("robot_radius", robot_radius), mask)
        floor.warm_up()
    if not floor.free.any():
        raise InputError(
            f"the map has no free cell for a robot_radius of {robot_radius:g} m; check that, "
            "the keep-out mask, and the map's negate and thresholds"
        )
    if mask is not None and not floor.keepout.any():
        check = "origin and resolution" if mask.blocked.any() else "negate, mode and occupied_thresh"
        warnings.warn(
            f"{keepout}: the keep-out mask has no effect, since it forbids none of the map's floor; "
            f"check its {check}",
            stacklevel=3,
        )
    # Up to half a cell, a robot on a cell's centre is clear of the walls anyway.
    if grid.resolution / 2 < robot_radius < grid.resolution * (1 - 1e-6):
        warnings.warn(
            f"a robot_radius of {robot_radius:g} m blocks no cell, since it is less than one of "
            f"{grid.resolution:g} m; "
            "raise it to that, or use a finer map",
            stacklevel=3,
        )
    return floor


def _read_grid(name: str | Path, encoding: str | None, mask: bool) -> Grid:
    path = Path(os.path.expanduser(name))
    if path.suffix.lower() == ".map":
        return read_movingai(path, encoding)
    if path.suffix.lower() not in (".yaml", ".yml"):
        missing = (
            "there is no such file; "
            if not os.path.exists(path)
            else ""
            if os.path.getsize(path)
            else "the file is empty; "
        )
        graphs = "" if mask else ", or a lane graph: LIF, a Nav2 route graph, or Open-RMF's"
        raise InputError(
            f"{path}: {missing}a map is a Nav2 .yaml file (which names its image) or a MovingAI .map "
            f"file{graphs}"
        )
    from opmatsp_ros.files.maps.nav2 import read_nav2  # Loads Pillow.

    cells, resolution, origin = read_nav2(path, encoding, mask)
    with located(path):
        # Nav2's keep-out filter passes over the unknown cells of a mask.
        known = cells.clip(0, OCCUPIED) if mask else cells
        grid = Grid.from_occupancy(known, cells.shape[1], cells.shape[0], resolution, origin)
    _warn_of_yaw(path, grid)
    return grid


def _warn_of_yaw(name: object, grid: Grid) -> None:
    """A yaw that moves no cell by half its width is only rounding."""
    yaw = grid.origin[2]
    if abs(yaw) * math.hypot(*grid.blocked.shape) > 0.5:
        warnings.warn(
            f"{name}: its origin has a yaw of {yaw:g} rad, by which it is turned here, but Nav2's AMCL and "
            "costmaps "
            "ignore the yaw, so their points will not fit; set it to 0, and turn the image if need be",
            stacklevel=3,
        )
