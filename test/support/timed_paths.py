"""Random problems for traffic, and the slow and obvious way to see how near two paths come."""

import math
import random
from dataclasses import replace
from itertools import combinations

import numpy as np

from opmatsp_ros import Problem, Robot, Task
from opmatsp_ros.files import floor_from_grid
from opmatsp_ros.floor.base import points, snapped
from opmatsp_ros.floor.grid.occupancy import Grid
from opmatsp_ros.floor.lanes.floor import LaneFloor
from opmatsp_ros.floor.lanes.graph import Details
from opmatsp_ros.floor.open import OpenFloor
from support.graphs import lane_floor, random_graph


def position(path, times):
    rows = np.array(path)
    return np.column_stack([np.interp(times, rows[:, 0], rows[:, axis]) for axis in (1, 2)])


def sampled_gap(paths, samples=4000):
    """The least distance between any two, at many moments."""
    times = np.linspace(0, max(path[-1][0] for path in paths) + 1, samples)
    places = [position(path, times) for path in paths]
    return min((np.hypot(*(a - b).T).min() for a, b in combinations(places, 2)), default=math.inf)


def drawn(*rows):
    """A MovingAI floor."""
    blocked = np.array([[cell == "@" for cell in row] for row in rows])
    return floor_from_grid(Grid(blocked, 1.0, (-0.5, -0.5, 0.0), y_down=True))


def tangled_lanes(seed):
    """Lanes that cross, with dead ends, close nodes, a curve, speed limits and a mutex group."""
    rng, (nodes, edges) = random.Random(seed), random_graph(seed, count=9, ring=True)
    for i, name in enumerate(rng.sample(list(nodes), 4)):
        reach = rng.choice([0, 0.3, 2, 6])
        nodes[f"end{i}"] = nodes[name][0] + reach, nodes[name][1] + reach / 2
        edges += f" {name}=end{i}"
    graph = lane_floor(nodes, edges).graph
    count, middle = len(graph.tails), graph.positions[:2].mean(axis=0)
    return LaneFloor(
        replace(
            graph,
            speed_limits=np.array(rng.choices([math.inf, math.inf, 0.6], k=count)),
            speed_shares=np.array(rng.choices([1, 1, 0.5], k=count)),
            curves={0: middle + np.array([(1, 2), (2, 1)])},
            node_details={3: Details(mutex="door")},
            edge_details={edge: Details(mutex="door") for edge in (2, 3)},
        )
    )


def random_floor(kind, seed):
    """The floor, and a function that draws a point on it."""
    rng, metric = random.Random(seed), ("manhattan", "euclidean")[seed % 2]
    if kind == "open":
        draw = rng.randint if seed % 4 < 2 else rng.uniform
        return OpenFloor(metric), lambda: (draw(0, 12), draw(0, 8))
    if kind == "lanes":
        floor = tangled_lanes(seed)
        ends = floor.lanes.segments()[0]
        return floor, lambda: tuple(
            np.average(rng.choice(ends), 0, rng.choice([(1, 0), (0, 1), (1, 2)])).tolist()
        )
    blocked, scale = np.random.default_rng(seed).random((9, 12)) < 0.2, 1 if kind == "cells" else 10
    grid = Grid(np.kron(blocked, np.ones((scale, scale), bool)), 1 / scale, (3, -2, 0))
    floor = floor_from_grid(grid, metric, 0 if kind == "cells" else 0.3)
    cells = np.argwhere(floor.largest_region())[:, ::-1]
    return floor, lambda: tuple(grid.to_world(rng.choice(cells) + 0.5).tolist())


def random_traffic(kind, seed, robots=4, tasks=8):
    (floor, point), rng = random_floor(kind, seed), random.Random(seed)
    clearance, mixed, starts = rng.choice([0.5, 0.7, 0.7, 0.9]), seed % 3 > 0, []
    door = floor.graph.positions[2:5] if kind == "lanes" else None
    while len(starts) < robots:
        start = snapped(floor, points([point()]))[0]
        in_door = door is not None and any(
            math.dist(a, start) + math.dist(start, b) < math.dist(a, b) + 1e-3
            for a, b in (door[:2], door[1:])
        )
        if not in_door and all(math.dist(start, other) > clearance for other in starts):
            starts.append(tuple(start.tolist()))
    fleet = [
        Robot(f"r{i}", start, rng.choice([0.6, 1, 1.7]) if mixed else 1, rng.choice([0, 0, 6.5]))
        for i, start in enumerate(starts)
    ]
    station, listed = point(), []
    for i in range(tasks):
        second = {"target": point()} if rng.random() < 0.5 else {"station": station}
        handling = rng.choice([0, 2, 2.5 if mixed else 3])
        listed.append(
            Task(f"t{i}", "move" if "target" in second else "pick", point(), handling_time=handling, **second)
        )
    return Problem(fleet, listed, floor, clearance=clearance)
