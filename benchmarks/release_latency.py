"""A hundred robots under a real allocator's traffic control, over DDS: how soon releases come.

python -m benchmarks.release_latency [--seconds 600]

Run it in `scripts/shell`, on a machine that does nothing else.
"""

import argparse
import math
import random
import time
from contextlib import suppress
from itertools import pairwise

import numpy as np

from benchmarks.live_traffic import faults
from benchmarks.reporting import machine, publish, table
from benchmarks.soak import POSE_PERIOD, private_zone
from benchmarks.soak_probe import Usage
from opmatsp_ros import Problem, Robot, Task
from opmatsp_ros.files import open_floor
from opmatsp_ros.nodes.mock_fleet.link import FleetLink

ROBOTS = 100
TASKS_PER_SECOND = 2
LOOKAHEAD = 1.5
TARGET = 0.1


def scenario(path, seconds):
    """Racks like Kiva's, 60 m by 37 m, and moves between any two cells."""
    rng, (row, column) = random.Random(0), np.indices((37, 60))
    blocked = (row % 4 == 2) & (column % 12 > 1) & (column < 58)
    lines = ["type octile", "height 37", "width 60", "map", *map("".join, np.where(blocked, "@", "."))]
    path.write_text("\n".join(lines) + "\n")
    cells = [(float(x), float(y)) for y, x in np.argwhere(~blocked)]
    tasks = [
        Task(f"t{i}", "move", rng.choice(cells), target=rng.choice(cells), release=rng.uniform(0, seconds))
        for i in range(TASKS_PER_SECOND * seconds)
    ]
    return Problem(
        [Robot(f"r{i}", at) for i, at in enumerate(rng.sample(cells, ROBOTS))], tasks, open_floor(map=path)
    )


class TimedLink(FleetLink):
    """Times each release to a robot that has a stop to get to, as the robot sees it.

    The clock starts at the latest of: the report by which another robot let go of the first new cell; the
    robot's own report of its stops; and the moment when its lookahead reached the end of its last release.
    """

    def __init__(self, node, problem):
        self.started, self.delays = math.inf, []
        super().__init__(node, problem, "map", self.now, 1.0, LOOKAHEAD)
        self._let_go, self._asked, self._last, self._due = {}, {}, {}, {}

    def now(self):
        return max(time.monotonic() - self.started, 0.0)

    def send_progress(self, progress):
        robot, now = progress.robot, self.now()
        last, release = self._last.get(robot, progress), self.fleet.controlled[robot].paths.release
        for number in range(last.reached, progress.reached):
            self._let_go[release.waypoints[max(number - release.first, 0)].point] = now
        if not set(progress.stops) <= set(last.stops):
            self._asked[robot] = now
        self._last[robot] = progress
        super().send_progress(progress)

    def _on_release(self, message):
        name, now = message.robot, self.now()
        robot = self.fleet.controlled[name]
        old = robot.paths.release
        super()._on_release(message)
        new = robot.paths.release
        if not (old and old.waypoints and now):
            return
        if added := new.waypoints[old.first + len(old.waypoints) - new.first :]:
            starts = self._let_go.get(added[0].point, 0), self._asked.get(name, 0), self._due.get(name, 0)
            if self._last[name].stops:
                self.delays.append(max(now - max(starts), 0.0))
            left = [waypoint.point for waypoint in new.waypoints[robot.paths.reached - new.first + 1 :]]
            driving = robot.next_event if robot.next_event < math.inf else now
            self._due[name] = driving + sum(math.dist(*pair) for pair in pairwise(left)) - LOOKAHEAD


def measure(zone, probe, folder, seconds):
    problem, journal = scenario(folder / "racks.map", seconds), folder / "journal.sqlite3"
    site = {"map": folder / "racks.map"}
    settings = site | {"journal": journal, "traffic": True, "allowance": 0.0, "keep_finished": seconds / 10}
    with zone.running("solver", site | {"threads": 1}), zone.running("allocator", settings) as allocator:
        probe.until(lambda: probe.health.get("service assign_tasks") == "ok")
        link = TimedLink(probe.node, problem)
        probe.node.create_timer(POSE_PERIOD, link.publish_states)
        probe.node.create_timer(0.01, lambda: link.advance() if link.now() else link.publish_progress())
        probe.until(link.is_connected)
        link.started, usage, samples = time.monotonic(), Usage(allocator.pid), []
        while link.now() < seconds:
            probe.spin_for(1.0)
            samples.append(
                (usage.megabytes(), sum(p.stat().st_size for p in folder.glob("*.traffic*")) / 1e6)
            )
        cpu = usage.share_of_core()
        with suppress(TimeoutError):
            probe.until(link.is_over, 180)
    wrong = list(faults(problem, link.fleet.run()))
    median, p95, p99 = 1000 * np.percentile(link.delays, (50, 95, 99))
    rows = {
        "Tasks, and faults that the checker finds": f"{len(problem.tasks):,}, {len(wrong)}",
        "Releases timed": f"{len(link.delays):,}",
        "Their delay: median / 95 % / 99 %": f"{median:.0f} / {p95:.0f} / {p99:.0f} ms",
        f"Within {1000 * TARGET:.0f} ms": f"{np.mean(np.array(link.delays) <= TARGET):.1%}",
        "Allocator's share of one core": f"{cpu:.0%}",
    }
    tenths = np.array_split(np.array(samples), 10)
    for name, early, late in zip(
        ("Its memory", "Traffic file"), tenths[2].mean(0), tenths[-1].mean(0), strict=True
    ):
        rows[f"{name}: third tenth of the run / last tenth"] = (
            f"{early:.1f} / {late:.1f} MB (× {late / early:.3f})"
        )
    return table([f"{ROBOTS} robots, {seconds} s", ""], rows.items()), wrong


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seconds", type=int, default=600, help="20 or more; 600 by default")
    seconds = max(parser.parse_args().seconds, 20)
    with private_zone() as (zone, probe, folder):
        text, wrong = measure(zone, probe, folder, seconds)
    publish("release-latency", f"{text}\n\n{machine()}")
    if wrong:
        raise SystemExit("\n".join(wrong))


if __name__ == "__main__":
    main()
