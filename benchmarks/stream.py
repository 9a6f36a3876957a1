"""The allocator against STA in a stream of tasks: `python -m benchmarks.stream [--quick]`.

Each figure is the allocator's total as a change from STA's on the same stream, averaged over the seeds.
The Kiva floor needs OPMATSP_DATA to name a folder that holds kiva/kiva-50x500.json and its map.
"""

import argparse
import time
from dataclasses import replace
from itertools import product
from pathlib import Path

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
SPREAD_AT = 0.5
PUBLISHED = {(10, 1): 242.7, (30, 1): 26.9, (50, 1): 23.7, (30, 2): 69.0, (50, 2): 28.2, (50, 10): 81.8}
"""Robots and tasks a second -> the least mean wait of the 16 methods in ChristinaTan0704/mapd-framework."""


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


def published_streams(data: Path) -> str:
    rows = []
    for (robots, rate), published in PUBLISHED.items():
        problem = load(data / f"kiva/kiva-{robots}x500-rate-{rate}.json")
        runs = run_sta(problem), *(run_allocator(problem, DispatchSettings(spread=s)) for s in (False, True))
        rows.append((robots, rate, published, *(f"{run.mean_flow:.1f}" for run in runs)))
    return table(("Robots", "Tasks a second", "Best published", "STA", "Default", "spread"), rows)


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
    summary = {(mode, percent(share)): [] for mode, share in [*product(MODES, LOADS), ("spread", SPREAD_AT)]}
    cases = list(product(LOADS, floors, sizes, range(seeds)))
    for share, floor, robots, seed in progress(cases, "simulating"):
        problem = stream(floors[floor], robots, sizes[robots], share, seed)
        sta = run_sta(problem)
        changes = measure(problem, DispatchSettings(), sta)
        summary["default", percent(share)].append(changes)
        detail.setdefault((percent(share), floor, robots), []).append(changes)
        if share == SPREAD_AT:
            summary["spread", percent(share)].append(measure(problem, DispatchSettings(spread=True), sta))
        if seed == 0:
            summary["replan: false", percent(share)].append(
                measure(problem, DispatchSettings(replan=False), sta)
            )
    parts = (
        mean_changes(("Settings", "Load"), summary),
        "Default settings, by floor and fleet:",
        mean_changes(("Load", "Floor", "Robots"), detail),
        *([published_streams(data)] if data and not arguments.quick else []),
        f"Seeds: {seeds}. Processor time: {time.process_time() - started:.0f} s.",
    )
    publish("stream-quick" if arguments.quick else "stream", "\n\n".join(parts))


if __name__ == "__main__":
    main()
