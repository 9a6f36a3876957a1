"""Everything in a world that stands still."""

import math
import warnings
from xml.etree.ElementTree import Element

import numpy as np

from opmatsp_ros.floor.grid.floor import MapFloor
from opmatsp_ros.floor.lanes.floor import LaneFloor
from opmatsp_ros.gazebo import sdf
from opmatsp_ros.gazebo.vehicle import DECK_SPACING, EVERY_ROBOT, PER_DECK, WHEELS
from opmatsp_ros.gazebo.walls import Walls
from opmatsp_ros.model import Problem

_TO_GIVE_WAY = 20.0
_MARGIN = 2.0
_SLAB = 0.1
_WALL_HEIGHT = 1.0
_MOST_STRIPS = 5_000


def add_floor(model: Element, problem: Problem, solid_robots: bool) -> None:
    """One slab for each deck of robots, under every point of the problem and all of its map."""
    points = [robot.position for robot in problem.robots]
    points += [point for task in problem.tasks for point in (task.pod, task.destination)]
    if isinstance(problem.floor, MapFloor):
        rows, columns = problem.floor.grid.blocked.shape
        points += problem.floor.grid.to_world([(0, 0), (columns, 0), (0, rows), (columns, rows)]).tolist()
    elif isinstance(problem.floor, LaneFloor):
        points += (
            np.vstack([problem.floor.lanes.segments()[0], problem.floor.graph.walls]).reshape(-1, 2).tolist()
        )
    margin = _MARGIN + _TO_GIVE_WAY * bool(solid_robots and problem.floor.norm)
    low, high = np.min(points, axis=0) - margin, np.max(points, axis=0) + margin
    (x, y), (length, width) = (low + high) / 2, high - low
    slab = sdf.box(length, width, _SLAB)
    link = sdf.add(model, "link", {}, name="floor")
    sdf.visual(link, "floor", sdf.pose(x, y, -_SLAB / 2), slab, (0.8, 0.8, 0.78))
    for deck in range(_decks(problem, solid_robots)):
        at = sdf.pose(x, y, -_SLAB / 2 - deck * DECK_SPACING)
        sdf.collision(link, f"deck_{deck}", at, slab, _mask(solid_robots), friction=1.0)


def add_walls(model: Element, walls: Walls) -> Element:
    """Draw the walls, and return their link."""
    link = sdf.add(model, "link", {}, name="walls")
    for index, ((x, y), (length, width)) in enumerate(zip(walls.centres, walls.sizes, strict=True)):
        at = sdf.pose(x, y, _WALL_HEIGHT / 2, walls.yaw)
        sdf.visual(link, f"wall_{index}", at, sdf.box(length, width, _WALL_HEIGHT), (0.35, 0.37, 0.4))
    return link


def add_lanes(model: Element, floor: LaneFloor) -> None:
    """Paint the lanes, the one-way ones blue, and draw a building's walls. None is solid."""
    lanes = floor.lanes
    segments, owners, _ = lanes.segments()
    one_way = ((lanes.empty | lanes.laden).sum(axis=1) == 1)[owners]
    if len(segments) + len(floor.graph.walls) > _MOST_STRIPS:
        warnings.warn(
            f"the lanes are not drawn, as they and the walls have more than {_MOST_STRIPS:,} pieces",
            stacklevel=2,
        )
        return
    link = sdf.add(model, "link", {}, name="lanes")
    for noun, strips, width, height, colour in (
        ("lane", segments[~one_way], 0.08, 0.002, (0.95, 0.95, 0.95)),
        ("one_way", segments[one_way], 0.08, 0.002, (0.35, 0.55, 0.85)),
        ("wall", floor.graph.walls, 0.1, _WALL_HEIGHT, (0.35, 0.37, 0.4)),
    ):
        for index, ((x, y), (to_x, to_y)) in enumerate(strips.tolist()):
            at = sdf.pose((x + to_x) / 2, (y + to_y) / 2, height / 2, math.atan2(to_y - y, to_x - x))
            shape = sdf.box(math.hypot(to_x - x, to_y - y) + width, width, height)
            sdf.visual(link, f"{noun}_{index}", at, shape, colour)


def make_solid(link: Element, walls: Walls, problem: Problem, solid_robots: bool) -> None:
    """Let the walls stop robots, on every deck."""
    depth = (_decks(problem, solid_robots) - 1) * DECK_SPACING
    for index, ((x, y), (length, width)) in enumerate(zip(walls.centres, walls.sizes, strict=True)):
        at = sdf.pose(x, y, (_WALL_HEIGHT - depth) / 2, walls.yaw)
        shape = sdf.box(length, width, _WALL_HEIGHT + depth)
        sdf.collision(link, f"solid_{index}", at, shape, _mask(solid_robots), friction=0.0)


def add_places(model: Element, problem: Problem) -> None:
    """Pods, high enough to drive under, and marks on the floor for stations and targets. None is solid."""
    tasks = problem.tasks
    for noun, points, height, shape, colour in (
        ("pod", [task.pod for task in tasks], 0.75, sdf.box(0.6, 0.6, 0.8), (0.9, 0.65, 0.15)),
        ("station", [task.station for task in tasks], 0.004, sdf.cylinder(0.5, 0.008), (0.1, 0.6, 0.3)),
        ("target", [task.target for task in tasks], 0.002, sdf.box(0.6, 0.6, 0.004), (0.2, 0.4, 0.8)),
    ):
        link = sdf.add(model, "link", {}, name=f"{noun}s")
        for index, (x, y) in enumerate(dict.fromkeys(point for point in points if point is not None)):
            sdf.visual(link, f"{noun}_{index}", sdf.pose(x, y, height), shape, colour)


def _decks(problem: Problem, solid_robots: bool) -> int:
    return 1 if solid_robots else math.ceil(len(problem.robots) / PER_DECK)


def _mask(solid_robots: bool) -> int:
    return WHEELS if solid_robots else EVERY_ROBOT
