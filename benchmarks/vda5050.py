"""Virtual VDA 5050 vehicles on a real broker, judged from their own states.

OPMATSP_DATA=FOLDER python -m benchmarks.vda5050 kills [--seed 0]
python -m benchmarks.vda5050 scale

Run it in `scripts/shell`, after `scripts/test`, on a machine that does nothing else.
"""

import argparse
import json
import os
import random
import tempfile
import time
from collections import Counter
from contextlib import ExitStack
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from benchmarks.reporting import data_folder, machine, publish, table
from benchmarks.soak_probe import Usage
from examples.vda5050.referee import Referee
from examples.vda5050.run import as_vehicles, for_nodes
from examples.vda5050.stand import Broker, Vehicles
from opmatsp_ros import load
from opmatsp_ros.dispatch import TaskState
from opmatsp_ros.files import open_floor
from opmatsp_ros.nodes.console.client import connect
from opmatsp_ros.nodes.demo.processes import PrivateZone, without_shared_memory
from opmatsp_ros.sim.simulate import simulate

CONFIG = Path(__file__).parents[1] / "config"
HANDLING = 6
"""Seconds that a virtual vehicle takes for a pick or a drop."""
PATIENCE = 180


def scratch(stack):
    return Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="opmatsp-vda5050-")))


class Site:
    """Everything but the tasks, until the stack is closed. A vehicle with a process of its own has a body."""

    def __init__(self, stack, instance, speedup, processes, **radio):
        zone = PrivateZone(folder := scratch(stack))
        os.environ.update(zone.environment)
        zone.environment |= without_shared_memory(CONFIG)
        self._zone, self._stack = zone, stack
        (scenario := folder / "scenario.json").write_text(json.dumps(instance))
        self.problem, self.referee = load(scenario), Referee(folder)
        self.broker = stack.enter_context(Broker(folder))
        fleet = [each | radio for each in as_vehicles(self.problem, speedup)]
        if processes == len(fleet):
            fleet = [each | {"body": str(folder / f"{each['serial']}.body")} for each in fleet]
        self.vehicles = [
            stack.enter_context(Vehicles(folder, self.broker.url, fleet[i::processes]))
            for i in range(processes)
        ]
        self._parameters, self.nodes = for_nodes(scenario, self.problem, folder, self.broker.url, speedup), {}
        for name in self._parameters:
            self.start(name)
        self.console = stack.enter_context(connect(zone.namespace, PATIENCE))

    def start(self, node):
        self.nodes[node] = self._stack.enter_context(self._zone.running(node, self._parameters[node]))

    def is_busy(self):
        """Whether pods are left to carry, and one has been moved lately."""
        self.referee.catch_up()
        deeds = self.referee.deeds
        is_stuck = deeds and time.time() - max(deed.time for deed in deeds) > PATIENCE
        return sum(deed.kind == "drop" for deed in deeds) < len(self.problem.tasks) and not is_stuck

    def verdict(self):
        tasks, deadline = self.problem.tasks, time.monotonic() + 30
        while (
            left := [e for e in self.console.get([t.id for t in tasks]) if e.state is not TaskState.DONE]
        ) and time.monotonic() < deadline:
            time.sleep(1)
        faults = [f"task {e.task} is {e.state.value}: {e.detail}" for e in left] + self.referee.faults(tasks)
        closest, clearance = self.referee.closest(), self.problem.kept_clearance
        rows = {
            "Tasks done": f"{len(tasks) - len(left)} of {len(tasks)}",
            "Picks, drops, and pods not carried exactly once": ", ".join(
                str(count) for count in (self.count("pick"), self.count("drop"), len(faults) - len(left))
            ),
            "Closest approach": f"{closest:.2f} m, with a clearance of {clearance:g}",
        }
        return rows, faults + ["two vehicles met"] * (closest < clearance)

    def count(self, kind):
        return sum(deed.kind == kind for deed in self.referee.deeds)


def moves(rng, places, count, **fields):
    """No two have one pod, so that a pod's place names its task."""
    pods = rng.sample(places, count)
    return [
        {"id": f"t{i}", "kind": "move", "pod": pod, "target": rng.choice(places)} | fields
        for i, pod in enumerate(pods)
    ]


