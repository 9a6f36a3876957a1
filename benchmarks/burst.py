"""A thousand tasks at once on a noisy map, through real nodes: how long the allocator is left to STA.

    OPMATSP_DATA=FOLDER python -m benchmarks.burst [--quick]

FOLDER holds maps/nav2/warehouse.yaml. Run it in `scripts/shell`, on a machine that does nothing else.
"""

import argparse
import math
import time

import yaml
from PIL import Image
from rcl_interfaces.msg import Log

from benchmarks.maps import NOISE, maps_folder, noisy
from benchmarks.reporting import machine, progress, publish, table
from benchmarks.soak import private_zone
from opmatsp_ros.files import open_floor
from opmatsp_ros.nodes.mock_fleet.link import FleetLink
from opmatsp_ros.sim.generate import generate

ROBOTS, TASKS = 50, 1000
WATCHED = 20
"""Seconds, so that a later relapse is seen."""


class Burst:
    """Plays the fleet, and reads in the allocator's log when its solver fails it and when it answers."""

    def __init__(self, probe, problem):
        self.started = self.at_work = math.inf
        self.on_sta, self.fell_back = 0.0, None
        self.link = FleetLink(probe.node, problem, "map", self.now, repeat=1.0)
        probe.node.create_timer(0.5, self.link.publish_states)
        probe.node.create_timer(0.02, self._advance)
        probe.node.create_subscription(Log, "/rosout", self._on_log, 100)

    def now(self):
        return max(time.monotonic() - self.started, 0.0)

    def _advance(self):
        if self.now():
            self.link.advance()
            if all(held.tickets for held in self.link.lists.values()):
                self.at_work = min(self.at_work, self.now())

    def _on_log(self, message):
        if message.msg.startswith("planning by STA"):
            self.fell_back = self.now()
        elif message.msg.endswith("answers") and self.fell_back is not None:
            self.on_sta, self.fell_back = self.on_sta + self.now() - self.fell_back, None


def write_map(grid, folder):
    Image.fromarray(~grid.blocked[::-1]).convert("L").save(folder / "noisy.pgm")
    keys = {"image": "noisy.pgm", "resolution": grid.resolution, "origin": list(grid.origin), "negate": 0}
    (folder / "noisy.yaml").write_text(yaml.safe_dump(keys | {"occupied_thresh": 0.65, "free_thresh": 0.1}))
    return folder / "noisy.yaml"


def measure(clean, noise, metric):
    with private_zone() as (zone, probe, folder):
        path, radius = write_map(noisy(clean, noise), folder), NOISE[noise].radius
        floor = open_floor(metric, path, radius)
        problem = generate(ROBOTS, TASKS, floor=floor, seed=100)
        site = {"map": path, "metric": metric, "robot_radius": radius}
        with zone.running("solver", site), zone.running("allocator", site | {"journal": folder / "journal"}):
            probe.until(lambda: probe.health.get("service assign_tasks") == "ok")
            run = Burst(probe, problem)
            probe.until(run.link.is_connected)
            probe.spin_for(1)
            run.started = time.monotonic()
            probe.spin_for(WATCHED)
            assert probe.health["solver"], "the allocator has made no plan"
    on_sta = f"{run.on_sta:.1f} s" + (", and still" if run.fell_back else "")
    return noise, metric, f"{floor.graph.corners:,}", f"{run.at_work:.1f} s", on_sta


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--quick", action="store_true", help="one case")
    quick = parser.parse_args().quick
    clean = open_floor(map=maps_folder(parser) / "nav2/warehouse.yaml").grid
    cases = [(noise, metric) for noise in NOISE for metric in ("manhattan", "euclidean")]
    rows = [measure(clean, *case) for case in progress(cases[: 1 if quick else None], "bursts")]
    headings = "Noise", "Metric", "Corners", "Every robot has a task", f"On STA, of {WATCHED} s"
    publish("burst", f"{table(headings, rows)}\n\n{ROBOTS} robots, {TASKS:,} tasks. {machine()}.")


if __name__ == "__main__":
    main()
