"""Holds a large fleet on a real allocator and solver over DDS, and watches their memory and response.

python -m benchmarks.soak                  200 robots at 5 Hz and 10 tasks a second, for ten minutes
python -m benchmarks.soak --pose-topics    how many per-robot pose topics one allocator follows (90 s at most)

Run it in `scripts/shell`, on a machine that does nothing else.
"""

import argparse
import math
import os
import sys
import tempfile
import time
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
from rich.console import Console
from rich.progress import Progress

from benchmarks.reporting import publish
from benchmarks.soak_poses import follow_poses
from benchmarks.soak_probe import Probe, Usage
from opmatsp_ros.model import Problem
from opmatsp_ros.nodes.demo.processes import PrivateZone
from opmatsp_ros.nodes.mock_fleet.link import FleetLink
from opmatsp_ros.sim.generate import generate

ROBOTS = 200
POSE_PERIOD = 0.2
TASKS_PER_SECOND = 10
FLOOR = 50, 30
SPEED = 5.0
"""No warehouse robot's, but it lets 200 robots on this floor take 10 tasks a second with some to spare."""
TARGET = 0.25


def scenario(seconds):
    problem = generate(ROBOTS, round(TASKS_PER_SECOND * seconds), size=FLOOR)
    releases = np.sort(np.random.default_rng(0).uniform(0, seconds, len(problem.tasks))).tolist()
    return Problem(
        [replace(robot, speed=SPEED) for robot in problem.robots],
        [replace(task, release=at) for task, at in zip(problem.tasks, releases, strict=True)],
    )


class Soak:
    """Plays the fleet, and notes when each task first stands in a list."""

    def __init__(self, probe, problem):
        self.started = math.inf
        self.link = FleetLink(probe.node, problem, "map", self.now, repeat=1.0)
        self.link.on_list = self._on_list
        self.listed = {}
        self.met_idle_robot = []
        self.states_sent = 0
        self._unreleased = list(reversed(problem.tasks))
        probe.node.create_timer(POSE_PERIOD, self._publish_states)
        probe.node.create_timer(0.02, self._advance)

    def now(self):
        return max(time.monotonic() - self.started, 0.0)

    def waits(self):
        """From each task's release to its list, if a robot was idle. Infinite if it never got into one."""
        return [self.listed.get(task.id, math.inf) - task.release for task in self.met_idle_robot]

    def _publish_states(self):
        self.link.publish_states()
        self.states_sent += self.now() > 0

    def _advance(self):
        if not self.now():
            return
        while self._unreleased and self._unreleased[-1].release <= self.now():
            task = self._unreleased.pop()
            if any(not held.tasks for held in self.link.lists.values()):
                self.met_idle_robot.append(task)
        self.link.advance()

    def _on_list(self, message):
        for task in message.tasks:
            self.listed.setdefault(task.id, self.now())


def soak(zone, probe, folder, seconds, progress):
    problem, journal = scenario(seconds), folder / "journal.sqlite3"
    # Finished tasks must be pruned well within the run, or flat memory and disk would prove nothing.
    settings = {"journal": journal, "keep_finished": seconds / 10}
    with zone.running("solver", {}) as solver, zone.running("allocator", settings) as allocator:
        probe.until(lambda: probe.health.get("service assign_tasks") == "ok")
        run = Soak(probe, problem)
        probe.until(run.link.is_connected)
        run.started = time.monotonic()
        bar, usage = progress.add_task("soak", total=seconds), Usage(allocator.pid)
        samples, troubled = [], 0
        while run.now() < seconds:
            probe.spin_for(1.0)
            disk = sum(path.stat().st_size for path in folder.glob(f"{journal.name}*")) / 1e6
            samples.append((usage.megabytes(), Usage(solver.pid).megabytes(), disk))
            troubled += bool(probe.health["fallback"] or probe.health["lost"])
            progress.update(bar, completed=run.now())
        cpu = usage.share_of_core()
        with suppress(TimeoutError):  # The table then shows how many tasks are not done.
            probe.until(run.link.is_over, 60)
    return report(run, problem, np.array(samples), troubled, cpu)


def report(run, problem, samples, troubled, cpu):
    waits, done = run.waits(), [trip.task for trip in run.link.fleet.run().log]
    median, p95, worst = (1000 * np.percentile(waits, q, method="higher") for q in (50, 95, 100))
    tenths = np.array_split(samples, 10)
    early, late = tenths[2].mean(axis=0), tenths[-1].mean(axis=0)
    rows = {
        "Tasks submitted / done / done twice": f"{len(problem.tasks):,} / {len(set(done)):,} / "
        f"{len(done) - len(set(done))}",
        "Fleet states sent": f"{run.states_sent / run.now():.1f} a second",
        "Tasks that met an idle robot": f"{len(waits):,}",
        "Their time to a list: median / 95 % / worst": f"{median:.0f} / {p95:.0f} / {worst:.0f} ms",
        f"95th percentile as a share of {1000 * TARGET:.0f} ms": f"{p95 / 1000 / TARGET:.2f}",
        "Seconds with a lost robot or with STA as fallback": f"{troubled}",
        "Allocator's share of one core": f"{cpu:.0%}",
    }
    names = "Allocator's memory", "Solver's memory, with its workers", "Journal on disk"
    for name, before, after in zip(names, early, late, strict=True):
        rows[f"{name}: third tenth of the run / last tenth"] = (
            f"{before:.1f} / {after:.1f} MB (× {after / before:.3f})"
        )
    return [
        f"| {ROBOTS} robots | |",
        "|---|---|",
        *(f"| {k} | {v} |" for k, v in rows.items()),
    ]


@contextmanager
def private_zone():
    with tempfile.TemporaryDirectory(prefix="opmatsp-soak-") as name:
        zone = PrivateZone(Path(name))
        os.environ.update(zone.environment)
        with Probe(zone.namespace) as probe:
            yield zone, probe, Path(name)


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--quick", action="store_true", help="20 s, or only the smallest number of topics")
    parser.add_argument("--seconds", type=int, default=600, help="of the soak; 600 by default")
    parser.add_argument("--pose-topics", action="store_true", help="measure pose topics instead")
    options = parser.parse_args()
    if options.seconds < 20:
        parser.error("--seconds must be 20 or more")
    with private_zone() as (zone, probe, folder), Progress(console=Console(file=sys.stderr)) as progress:
        if options.pose_topics:
            lines = follow_poses(zone, probe, options.quick, progress)
        else:
            lines = soak(zone, probe, folder, 20 if options.quick else options.seconds, progress)
    publish("pose-topics" if options.pose_topics else "soak", "\n".join(lines))


if __name__ == "__main__":
    main()
