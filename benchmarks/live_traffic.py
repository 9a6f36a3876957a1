"""Simulated fleets under traffic control: the Kiva streams, and many small runs with hold-ups.

    OPMATSP_DATA=FOLDER python -m benchmarks.live_traffic [kiva] [hold-ups] [--runs N] [--first SEED]

The checker judges every run, and a fault gives exit code 1. FOLDER holds kiva/, graphs/ and maps/.
"""

import argparse
import random
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from statistics import median

import numpy as np

from benchmarks.reporting import data_folder, machine, progress, publish, table
from opmatsp_ros import Problem, Robot, Task, load
from opmatsp_ros.files import floor_from_grid, open_floor
from opmatsp_ros.floor.grid.occupancy import Grid
from opmatsp_ros.model import Location
from opmatsp_ros.sim.simulate import run_allocator, run_sta
from opmatsp_ros.traffic.checker import check_paths, closest_approach

# The mean waits of CENTRAL and LNS-PBS, from ChristinaTan0704/mapd-framework.
STREAMS = {
    (10, 1): (285.8, 250.5),
    (30, 1): (31.4, 27.2),
    (50, 1): (27.4, 23.7),
    (30, 2): (85.9, 70.3),
    (50, 2): (41.4, 30.1),
    (50, 10): (106.7, 84.1),
}
# The most robots, and the floor's keys.
SITES = {
    "Kiva's small grid": (20, {"map": "kiva/kiva-small.map"}),
    "racks with one-cell aisles": (10, None),
    "rmf/warehouse_a": (12, {"map": "graphs/rmf/warehouse_a.0.nav.yaml"}),
    "nav2/warehouse_graph": (10, {"map": "graphs/nav2/warehouse_graph.geojson"}),
    "nav2/aws_graph": (8, {"map": "graphs/nav2/aws_graph.geojson"}),
    "nav2/depot_graph": (8, {"map": "graphs/nav2/depot_graph.geojson"}),
    "nav2/turtlebot3_graph": (3, {"map": "graphs/nav2/turtlebot3_graph.geojson"}),
    "Nav2's depot map": (8, {"map": "maps/nav2/depot.yaml", "robot_radius": 0.3, "metric": "euclidean"}),
}
HOLD_UPS = 0.0, 0.1, 0.2, 0.3


def faults(problem, run):
    """Each task once, and all that the checker asks of paths."""
    done = sorted(trip.task for trip in run.log)
    if done != sorted(task.id for task in problem.tasks):
        yield f"{len(done)} trips for {len(problem.tasks)} tasks: {dict(run.reasons)}"
    schedule = {robot.id: [trip for trip in run.log if trip.robot == robot.id] for robot in problem.robots}
    paths = run.paths(problem)
    yield from check_paths(
        problem.floor, problem.robots, problem.tasks, schedule, paths, problem.kept_clearance
    )


def timed(play, problem, **options):
    warnings.simplefilter("ignore", UserWarning)
    started = time.monotonic()
    run = play(problem, traffic=True, **options)
    return run, time.monotonic() - started, list(faults(problem, run))


def kiva(data, options):
    rows, found = [], []
    for (robots, rate), (central, best) in progress(STREAMS.items(), "Kiva"):
        problem = load(data / f"kiva/kiva-{robots}x500-rate-{rate}.json")
        (ours, _, wrong), (sta, _, more) = (
            timed(play, problem, seed=options.first) for play in (run_allocator, run_sta)
        )
        found += wrong + more
        waits = (f"{wait:.1f}" for wait in (central, best, sta.mean_flow, ours.mean_flow))
        rows.append([f"{robots}, {rate}", *waits, f"{ours.mean_flow / best - 1:+.1%}"])
    headings = ["Robots, tasks a second", "CENTRAL", "LNS-PBS", "STA", "Ours", "From LNS-PBS"]
    return table(headings, rows), found


