"""A problem as a world that needs no download."""

import math
import warnings
from collections.abc import Collection
from pathlib import Path
from xml.etree import ElementTree

from opmatsp_ros.errors import InputError
from opmatsp_ros.files.text import write_text
from opmatsp_ros.floor.base import robot_radius
from opmatsp_ros.floor.grid.floor import MapFloor
from opmatsp_ros.floor.lanes.floor import LaneFloor
from opmatsp_ros.gazebo import scenery, sdf
from opmatsp_ros.gazebo.bridge import bridge_yaml
from opmatsp_ros.gazebo.releases import Release
from opmatsp_ros.gazebo.vehicle import HULL_RADIUS, add_vehicle
from opmatsp_ros.gazebo.walls import Walls
from opmatsp_ros.model import Problem
from opmatsp_ros.names import topic_names
from opmatsp_ros.traffic.starts import check_problem

WORLD_FILE = "world.sdf"
BRIDGE_FILE = "bridge.yaml"

_STEP = 0.004
_BODY_RADIUS = 0.25


def write_world(problem: Problem, folder: Path, release: Release, traffic: bool = False) -> None:
    """Write the world and its bridge settings into a folder, which is made if need be."""
    texts = {
        WORLD_FILE: world_sdf(problem, release, traffic),
        BRIDGE_FILE: bridge_yaml(topic_names(robot.id for robot in problem.robots).values(), release),
    }
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot be used as a folder: {error.strerror}") from None
    for name, text in texts.items():
        write_text(folder / name, text)


def world_sdf(problem: Problem, release: Release, traffic: bool = False) -> str:
    """With `traffic`, robots are solid to each other. Warns where the world departs from the problem."""
    if not problem.robots:
        raise InputError("a world needs at least one robot; add one to 'robots'")
    radius = max(robot_radius(problem.floor) or _BODY_RADIUS, HULL_RADIUS)
    if traffic:
        check_problem(problem)
        radius = min(radius, problem.kept_clearance / 2)
    topics = topic_names(robot.id for robot in problem.robots)
    root = ElementTree.Element("sdf", version="1.8")
    world = sdf.add(root, "world", {}, name="warehouse")
    sdf.add(world, "physics", {"max_step_size": _STEP, "real_time_factor": 1}, name="default", type="ignored")
    for system in ("physics", "user-commands", "scene-broadcaster"):
        sdf.add(world, "plugin", {}, **release.plugin(system))

    taken = set(topics)
    light: sdf.Value = {"pose": sdf.pose(z=10), "diffuse": (0.9, 0.9, 0.9, 1), "direction": (-0.4, 0.2, -0.9)}
    sdf.add(world, "light", light, name=_unused("sun", taken), type="directional")
    _furnish(sdf.add(world, "model", {"static": "true"}, name=_unused("building", taken)), problem, traffic)

    for index, robot in enumerate(problem.robots):
        name = robot.id
        if not _is_legal(name):
            name = _unused(f"robot_{topics[robot.id]}", taken)
            taken.add(name)
            warnings.warn(f"SDFormat forbids the name {robot.id!r}, so its model is {name!r}", stacklevel=2)
        add_vehicle(world, index, name, topics[robot.id], robot.position, radius, release, traffic)
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{ElementTree.tostring(root, encoding="unicode")}\n'


def _furnish(model: ElementTree.Element, problem: Problem, traffic: bool) -> None:
    scenery.add_floor(model, problem, traffic)
    scenery.add_places(model, problem)
    floor = problem.floor
    if isinstance(floor, LaneFloor):
        scenery.add_lanes(model, floor)
    if not isinstance(floor, MapFloor):
        return
    walls = Walls.of(floor.grid)
    link = scenery.add_walls(model, walls)
    # Paths join cell centres, and inflation is measured between cell centres too.
    cell = floor.grid.resolution
    clearance = max(cell / 2, floor.robot_radius - cell / math.sqrt(2))
    if cause := walls.obstruction(clearance, problem.robots):
        warnings.warn(f"the walls are drawn but not solid, because {cause}", stacklevel=3)
    else:
        scenery.make_solid(link, walls, problem, traffic)


def _is_legal(name: str) -> bool:
    reserved = name == "world" or (name.startswith("__") and name.endswith("__"))
    return not reserved and "::" not in name and name.isprintable() and name == name.strip()


def _unused(name: str, taken: Collection[str]) -> str:
    while name in taken:
        name += "_"
    return name
