"""How long the commands take: `solve` to start, and `simulate` as the fleet grows.

python -m benchmarks.commands [--quick]
"""

import argparse
import subprocess
import sys
import warnings
from pathlib import Path
from statistics import median

from benchmarks.maps import timed
from benchmarks.reporting import machine, progress, publish, table
from opmatsp_ros.sim.generate import generate
from opmatsp_ros.sim.simulate import simulate

WAVE = Path(__file__).parents[1] / "examples" / "wave.json"
LOAD = 0.9


def start_up(runs):
    """The first run fills the caches."""
    commands = {
        "`opmatsp solve examples/wave.json`": ["-m", "opmatsp_ros", "solve", WAVE],
        "importing numpy and numba": ["-c", "import numpy, numba"],
    }
    seconds = {
        name: median([timed(_run, command)[1] for _ in range(1 + runs)][1:])
        for name, command in commands.items()
    }
    least = min(seconds.values())
    rows = [[name, f"{each:.2f} s", f"{each / least:.1f}"] for name, each in seconds.items()]
    return table([f"Median of {runs}", "Time", "Ratio"], rows)


def _run(command):
    subprocess.run([sys.executable, *command], check=True, capture_output=True)


def simulations(sizes):
    simulate(generate(2, 10, load=LOAD))
    problems = [generate(*size, seed=100, load=LOAD) for size in sizes]
    seconds = [timed(simulate, problem)[1] for problem in progress(problems, "simulate")]
    rows = [
        [f"{robots} × {tasks:,}", f"{each:.1f} s", f"{each / seconds[0]:.1f}"]
        for (robots, tasks), each in zip(sizes, seconds, strict=True)
    ]
    return table([f"`simulate` at {LOAD:.0%} load", "Time", "Ratio"], rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--quick", action="store_true", help="one start, and a tenth of the tasks")
    quick = parser.parse_args().quick
    warnings.simplefilter("ignore", UserWarning)  # Generated tasks share pods.
    sizes = [
        (robots, tasks // (10 if quick else 1)) for robots, tasks in ((20, 400), (20, 4000), (200, 4000))
    ]
    publish("commands", "\n\n".join([start_up(1 if quick else 7), simulations(sizes), f"{machine()}."]))


if __name__ == "__main__":
    main()
