"""Plans on a lane graph against PyVRP and OR-Tools, and how long large graphs take to open.

    pip install ".[peers]"
    OPMATSP_DATA=FOLDER python -m benchmarks.lanes [--quick]

FOLDER holds graphs/rmf/warehouse_a.0.nav.yaml. Without it only the second part runs.
"""

import argparse
import json
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import yaml

from benchmarks.contestant import compete, peak_megabytes
from benchmarks.reporting import data_folder, machine, progress, publish, table
from opmatsp_ros.files import open_floor
from opmatsp_ros.model import Costs, evaluate
from opmatsp_ros.sim.generate import generate

SEEDS = (101, 102, 103)


def against_peers(data, unit):
    floor, rows = open_floor(map=data / "graphs/rmf/warehouse_a.0.nav.yaml"), []
    for seed in progress(SEEDS, "Comparing"):
        problem = generate(50, 1000, seed=seed, floor=floor)
        limits = {"auto": unit, "PyVRP": 10 * unit, "OR-Tools": 10 * unit}
        runs = [compete(name, problem, "makespan", [limit])[limit] for name, limit in limits.items()]
        ours, *theirs = (evaluate(problem, run.routes).makespan for run in runs)
        above = f"{ours / runs[0].bound - 1:.2%}"
        rows.append(
            [seed, f"{ours:.1f}", f"{runs[0].bound:.1f}", above, *(f"{t / ours:.3f}" for t in theirs)]
        )
    return table(
        ["Seed", "Our makespan, 1 s", "Our bound", "Above it", "PyVRP, 10 s", "OR-Tools, 10 s"], rows
    )


def write_lattice(folder, side):
    """A square of nodes 1.5 m apart, with two-way lanes, in each format."""
    at = [(1.5 * (i % side), 1.5 * (i // side)) for i in range(side * side)]
    pairs = [(i, i + 1) for i in range(len(at)) if (i + 1) % side] + [
        (i, i + side) for i in range(len(at) - side)
    ]
    arcs = pairs + [(b, a) for a, b in pairs]
    typed = [{"vehicleTypeId": "amr", "rotationAllowed": True}]
    nodes = [
        {
            "nodeId": f"N{i}",
            "mapId": "hall",
            "nodePosition": {"x": x, "y": y},
            "vehicleTypeNodeProperties": [{"vehicleTypeId": "amr"}],
        }
        for i, (x, y) in enumerate(at)
    ]
    edges = [
        {
            "edgeId": f"E{a}-{b}",
            "startNodeId": f"N{a}",
            "endNodeId": f"N{b}",
            "vehicleTypeEdgeProperties": typed,
        }
        for a, b in arcs
    ]
    features = [({"id": i}, "Point", point) for i, point in enumerate(at)]
    features += [
        ({"id": len(at) + i, "startid": a, "endid": b}, "LineString", [at[a], at[b]])
        for i, (a, b) in enumerate(arcs)
    ]
    nav = {
        "lanes": [[a, b, {}] for a, b in arcs],
        "vertices": [[x, y, {"name": f"N{i}"}] for i, (x, y) in enumerate(at)],
    }
    drawn = {
        "lanes": [[a, b, {"bidirectional": [4, True], "graph_idx": [2, 0]}] for a, b in pairs],
        "measurements": [[0, 1, {"distance": [3, 1.5]}]],
        "vertices": [[20 * x, 20 * y, 0, f"N{i}"] for i, (x, y) in enumerate(at)],
    }
    route = [
        {"type": "Feature", "properties": p, "geometry": {"type": t, "coordinates": c}}
        for p, t, c in features
    ]
    texts = {
        "LIF": json.dumps({"layouts": [{"layoutId": "hall", "nodes": nodes, "edges": edges}]}),
        "Nav2": json.dumps({"type": "FeatureCollection", "features": route}),
        "RMF nav graph": yaml.dump({"levels": {"L1": nav}}, Dumper=yaml.CSafeDumper, default_flow_style=None),
        "RMF building": yaml.dump(
            {"levels": {"L1": drawn}}, Dumper=yaml.CSafeDumper, default_flow_style=None
        ),
    }
    for name, text in texts.items():
        (folder / name).write_text(text)
    return list(texts)


def measure(path):
    """In a new process, so that its imports and its memory count."""
    started = time.monotonic()
    floor = open_floor(map=path)
    opening, megabytes = time.monotonic() - started, peak_megabytes()
    problem = generate(10, 100, floor=floor)
    started = time.monotonic()
    Costs.of(problem).leg_matrix()
    window = time.monotonic() - started
    started = time.monotonic()
    text = path.read_text()
    json.loads(text) if text.startswith("{") else sum(1 for _ in yaml.parse(text, yaml.CSafeLoader))
    ratio = opening / (time.monotonic() - started)
    sizes = f"{len(floor.graph.node_ids):,}", f"{len(floor.graph.edge_ids):,}", f"{len(text) / 2**20:.0f} MiB"
    return [path.name, *sizes, f"{opening:.1f} s", f"{ratio:.1f}×", f"{megabytes:.0f} MB", f"{window:.1f} s"]


def opening_times(side):
    def in_a_new_process(function, *arguments):
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            return pool.submit(function, *arguments).result()

    with tempfile.TemporaryDirectory() as name:
        formats = in_a_new_process(write_lattice, Path(name), side)
        rows = [in_a_new_process(measure, Path(name, each)) for each in progress(formats, "Opening")]
    return table(
        ["Format", "Nodes", "Edges", "File", "Open", "Over parsing alone", "Peak memory", "Distances"], rows
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--quick", action="store_true", help="a tenth of the time and of the nodes")
    quick = parser.parse_args().quick
    parts = [against_peers(data, 0.1 if quick else 1)] if (data := data_folder()) else []
    publish("lanes", "\n\n".join([*parts, opening_times(100 if quick else 317), machine()]))


if __name__ == "__main__":
    main()
