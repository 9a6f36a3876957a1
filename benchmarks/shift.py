"""A whole shift with batteries: the allocator beside STA with the usual rule, at several loads.

python -m benchmarks.shift [--seeds N] [--loads L ...]
"""

import argparse
import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from statistics import mean

from benchmarks import reporting
from opmatsp_ros import Location, load
from opmatsp_ros.sim.generate import generate
from opmatsp_ros.sim.shifts import with_batteries
from opmatsp_ros.sim.simulate import simulate

FIRST_SEED = 1001
FILE_LOAD = 0.7
"""That of shift-10x1000.json. Load leaves out the time that charging takes, which is a sixth."""
CHARGERS = [Location(f"c{i}", (x, 0), "charger") for i, x in enumerate((20, 50, 80))]


def shift(work, seed, tasks=1000):
    """Like that file, for any load."""
    problem = generate(10, tasks, seed=seed, size=(100, 60), load=work)
    return replace(with_batteries(problem, 4000, chargers=0), locations=CHARGERS)


def play(case):
    warnings.simplefilter("ignore")
    comparison = simulate(*case[:1], seed=case[1], traffic=case[2])
    assert not comparison.allocator.unfinished and not comparison.sta.unfinished
    runs = comparison.allocator, comparison.sta
    return [(r.mean_flow, r.worst_flow, r.travel, len(r.charges), r.lowest_charge) for r in runs]


def row(name, results):
    cells = [name, len(results)]
    for column in range(3):
        ours, theirs = ([result[policy][column] for result in results] for policy in (0, 1))
        highest = max(one / other for one, other in zip(ours, theirs, strict=True))
        cells += [
            f"{mean(ours):,.0f} / {mean(theirs):,.0f}",
            f"{mean(ours) / mean(theirs):.2f} ({highest:.2f})",
        ]
    stops = " / ".join(f"{mean(result[policy][3] for result in results):.0f}" for policy in (0, 1))
    return [*cells, stops, f"{min(result[0][4] for result in results):.1%}"]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=4)
    parser.add_argument("--loads", type=float, nargs="*", default=[0.4, 0.6, FILE_LOAD, 0.85, 1.0])
    given, folder = parser.parse_args(), reporting.data_folder()
    seeds = range(FIRST_SEED, FIRST_SEED + given.seeds)
    cases = {f"{work:.0%} load": [(shift(work, seed), seed, False) for seed in seeds] for work in given.loads}
    if folder:
        problem = load(folder / "generated" / "shift-10x1000.json")
        cases["shift-10x1000"] = [(problem, seed, False) for seed in seeds[:2]]
        cases["the same, with traffic"] = [(problem, FIRST_SEED, True)]
    with ProcessPoolExecutor() as pool:
        running = {name: [pool.submit(play, case) for case in listed] for name, listed in cases.items()}
        rows = [
            row(name, [each.result() for each in running[name]])
            for name in reporting.progress(running, "shifts")
        ]
    headings = [
        "Case",
        "Runs",
        "Mean wait (s)",
        "ratio",
        "Worst wait (s)",
        "ratio",
        "Empty travel (m)",
        "ratio",
    ]
    table = reporting.table([*headings, "Stops", "Lowest charge"], rows)
    reporting.publish("shift", f"Ours / the baseline's. In brackets, the worst ratio of any run.\n\n{table}")


if __name__ == "__main__":
    main()