def kills(stack, seed):
    if not (data := data_folder()):
        raise SystemExit("OPMATSP_DATA must name the folder of public benchmarks and maps")
    rng, path = random.Random(seed), (data / "graphs/rmf/warehouse_a.0.nav.yaml").resolve()
    graph = open_floor(map=str(path)).graph
    chargers, positions = graph.roles["charger"], graph.positions.tolist()
    robots = [
        {"id": f"agv{i}", "position": positions[node], "speed": 1.5}
        | {"battery": rng.uniform(0.3, 0.9), "range": 3000, "charge_time": 400}
        for i, node in enumerate(chargers)
    ]
    places = [position for node, position in enumerate(positions) if node not in chargers]
    site = Site(
        stack,
        {"map": str(path), "robots": robots, "tasks": moves(rng, places, 200)},
        8,
        len(robots),
        loss=0.02,
    )
    site.console.submit(site.problem.tasks)
    started, killed = time.monotonic(), Counter()
    while site.is_busy():
        time.sleep(rng.uniform(3, 12))
        victim = rng.choice(["vda5050", "allocator", "broker", "vehicle", "vehicle"])
        part = {"broker": site.broker, "vehicle": rng.choice(site.vehicles)}.get(victim)
        (part or site.nodes[victim]).kill()
        killed[victim] += 1
        time.sleep(rng.uniform(0.1, 3))
        part.start() if part else site.start(victim)
    seconds, (rows, faults) = time.monotonic() - started, site.verdict()
    levels = [
        state["batteryState"]["batteryCharge"] for states in site.referee.states.values() for state in states
    ]
    rows |= {
        "Kills": ", ".join(f"{name} {count}" for name, count in sorted(killed.items())),
        "Charges begun, and the lowest charge": f"{site.count('startCharging')}, {min(levels):.0f} %",
        "Seconds": f"{seconds:.0f}",
    }
    return table([f"12 vehicles on warehouse_a, seed {seed}", ""], rows.items()), faults


def streets(path, columns=31, rows=21):
    """One-way streets, every other row and column of a lattice of 2 m, in turn each way, within a ring."""
    nodes = [(x, y) for x in range(columns) for y in range(rows) if x % 2 == 0 or y % 2 == 0]
    lines = [
        [(x, y) for x in range(columns)][:: 1 - y % 4 if y < rows - 1 else -1] for y in range(0, rows, 2)
    ]
    lines += [
        [(x, y) for y in range(rows)][:: x % 4 - 1 if x < columns - 1 else 1] for x in range(0, columns, 2)
    ]
    number = {node: index for index, node in enumerate(nodes)}
    points = [
        {
            "type": "Feature",
            "properties": {"id": i},
            "geometry": {"type": "Point", "coordinates": [2 * x, 2 * y]},
        }
        for (x, y), i in number.items()
    ]
    ends = [{"startid": number[a], "endid": number[b]} for line in lines for a, b in pairwise(line)]
    edges = [
        {"type": "Feature", "properties": {"id": len(nodes) + i} | each, "geometry": {"type": "LineString"}}
        for i, each in enumerate(ends)
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": points + edges}))
    return [[2 * x, 2 * y] for x, y in nodes if x % 2 or y % 2]


def scale(stack, seed):
    rng, path = random.Random(seed), scratch(stack) / "streets.geojson"
    places = streets(path)
    robots = [{"id": f"agv{i}", "position": at, "speed": 1.5} for i, at in enumerate(rng.sample(places, 100))]
    site = Site(stack, {"map": str(path), "robots": robots, "tasks": moves(rng, places, 300)}, 1, 1)
    while (health := site.console.health()).get("robots") != "100" or health["paused"]:
        site.console.get([])
    usage = {name: Usage(site.nodes[name].pid) for name in ("vda5050", "allocator")}
    site.console.submit(site.problem.tasks)
    started = time.time()
    while site.is_busy():
        time.sleep(5)
    used = {
        name: f"{own.share_of_core():.0%} of a core, {own.megabytes():.0f} MB" for name, own in usage.items()
    }
    seconds, (rows, faults) = time.time() - started, site.verdict()
    stack.close()
    states, finishes = site.referee.states, [d.time - started for d in site.referee.deeds if d.kind == "drop"]
    delays = [
        next(
            after["time"]
            for after in states[pick.vehicle]
            if after["time"] >= pick.time and after["nodeStates"]
        )
        - pick.time
        for pick in site.referee.deeds
        if pick.kind == "pick"
    ]
    ideal = replace(site.problem, tasks=[replace(t, handling_time=2 * HANDLING) for t in site.problem.tasks])
    simulated = np.mean([trip.finish for trip in simulate(ideal, traffic=True).allocator.log])
    rows |= {
        "States a second": f"{sum(map(len, states.values())) / seconds:.0f}",
        "From a pick to the next order: median / 75 %": "{:.0f} / {:.0f} ms".format(
            *1000 * np.percentile(delays, (50, 75))
        ),
        "Mean finish, over that of `simulate --traffic`": f"{np.mean(finishes):.0f} s / {simulated:.0f} s = "
        f"{np.mean(finishes) / simulated:.2f}",
        "The vda5050 node": used["vda5050"],
        "The allocator": used["allocator"],
    }
    return table(["100 vehicles in real time", ""], rows.items()), faults


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("part", choices=("kills", "scale"))
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    with ExitStack() as stack:
        text, faults = {"kills": kills, "scale": scale}[arguments.part](stack, arguments.seed)
    publish(f"vda5050-{arguments.part}", f"{text}\n\n{machine()}")
    if faults:
        raise SystemExit("\n".join(faults))


if __name__ == "__main__":
    main()
