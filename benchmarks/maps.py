"""Distances on real maps: speed and accuracy against scipy's Dijkstra over every cell.

    OPMATSP_DATA=FOLDER python -m benchmarks.maps [--quick]

FOLDER holds maps/nav2/{warehouse,depot}.yaml, maps/aws/map.yaml and maps/movingai; docs/maps.md says where
they come from.
"""

import argparse
import os
import time
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.sparse.csgraph import dijkstra

from benchmarks.grid_reference import cell_graph, free_cells
from benchmarks.reporting import machine, progress, publish, table
from opmatsp_ros.files import open_floor
from opmatsp_ros.model import Costs
from opmatsp_ros.sim.generate import generate

MAPS = ("nav2/warehouse", "nav2/depot", "aws/map")
METRICS = ("manhattan", "euclidean")
RADIUS = 0.3
ROBOTS = 50
HEADINGS = (
    "Map", "Metric", "Cells", "Corners", "Open", "First window", "Next window", "scipy", "Ratio", "Cache",
    "Largest error",
)  # fmt: skip


class Noise(NamedTuple):
    """As SLAM leaves it: shares of the cells that are blocked, within two of a wall and anywhere."""

    ragged: float
    specks: float
    radius: float


NOISE = {"light": Noise(0.3, 0.0005, RADIUS), "heavy": Noise(0.3, 0.01, 0.0)}


def noisy(grid, name):
    chance, noise = np.random.default_rng(100).random(grid.blocked.shape), NOISE[name]
    near = ndimage.binary_dilation(grid.blocked, iterations=2)
    return replace(grid, blocked=grid.blocked | (chance < np.where(near, noise.ragged, noise.specks)))


def maps_folder(parser):
    maps = Path(os.environ.get("OPMATSP_DATA", ""), "maps")
    if not (maps / f"{MAPS[0]}.yaml").exists():
        parser.error(f"OPMATSP_DATA must name a folder that holds maps/{MAPS[0]}.yaml")
    return maps


def timed(function, *arguments):
    started = time.perf_counter()
    result = function(*arguments)
    return result, time.perf_counter() - started


def all_distances(problem):
    """Every task's own cost and every leg, as a solver asks for them."""
    costs = Costs.of(problem)
    return costs, costs.leg_matrix()


def baseline(floor, metric, sources, targets):
    """Distances at full resolution, and the mean time of one search. Building the graph is not counted."""
    grid = floor.grid
    graph = cell_graph(free_cells(grid.blocked, RADIUS / grid.resolution), metric)
    starts, ends = (
        np.ravel_multi_index(grid.to_cells(points).astype(int).T[::-1], grid.blocked.shape)
        for points in (sources, targets)
    )
    runs = [timed(lambda start=start: dijkstra(graph, indices=start)[ends]) for start in starts]
    return np.array([row for row, _ in runs]) * grid.resolution, np.mean([seconds for _, seconds in runs])


def measure(maps, name, metric, tasks, samples):
    floor, opening = timed(open_floor, metric, maps / f"{name}.yaml", RADIUS)
    problem = generate(ROBOTS, tasks, floor=floor)
    (costs, legs), first = timed(all_distances, problem)
    later = generate(ROBOTS, tasks // 10, floor=floor, seed=1)
    arrivals = [replace(task, id=f"new-{task.id}") for task in later.tasks]
    _, again = timed(all_distances, replace(later, tasks=[*problem.tasks[len(arrivals) :], *arrivals]))
    expected, one_search = baseline(floor, metric, costs.ends[:samples], costs.pods)
    error = np.abs(legs[:samples] - expected)[expected > 0] / expected[expected > 0]
    return (
        name,
        metric,
        f"{floor.free.size:,}",
        f"{floor.graph.corners:,}",
        *(f"{seconds:.2f} s" for seconds in (opening, first, again)),
        f"{one_search * tasks:.0f} s",
        f"{one_search * tasks / (opening + first):.0f}×",
        f"{floor.graph.cached_bytes / 2**20:.0f} MiB",
        f"{error.max():.0e}",
    )


def published_lengths(maps):
    """One sentence for each MovingAI scenario file."""
    for scenario in sorted(maps.glob("movingai/*.scen")):
        rows = np.loadtxt(scenario, dtype=str, skiprows=1)
        floor = open_floor("euclidean", scenario.parent / Path(rows[0, 1]).name)
        trips = rows[:, 4:].astype(float)
        error = np.abs(floor.distances(trips[:, :2], trips[:, 2:4]) - trips[:, 4]).max()
        yield f"The {len(trips)} published lengths of `{scenario.name}` are met to within {error:.0e}."


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--quick", action="store_true", help="100 tasks, and 2 searches by scipy on each map")
    quick = parser.parse_args().quick
    maps = maps_folder(parser)
    tasks, samples = (100, 2) if quick else (1000, 40)
    open_floor(map=maps / f"{MAPS[-1]}.yaml")  # Loads the compiled code before any clock starts.
    cases = progress([(name, metric) for name in MAPS for metric in METRICS], "maps")
    figures = table(HEADINGS, [measure(maps, *case, tasks, samples) for case in cases])
    method = (
        f"{ROBOTS} robots, {tasks:,} tasks, radius {RADIUS} m; scipy timed on {samples} searches a row. "
        f"One thread of {machine()}."
    )
    publish("maps", "\n".join([figures, "", method, *published_lengths(maps)]))


if __name__ == "__main__":
    main()
