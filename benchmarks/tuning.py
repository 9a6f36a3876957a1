"""What each constant of opmatsp_ros/solvers/search/tuning.py is worth.

    python -m benchmarks.tuning [--quick] [--removed] [CONSTANT ...]

Each is halved, doubled and removed in turn. A figure is the mean change of the objective, with its standard
error, over the runs whose plan the change affects. Budgets are iterations, so a busy machine changes nothing.
"""

import argparse
import math
from statistics import mean, stdev
from unittest import mock

from benchmarks import families
from benchmarks.reporting import progress, publish, table
from opmatsp_ros.solvers import Settings, run
from opmatsp_ros.solvers.search import tuning

FAMILIES = (families.uniform, families.clustered, families.picks, families.mixed_speeds)
SIZES = (20, 50), (10, 60), (8, 160), (20, 500)
WEIGHTS = (1, 0), (0, 1), None, (1, 0, 0.2)
ITERATIONS_PER_TASK = 2_500
"""About what a solve of 50 ms gets at 50 tasks."""

# These are no terms that could be left out, but the base values that the terms adjust.
_ESSENTIAL = {"HOT", "COLD", "LONG_SPAN", "WIDTH_FIRST", "WIDTH_LAST", "QUENCH_LAST"}


def neutral(name):
    """The value at which a constant has no effect, or None."""
    if name in _ESSENTIAL:
        return None
    return 1.0 if name.endswith("_LONG") else 1e-9


def cases(seeds):
    """Each family, size and weighting meets each other about equally often."""
    return [
        (FAMILIES[(seed + i + j) % len(FAMILIES)](*size, seed), weights, seed)
        for seed in range(seeds)
        for i, size in enumerate(SIZES)
        for j, weights in enumerate(WEIGHTS)
    ]


def objective(problem, weights, seed):
    iterations = ITERATIONS_PER_TASK * len(problem.tasks)
    return run(problem, Settings("search", weights, iterations=iterations, seed=seed)).objective


def effect(values, runs, before):
    with mock.patch.multiple(tuning, **values):
        changes = [100 * (objective(*case) / old - 1) for case, old in zip(runs, before, strict=True)]
    changes = [change for change in changes if change]
    if len(changes) < 2:
        return "none"
    return f"{mean(changes):+.2f} ± {stdev(changes) / math.sqrt(len(changes)):.2f} %"


def main():
    constants = {name: value for name, value in vars(tuning).items() if name.isupper()}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--quick", action="store_true", help="two seeds, not 24")
    parser.add_argument("--removed", action="store_true", help="only remove each constant")
    parser.add_argument("names", nargs="*", metavar="CONSTANT", help="by default all")
    options = parser.parse_args()
    for name in set(options.names) - constants.keys():
        parser.error(f"{name!r} is not one of {', '.join(constants)}")
    runs = cases(2 if options.quick else 24)
    before = [objective(*case) for case in runs]
    rows = []
    for name in progress(options.names or list(constants), "Varying"):
        value = constants[name]
        trials = [neutral(name)] if options.removed else [value / 2, value * 2, neutral(name)]
        rows.append([name, value, *("" if v is None else effect({name: v}, runs, before) for v in trials)])
    columns = ["Removed"] if options.removed else ["Halved", "Doubled", "Removed"]
    publish("tuning", table(["Constant", "Value", *columns], rows))


if __name__ == "__main__":
    main()
