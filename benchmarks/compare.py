"""Our solver against PyVRP, OR-Tools, VROOM and the paper's EGA and NSGA3, on the same cases in one run.

    pip install ".[peers,ga]"
    OPMATSP_DATA=FOLDER python -m benchmarks.compare [--quick] [--jobs N]

Without FOLDER only the generated cases run. Every plan is checked and priced by our scorer.
"""

import argparse
import math
from concurrent.futures import ThreadPoolExecutor
from statistics import geometric_mean

from benchmarks import families
from benchmarks.contestant import OURS, PEERS, WEIGHTS, compete
from benchmarks.reporting import RESULTS, data_folder, machine, progress, publish, table
from opmatsp_ros import load
from opmatsp_ros.model import evaluate

PUBLIC = [f"generated/uniform-{size}" for size in ("5x25", "5x100", "20x200", "50x1000")]
PUBLIC += [f"kiva/kiva-{size}" for size in ("10x500", "30x500", "50x500", "60x2000", "120x2000")]
GENERATED = [(families.uniform, 20, 50), (families.clustered, 10, 200), (families.shared_pods, 20, 400)]
SEED = 100
"""Not among the seeds that the search was tuned on."""
RIVALS = [*PEERS, "EGA", "NSGA3"]


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--quick", action="store_true", help="one case, and a tenth of the time")
    parser.add_argument("--jobs", type=int, default=1, help="solvers at once; at most one for each core")
    options = parser.parse_args()
    unit = 0.1 if options.quick else 1
    cases = {f"{f.__name__}-{m}x{n}": f(m, n, SEED) for f, m, n in GENERATED[: 1 if options.quick else None]}
    if (data := data_folder()) and not options.quick:
        cases = {name.split("/")[1]: load(data / f"{name}.json") for name in PUBLIC} | cases
    limits = {"auto": (0.1, 0.3, 1, 10)} | dict.fromkeys(RIVALS, (1, 10))
    keys = [(case, objective, name) for case in cases for objective in WEIGHTS for name in (*OURS, *PEERS)]

    def play(key):
        case, objective, name = key
        runs = compete(name, cases[case], objective, [unit * limit for limit in limits[name]])
        return {
            limit: (getattr(evaluate(cases[case], run.routes), objective), run)
            for limit in limits[name]
            if (run := runs.get(unit * limit))
        }

    with ThreadPoolExecutor(options.jobs) as pool:
        results = dict(zip(keys, progress(pool.map(play, keys), "Comparing", len(keys)), strict=True))
    parts = [
        f"### {objective.capitalize()}\n\n{_quality(results, cases, objective)}" for objective in WEIGHTS
    ]
    note = f"{machine()}; {options.jobs} at once." + " Quick mode: all limits are a tenth." * options.quick
    publish("compare", "\n\n".join([*parts, "### Time and memory", _resources(results), note]))
    _draw(results, cases, limits)


def _quality(results, cases, objective):
    rows = []
    for case in cases:
        value, run = results[case, objective, "auto"][1]
        rivals = [results[case, objective, name].get(10, (math.inf,))[0] for name in RIVALS]
        cells = ["no answer" if rival == math.inf else f"{rival / value:.3f}" for rival in rivals]
        verdict = "tie" if math.isclose(value, min(rivals)) else "win" if value < min(rivals) else "**loss**"
        rows.append([case, f"{value:g}", f"{run.bound:g}", f"{value / run.bound - 1:.2%}", *cells, verdict])
    return table(["Case", "Ours, 1 s", "Our bound", "Above it", *RIVALS, "Result"], rows)


def _resources(results):
    rows = []
    for name in ("auto", *RIVALS):
        runs = [found[10][1] for key, found in results.items() if key[2] == name and 10 in found]
        longest, most = (
            max((getattr(run, field) for run in runs), default=0) for field in ("seconds", "megabytes")
        )
        rows.append([name, f"{longest:.1f} s", f"{most:.0f} MB"])
    return table(["Solver", "Longest run at the 10 s limit", "Peak memory"], rows)


def _draw(results, cases, limits):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 3.8), layout="constrained")
    for axes, objective in zip(figure.subplots(1, 2), WEIGHTS, strict=True):
        # Only cases that every solver answered, so that all lines average the same cases.
        shared = [c for c in cases if all(len(results[c, objective, n]) == len(limits[n]) for n in limits)]
        bounds = {c: max(run.bound for _, run in results[c, objective, "auto"].values()) for c in shared}
        for name, times in limits.items():
            ratios = [
                geometric_mean(results[c, objective, name][t][0] / bounds[c] for c in shared) for t in times
            ]
            axes.loglog(times, [max(100 * (ratio - 1), 0.01) for ratio in ratios], "o-", label=name)
        axes.set(title=f"{objective.capitalize()}, mean of {len(shared)} cases", xlabel="time limit (s)")
        axes.set_ylabel("above the best bound (%)")
        for axis in axes.xaxis, axes.yaxis:
            axis.set_major_formatter("{x:g}")
        axes.grid(alpha=0.3)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside right center")
    figure.savefig(RESULTS / "quality-against-time.png", dpi=90)


if __name__ == "__main__":
    main()
