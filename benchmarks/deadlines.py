"""Time windows: our search beside PyVRP and OR-Tools, and beside LKH-3's published tours of Kiva.

python -m benchmarks.deadlines [--quick]
"""

import argparse
import warnings
from dataclasses import replace

from benchmarks import reporting
from benchmarks.contestant import compete
from opmatsp_ros import load
from opmatsp_ros.model import evaluate
from opmatsp_ros.sim.generate import generate
from opmatsp_ros.sim.shifts import with_deadlines

# Robots, tasks and seconds of slack, on a floor of 100 x 60 m.
FAMILIES = {
    "tight": (10, 200, 60),
    "loose": (10, 200, 1000),
    "short routes": (50, 250, 150),
    "long routes": (5, 400, 400),
    "large": (40, 800, 300),
}
# Liu, Ma, Li and Koenig, AAMAS 2019: the makespans in the tour files of Pieter-Cawood/M-TA-Prioritized-MAPD.
LKH = {
    "10x500-rate-1": 1062,
    "30x500-rate-1": 525,
    "50x500-rate-1": 525,
    "30x500-rate-2": 369,
    "50x500-rate-2": 300,
    "50x500-rate-10": 213,
}


def family(name, seed):
    robots, tasks, slack = FAMILIES[name]
    return with_deadlines(generate(robots, tasks, seed=seed, size=(100, 60)), slack, seed)


def beside_peers(name, problem, long):
    def travel(solver, limits):
        runs = compete(solver, problem, "travel", limits)
        plans = [evaluate(problem, runs[limit].routes) if limit in runs else None for limit in limits]
        return [plan.travel if plan and not plan.late else float("inf") for plan in plans]

    ours, theirs = travel("auto", [1, long]), travel("PyVRP", [long]) + travel("OR-Tools", [long])
    figures = [f"{value:,.0f}" if value < float("inf") else "late or none" for value in ours + theirs]
    return [name, *figures, *(f"{value / min(theirs) - 1:+.1%}" for value in ours)]


def kiva(folder, name):
    problem = load(folder / "kiva" / f"kiva-{name}.json")
    problem = replace(problem, tasks=[replace(t, not_before=t.release, release=0) for t in problem.tasks])
    run = compete("auto", problem, "makespan", [1])[1]
    return [name, f"{evaluate(problem, run.routes).makespan:g}", f"{run.bound:g}", LKH[name]]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="2 s in place of 10")
    long, folder = 2 if parser.parse_args().quick else 10, reporting.data_folder()
    warnings.simplefilter("ignore", UserWarning)
    files = sorted((folder / "generated").glob("deadlines-*.json")) if folder else []
    cases = {path.stem: load(path) for path in files}
    cases |= {f"{name} {FAMILIES[name][0]}x{FAMILIES[name][1]}": family(name, 1001) for name in FAMILIES}
    rows = [beside_peers(*case, long) for case in reporting.progress(cases.items(), "time windows")]
    ours = ["ours, 1 s", f"ours, {long} s"]
    headings = [
        "Travel",
        *ours,
        f"PyVRP, {long} s",
        f"OR-Tools, {long} s",
        *(f"{h} to best peer" for h in ours),
    ]
    parts = [reporting.machine(), reporting.table(headings, rows)]
    if folder:
        rows = [kiva(folder, name) for name in LKH]
        parts.append(reporting.table(["Kiva, makespan", "ours, 1 s", "our bound", "LKH-3"], rows))
    reporting.publish("deadlines", "\n\n".join(parts))


if __name__ == "__main__":
    main()
