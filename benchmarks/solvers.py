"""Proofs, short windows, awkward families, scale and punctuality of the default solver.

    OPMATSP_DATA=FOLDER python -m benchmarks.solvers [--quick] [PART ...]

Without FOLDER the Kiva cases and the map are left out.
"""

import argparse
import warnings
from statistics import mean, median

import numpy as np

from benchmarks import families
from benchmarks.contestant import WEIGHTS, compete
from benchmarks.maps import METRICS, RADIUS
from benchmarks.reporting import data_folder, machine, progress, publish, table
from opmatsp_ros import load, solve
from opmatsp_ros.dispatch.planning.objective import TRAVEL
from opmatsp_ros.files import open_floor
from opmatsp_ros.floor.open import OpenFloor
from opmatsp_ros.model import evaluate
from opmatsp_ros.sim.generate import generate

FIRST_SEED = 100
"""Above the seeds that the search was tuned on."""
LIVE = (TRAVEL, 0, 20 / 50)
"""The weights that the allocator gives 50 tasks for 20 robots of 1 m/s."""


def seeds(count, quick):
    return range(FIRST_SEED, FIRST_SEED + (1 if quick else count))


def small_proofs(quick):
    rows = []
    for robots, tasks in (3, 10), (3, 15), (5, 20), (5, 25):
        for objective, weights in WEIGHTS.items():
            plans = [
                solve(generate(robots, tasks, seed=s), weights=weights, time_limit=20)
                for s in seeds(20, quick)
            ]
            rows.append([f"{robots} × {tasks}", objective, *_proof_times(plans)])
    return table(["Size", "Objective", "Proven", "Median", "9 in 10 within", "Longest"], rows)


def against_the_ilp(quick):
    """The ILP gets a multiple of our time, since its own would include breaking the tie."""
    rows = []
    for seed in seeds(5, quick):
        problem = generate(3, 15, seed=seed)
        ours = solve(problem, "exact", weights=(0, 1), time_limit=20, threads=1)
        ilp = solve(problem, "ilp-highs", weights=(0, 1), time_limit=100 * ours.solve_time, threads=1)
        rows.append([seed, *(f"{plan.solve_time:.2f} s, gap {plan.gap:.1%}" for plan in (ours, ilp))])
    return table(["3 × 15 makespan, seed", "`exact`", "`ilp-highs`, given 100 times as long"], rows)


def travel_proofs(quick):
    kinds = (families.uniform, families.clustered, families.shared_pods, families.scarce, families.picks)
    groups = {
        f"{kind.__name__}, 200 tasks": [kind((5, 10, 20)[s % 3], 200, s) for s in seeds(6, quick)]
        for kind in kinds
    }
    if data := data_folder():
        groups["Kiva"] = [load(path) for path in sorted(data.glob("kiva/*.json"))]
    rows = []
    for name, problems in groups.items():
        plans = [solve(problem, weights=(1, 0), time_limit=5) for problem in problems]
        rows.append([name, *_proof_times(plans), f"{max(plan.gap for plan in plans):.2%}"])
    large = [
        solve(generate(m, 1000, seed=FIRST_SEED), weights=(1, 0), time_limit=1 if quick else 10)
        for m in (5, 50)
    ]
    rows.append(
        ["uniform, 1,000 tasks, 10 s", *_proof_times(large), f"{max(plan.gap for plan in large):.2%}"]
    )
    return table(["Travel, 5 s", "Proven", "Median", "9 in 10 within", "Longest", "Largest gap"], rows)


def short_windows(quick):
    rows = []
    for name, weights in {"default weights": None, **WEIGHTS, "the live fleet's": LIVE}.items():
        excess, gaps = [], []
        for seed in seeds(8, quick):
            problem = generate(20, 50, seed=seed, size=families.HALL)
            long = solve(problem, weights=weights, time_limit=1 if quick else 10).objective
            plans = [solve(problem, weights=weights, time_limit=0.05, seed=s) for s in range(10)]
            excess += [plan.objective / long - 1 for plan in plans]
            gaps += [plan.gap for plan in plans]
        within = mean(each <= 0.01 for each in excess)
        rows.append([name, f"{mean(excess):.2%}", f"{max(excess):.2%}", f"{within:.0%}", f"{mean(gaps):.1%}"])
    return table(
        ["20 × 50, 50 ms against 10 s", "Mean excess", "Worst", "Runs within 1 %", "Proven gap"], rows
    )