@cache
def site(data, name):
    """Its floor, and the places in its largest region."""
    if (keys := SITES[name][1]) is None:
        row, column = np.indices((11, 17))
        floor = floor_from_grid(Grid((row % 2 == 1) & (column % 8 > 0), 1.0, (-0.5, -0.5, 0.0)))
    else:
        floor = open_floor(**keys | {"map": data / keys["map"]})
    if hasattr(floor, "lanes"):
        places = floor.lanes.positions[floor.parts.of_node == 0]
    else:
        places = floor.grid.to_world(np.argwhere(floor.largest_region())[:, ::-1] + 0.5)
    return floor, places


def stream(data, name, seed):
    """Mixed speeds; two tasks a robot over half a minute, two thirds of them picks at two stations."""
    rng, (floor, places) = random.Random(seed), site(data, name)

    def place():
        return tuple(places[rng.randrange(len(places))].tolist())

    def apart(count):
        found = []
        for point in (place() for _ in range(50 * count)):
            if len(found) < count and all(np.hypot(*np.subtract(point, other)) > 0.71 for other in found):
                found.append(point)
        return found

    starts, stations = apart(rng.randint(2, SITES[name][0])), [place(), place()]
    tasks = []
    for number in range(2 * len(starts)):
        second = {"station": rng.choice(stations)} if rng.random() < 2 / 3 else {"target": place()}
        kind, times = "pick" if "station" in second else "move", (rng.randint(0, 5), rng.uniform(0, 30))
        tasks.append(Task(f"t{number}", kind, place(), handling_time=times[0], release=times[1], **second))
    parking = [
        Location(f"P{i}", point, "parking") for i, point in enumerate(apart(rng.choice([0, len(starts)])))
    ]
    robots = [Robot(f"r{i}", start, rng.choice([0.8, 1, 1.5])) for i, start in enumerate(starts)]
    return Problem(robots, tasks, floor, locations=parking)


def held_up(job):
    data, name, seed, share = job
    problem = stream(data, name, seed)
    run, seconds, wrong = timed(
        run_sta if seed % 5 == 0 else run_allocator, problem, seed=seed, hold_ups=share
    )
    gap = closest_approach([np.array(path) for path in run.driven.values()])
    return run.makespan, gap.distance if gap else np.inf, seconds, [f"{job[1:]}: {fault}" for fault in wrong]


def hold_ups(data, options):
    seeds = range(options.first, options.first + -(-options.runs // (len(SITES) * len(HOLD_UPS))))
    jobs = [(data, name, seed, share) for seed in seeds for name in SITES for share in HOLD_UPS]
    with ProcessPoolExecutor() as pool:
        results = dict(zip(jobs, progress(pool.map(held_up, jobs), "Hold-ups", len(jobs)), strict=True))
    rows = []
    for name, (most, _) in SITES.items():
        own = [result for job, result in results.items() if job[1] == name]
        ratios = [results[data, name, seed, 0.2][0] / results[data, name, seed, 0.0][0] for seed in seeds]
        rows.append(
            [
                name,
                f"2 to {most}",
                len(own),
                sum(bool(result[3]) for result in own),
                f"{min(result[1] for result in own):.3f} m",
                f"{median(ratios):.2f} ({max(ratios):.2f})",
            ]
        )
    headings = [
        "Site",
        "Robots",
        "Runs",
        "With a fault",
        "Closest approach",
        "Makespan at 0.2: median (worst)",
    ]
    return table(headings, rows), [fault for result in results.values() for fault in result[3]]


def main():
    parts = {"kiva": kiva, "hold-ups": hold_ups}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(parts)}; by default all")
    parser.add_argument("--runs", type=int, default=1_000, help="with hold-ups, at least")
    parser.add_argument("--first", type=int, default=1_001, help="the first seed")
    options, data, found = parser.parse_args(), data_folder(), []
    for name in options.parts or parts:
        if name not in parts or not data:
            parser.error(f"{name!r} is no part, or OPMATSP_DATA is not set")
        text, wrong = parts[name](data, options)
        found += wrong
        publish(f"live-traffic-{name}", f"{text}\n\n{machine()}")
    if found:
        raise SystemExit("\n".join(found))


if __name__ == "__main__":
    main()
