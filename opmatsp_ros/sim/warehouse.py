"""The demo's warehouse: one-way aisles between racks, stations, chargers, and a stream of tasks."""

import json
import random
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from string import ascii_uppercase

import yaml

from opmatsp_ros.files.instance import VERSION
from opmatsp_ros.files.text import write_text
from opmatsp_ros.floor.locations import ROLES

Cell = tuple[int, int]

ROBOTS, TASKS = 20, 110

_PITCH = 1.2
"""Metres from cell to cell."""
_CROSS_AISLES, _AISLES = range(0, 28, 9), range(0, 16, 3)
"""An even number of each, so that the outermost, in turn each way, make a ring."""
_AT_ONCE = 60
"""Tasks that wait when the shift begins."""
_TASKS_PER_SECOND = 0.4
"""Of the rest, which is about what the fleet can do."""


def write_warehouse(folder: Path, seed: int = 0) -> Path:
    """Write a Nav2 route graph and an instance file on it, and return the instance file's path."""
    places, lanes = _layout()
    graph, scenario = folder / "warehouse.geojson", folder / "warehouse.yaml"
    write_text(graph, json.dumps({"type": "FeatureCollection", "features": list(_features(places, lanes))}))

    named = {role: {name: cell for cell, (name, own) in places.items() if own == role} for role in ROLES}
    rng, release, tasks = random.Random(seed), 0.0, []
    robots = [
        {"id": f"r{i}", "position": at, "speed": 1.5}
        | {"battery": round(rng.uniform(0.3, 0.95), 2), "range": 2500, "charge_time": 300}
        for i, at in enumerate(list(named["parking"])[:ROBOTS], 1)
    ]
    racks = rng.sample(list(named["storage"]), 2 * TASKS)
    for i, (pod, free) in enumerate(zip(racks[:TASKS], racks[TASKS:], strict=True), 1):
        release = round(release + rng.expovariate(_TASKS_PER_SECOND) * (i > _AT_ONCE), 1)
        task: dict[str, object] = {
            "id": f"t{i}",
            "kind": rng.choice(["pick", "pick", "replenish", "move", "move"]),
            "pod": pod,
        }
        near = sorted(
            named["station"], key=lambda at: abs(named["station"][at][0] - named["storage"][pod][0])
        )
        task |= (
            {"target": free}
            if task["kind"] == "move"
            else {"station": rng.choice(near[:3]), "handling_time": 5}
        )
        task |= {"deadline": round(release + 180)} if rng.random() < 0.1 else {}
        tasks.append(task | {"release": release})
    instance = {"version": VERSION, "map": graph.name, "clearance": 0.8, "robots": robots, "tasks": tasks}
    write_text(scenario, yaml.safe_dump(instance, default_flow_style=None, sort_keys=False, width=200))
    return scenario


def _layout() -> tuple[dict[Cell, tuple[str, str]], list[tuple[Cell, Cell]]]:
    """The name and the role of each place, and the lanes."""
    right, top = _CROSS_AISLES[-1], _AISLES[-1]
    lines = [[(x, y) for x in range(right + 1)][:: (-1) ** i] for i, y in enumerate(_AISLES)]
    lines += [[(x, y) for y in range(top + 1)][:: -((-1) ** i)] for i, x in enumerate(_CROSS_AISLES)]
    places: dict[Cell, tuple[str, str]] = {}

    def add_spur(x: int, aisle: int, y: int, name: str, role: str) -> None:
        places[x, y] = name, role
        lines.append([(x, aisle), (x, y), (x, aisle)])

    columns = [x for x in range(right) if x not in _CROSS_AISLES]
    for letter, y in zip(ascii_uppercase, (y for y in range(top) if y not in _AISLES), strict=False):
        for number, x in enumerate(columns, 1):
            add_spur(x, y - 1 if y - 1 in _AISLES else y + 1, y, f"{letter}-{number:02}", "storage")
    for number, x in enumerate([*columns[2:-2], *columns[:2], *columns[-2:]], 1):
        add_spur(x, top, top + 1, f"P{number}", "parking")
    for number, x in enumerate(columns[5:-5:2], 1):
        add_spur(x, 0, -1, f"C{number}", "charger")
    loops = [(x, out, y) for x, out in ((0, -1), (right, 1)) for y in (2, 7, 12)]
    for number, (x, out, y) in enumerate(loops, 1):
        places[x + 3 * out, y] = f"PACK-{number}", "station"
        way_in, way_out = ([(x + step * out, y + side) for step in range(4)] for side in (-out, out))
        lines.append([*way_in, (x + 3 * out, y), *reversed(way_out)])
    return places, [lane for line in lines for lane in pairwise(line)]


def _features(places: dict[Cell, tuple[str, str]], lanes: list[tuple[Cell, Cell]]) -> Iterator[object]:
    numbers = {cell: number for number, cell in enumerate(dict.fromkeys(start for start, _ in lanes))}
    for cell, number in numbers.items():
        metadata = dict(zip(("name", "role"), places.get(cell, ()), strict=False))
        point = {"type": "Point", "coordinates": [round(_PITCH * axis, 3) for axis in cell]}
        yield {"type": "Feature", "properties": {"id": number, "metadata": metadata}, "geometry": point}
    for number, (start, end) in enumerate(lanes, len(numbers)):
        ends = {"id": number, "startid": numbers[start], "endid": numbers[end]}
        yield {"type": "Feature", "properties": ends, "geometry": {"type": "LineString"}}
