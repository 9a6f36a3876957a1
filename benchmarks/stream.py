"""The allocator against STA in a stream of tasks: `python -m benchmarks.stream [--quick]`.

Each figure is the allocator's total as a change from STA's on the same stream, averaged over the seeds.
The Kiva floor needs OPMATSP_DATA to name a folder that holds kiva/kiva-50x500.json and its map.
"""

import argparse
import time
from dataclasses import replace
from itertools import product

import numpy as np

from benchmarks.reporting import data_folder, progress, publish, table
from opmatsp_ros import load
from opmatsp_ros.dispatch import DispatchSettings
from opmatsp_ros.model import Problem
from opmatsp_ros.sim.generate import as_stream, generate
from opmatsp_ros.sim.run import Comparison, Run
from opmatsp_ros.sim.simulate import run_allocator, run_sta

LOADS = 0.5, 0.9, 1.1
TOTALS = "travel", "mean_flow", "worst_flow"
HEADINGS = "Empty travel", "Mean time", "Worst time"
TASKS = {5: 200, 20: 400, 50: 750}
"""For each size of fleet."""
MODES = "default", "replan: false"


def stream(kiva: Problem | None, robots: int, tasks: int, load: float, seed: int) -> Problem:
    """On the Kiva floor, or with None on an open one of 100 m by 100 m."""
    if kiva is None:
        return generate(robots, tasks, seed=seed, size=(100, 100), load=load)
    random = np.random.default_rng(seed)
    fleet = [kiva.robots[i] for i in random.choice(len(kiva.robots), robots, replace=False)]
    drawn = [replace(kiva.tasks[t], id=f"t{i}") for i, t in enumerate(random.choice(len(kiva.tasks), tasks))]
    return as_stream(Problem(fleet, drawn, kiva.floor), load, seed)


def measure(problem: Problem, settings: DispatchSettings, sta: Run) -> list[float]:
    comparison = Comparison(run_allocator(problem, settings), sta)
    assert len(comparison.allocator.log) == len(comparison.sta.log) == len(problem.tasks)
    return [comparison.change(total) for total in TOTALS]


def percent(share: float) -> str:
    return f"{100 * share:.0f} %"


def mean_changes(headings: tuple[str, ...], results: dict[tuple, list[list[float]]]) -> str:
    means = {key: np.mean(changes, axis=0) for key, changes in results.items()}
    return table(
        (*headings, *HEADINGS), [(*key, *(f"{100 * m:+.1f} %" for m in means[key])) for key in means]
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="one seed and five robots")
    parser.add_argument("--seeds", type=int, default=3, help="streams for each floor, fleet and load")
    arguments = parser.parse_args()
    floors: dict[str, Problem | None] = {"uniform": None}
    if data := data_folder():
        floors["Kiva"] = load(data / "kiva/kiva-50x500.json")
    else:
        print("OPMATSP_DATA is not set, so the Kiva floor is left out.\n")
    sizes, seeds = ({5: 60}, 1) if arguments.quick else (TASKS, arguments.seeds)
    started, detail = time.process_time(), {}
    summary = {(mode, percent(share)): [] for mode, share in product(MODES, LOADS)}
    cases = list(product(LOADS, floors, sizes, range(seeds)))
    for share, floor, robots, seed in progress(cases, "simulating"):
        problem = stream(floors[floor], robots, sizes[robots], share, seed)
        sta = run_sta(problem)
        changes = measure(problem, DispatchSettings(), sta)
        summary["default", percent(share)].append(changes)
        detail.setdefault((percent(share), floor, robots), []).append(changes)
        if seed == 0:
            summary["replan: false", percent(share)].append(
                measure(problem, DispatchSettings(replan=False), sta)
            )
    parts = (
        mean_changes(("Settings", "Load"), summary),
        "Default settings, by floor and fleet:",
        mean_changes(("Load", "Floor", "Robots"), detail),
        f"Seeds: {seeds}. Processor time: {time.process_time() - started:.0f} s.",
    )
    publish("stream-quick" if arguments.quick else "stream", "\n\n".join(parts))


if __name__ == "__main__":
    main()