def awkward_families(quick):
    cases = [
        ("clustered pods", families.clustered, 10, 200, None),
        ("ten tasks on each pod", families.shared_pods, 20, 400, None),
        ("picks only, Euclidean", families.picks, 10, 200, None),
        ("more robots than tasks", families.uniform, 100, 40, None),
        ("two or three tasks per robot", families.uniform, 40, 100, None),
        ("mixed speeds", families.mixed_speeds, 20, 200, None),
        ("scarce capabilities", families.scarce, 20, 200, None),
        ("weights 2, 0, 0.1 with priorities", families.prioritised, 20, 200, (2, 0, 0.1)),
        ("the live fleet's weights", families.uniform, 20, 50, LIVE),
    ]
    rows = []
    for name, kind, robots, tasks, weights in cases:
        problems = [kind(robots, tasks, seed) for seed in seeds(3, quick)]
        pairs = [
            [solve(p, solver, weights=weights, threads=1) for solver in ("auto", "sta")] for p in problems
        ]
        gain, gap = mean(1 - a.objective / b.objective for a, b in pairs), mean(a.gap for a, _ in pairs)
        later = mean(solve(p, weights=weights, time_limit=1 if quick else 5).gap for p in problems)
        rows.append([name, f"{robots} × {tasks}", f"{gain:.1%}", f"{gap:.1%}", f"{later:.1%}"])
    headings = ["Family, 1 s on one thread", "Size", "Objective below STA", "Proven gap"]
    return table([*headings, "In 5 s, on all threads"], rows)


def scale(quick):
    cases = [("open", OpenFloor(), 1), ("open", OpenFloor(), 2)]
    if data := data_folder():
        path = data / "maps/nav2/warehouse.yaml"
        cases += [(f"Nav2 warehouse, {metric}", open_floor(metric, path, RADIUS), 2) for metric in METRICS]
    limit, rows = 5 if quick else 10, []
    for name, floor, threads in cases:
        problem = generate(500, 10_000, seed=FIRST_SEED, floor=floor)
        run = compete("auto", problem, "makespan", [limit], threads)[limit]
        above = evaluate(problem, run.routes).makespan / run.bound - 1
        rows.append([name, threads, f"{above:.2%}", f"{run.seconds:.2f} s", f"{run.megabytes:.0f} MB"])
    return table(["500 × 10,000, floor", "Threads", "Makespan above the bound", "Time", "Peak memory"], rows)


def punctuality(quick):
    rows = []
    sizes = [(5, 25), (20, 200), (50, 1000), (120, 3000), (500, 10_000), (2000, 50_000)]
    for robots, tasks in sizes[: 3 if quick else None]:
        problem = generate(robots, tasks, seed=FIRST_SEED)
        least = solve(problem, time_limit=1e-6).solve_time
        limits = [limit for limit in (0.01, 0.05, 0.2, 0.5, 1, 8) if limit > 1.25 * least][:4]
        used = [
            (solve(problem, solver, weights=weights, time_limit=limit).solve_time - limit)
            / max(0.1 * limit, 0.05)
            for limit in limits
            for solver, weights in [("auto", None), ("exact", (1, 0))]
        ]
        rows.append(
            [
                f"{robots:,} × {tasks:,}",
                f"{least:.3f} s",
                ", ".join(map(str, limits)),
                f"{max([0, *used]):.0%}",
            ]
        )
    return table(["Size", "Least time", "Limits tried (s)", "Worst overrun, of that allowed"], rows)


def _proof_times(plans):
    times = [plan.solve_time for plan in plans]
    figures = median(times), np.quantile(times, 0.9, method="inverted_cdf"), max(times)
    return [
        f"{sum(plan.optimal for plan in plans)} of {len(plans)}",
        *(f"{figure:.3f} s" for figure in figures),
    ]


PARTS = {
    part.__name__: part
    for part in (
        small_proofs,
        against_the_ilp,
        travel_proofs,
        short_windows,
        awkward_families,
        scale,
        punctuality,
    )
}


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--quick", action="store_true", help="one seed and short limits")
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}; by default all")
    options = parser.parse_args()
    for name in set(options.parts) - PARTS.keys():
        parser.error(f"part {name!r} is not one of {', '.join(PARTS)}")
    warnings.simplefilter("ignore", UserWarning)  # Generated tasks share pods.
    tables = [PARTS[name](options.quick) for name in progress(options.parts or list(PARTS), "Measuring")]
    publish("solvers", "\n\n".join([*tables, machine() + "." + " Quick mode." * options.quick]))


if __name__ == "__main__":
    main()
