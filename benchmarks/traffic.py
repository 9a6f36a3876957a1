"""Collision-free plans: the Kiva benchmark, public lane graphs, and large fleets.

    OPMATSP_DATA=FOLDER python -m benchmarks.traffic [kiva] [graphs] [scale] [--quick]

Every plan has passed the checker. FOLDER holds kiva/ and graphs/; `scale` needs neither.
"""

import argparse
import random
import warnings
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from statistics import median

import numpy as np

from benchmarks.contestant import peak_megabytes
from benchmarks.reporting import data_folder, machine, progress, publish, table
from opmatsp_ros import Problem, Robot, Task, load, solve
from opmatsp_ros.files import floor_from_grid, open_floor
from opmatsp_ros.floor.grid.occupancy import Grid

# Case: the limit, and TA-Hybrid's makespan (Liu, Ma, Li and Koenig 2019).
KIVA = {"10x500": (10, 1037), "30x500": (10, 362), "50x500": (10, 231)}
KIVA |= {"60x2000": (60, 991), "120x2000": (60, 556), "180x2000": (60, 419)}
GRAPHS = [
    "rmf/warehouse_a.0.nav.yaml",
    *(f"nav2/{name}_graph.geojson" for name in ("warehouse", "aws", "depot")),
]
SEEDS = (101, 102, 103)


def plan(problem, seconds):
    warnings.simplefilter("ignore", UserWarning)  # Random tasks share pods.
    return solve(problem, weights=(0, 1), time_limit=seconds, traffic=True, seed=SEEDS[0])


def kiva(data, unit):
    rows = []
    for case, (limit, published) in progress(KIVA.items(), "Kiva"):
        quick, full = (plan(load(data / f"kiva/kiva-{case}.json"), each) for each in (1, unit * limit))
        figures = (f"{value:g}" for value in (quick.makespan, full.makespan, full.lower_bound))
        rows.append([case, published, *figures, f"{full.solve_time:.1f} of {unit * limit:g} s"])
    return table(["Case", "Best published", "Ours, 1 s", "Ours, full time", "Bound", "Time"], rows)


def on_nodes(floor, robots, seed):
    """Speeds of 0.8, 1 and 1.5; ten tasks a robot, two thirds of them picks at four stations."""
    rng, nodes = random.Random(seed), list(map(tuple, floor.lanes.positions.tolist()))
    rng.shuffle(nodes)
    stations, nodes, starts = nodes[:4], nodes[4:], []
    for node in nodes:
        if len(starts) < robots and all(np.hypot(*np.subtract(node, other)) >= 0.7 for other in starts):
            starts.append(node)

    def task(name):
        second = {"station": rng.choice(stations)} if rng.random() < 2 / 3 else {"target": rng.choice(nodes)}
        return Task(
            name,
            "pick" if "station" in second else "move",
            rng.choice(nodes),
            handling_time=rng.randint(0, 5),
            **second,
        )

    fleet = [Robot(f"r{i}", start, (0.8, 1, 1.5)[i % 3]) for i, start in enumerate(starts)]
    return Problem(fleet, [task(f"t{i}") for i in range(10 * robots)], floor)


def graphs(data, unit):
    rows = []
    for name in progress(GRAPHS, "Graphs"):
        floor, cells = open_floor(map=data / "graphs" / name), []
        for robots in 6, 12:
            plans = [plan(on_nodes(floor, robots, seed), 3 * unit) for seed in SEEDS]
            ratios = [each.makespan / each.lower_bound for each in plans]
            cells.append(f"{median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})")
        rows.append([name.split(".")[0], f"{floor.lanes.lengths.sum():,.0f} m", *cells])
    return table(["Graph", "Lanes", "6 robots", "12 robots"], rows)


def racks(robots):
    """A grid like Kiva's with 20 cells for each robot, and five moves for each."""
    side, rng = round((25 * robots) ** 0.5), random.Random(SEEDS[0])
    row, column = np.indices((side, side))
    blocked = (row % 4 == 2) & (column % 12 > 1) & (column < side - 2)
    cells = [(float(x), float(y)) for y, x in np.argwhere(~blocked)]
    tasks = [Task(f"t{i}", "move", rng.choice(cells), target=rng.choice(cells)) for i in range(5 * robots)]
    fleet = [Robot(f"r{i}", cell) for i, cell in enumerate(rng.sample(cells, robots))]
    return Problem(fleet, tasks, floor_from_grid(Grid(blocked, 1.0, (-0.5, -0.5, 0.0))))


def at_scale(robots, seconds):
    """In a process of its own, for its peak memory."""
    first, full = (plan(racks(robots), each) for each in (0.001, seconds))
    ratios = (f"{each.makespan / full.lower_bound:.2f}" for each in (first, full))
    return [
        f"{robots:,}",
        f"{first.solve_time:.1f} s",
        *ratios,
        f"{full.solve_time:.1f} s",
        f"{peak_megabytes():.0f} MB",
    ]


def scale(_, unit):
    rows = []
    for robots in progress((100, 300, 1000), "Scale"):
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            rows.append(pool.submit(at_scale, robots, 20 * unit).result())
    return table(
        ["Robots", "First plan in", "Its makespan over the bound", "With 20 s", "Time taken", "Peak memory"],
        rows,
    )


def main():
    parts = {"kiva": kiva, "graphs": graphs, "scale": scale}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(parts)}; by default all")
    parser.add_argument("--quick", action="store_true", help="a tenth of the time")
    options, data = parser.parse_args(), data_folder()
    for name in options.parts or parts:
        if name not in parts or not (data or name == "scale"):
            parser.error(f"{name!r} is no part, or needs OPMATSP_DATA")
        publish(f"traffic-{name}", f"{parts[name](data, 0.1 if options.quick else 1)}\n\n{machine()}")


if __name__ == "__main__":
    main()
