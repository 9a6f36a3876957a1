"""The .building.yaml of Open-RMF's Traffic Editor, turned into the nav graph that RMF would make of it."""

import warnings
from itertools import combinations
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from opmatsp_ros.errors import InputError
from opmatsp_ros.files.maps.graphs import fields
from opmatsp_ros.files.maps.graphs.choices import Choices
from opmatsp_ros.files.maps.graphs.rmf_nav import draft_level, index, levels_of
from opmatsp_ros.floor.lanes.graph import LaneGraph

Entry = dict[str, Any]


class _Lane(NamedTuple):
    tail: int
    head: int
    options: Entry


def is_building(document: Entry) -> bool:
    """Its vertices have a height and a name where a nav graph's have their options."""
    firsts = [
        vertices[0]
        for level in levels_of(document).values()
        if (vertices := fields.entries("vertices", level.get("vertices")))
    ]
    return any(isinstance(vertex, list) and len(vertex) > 3 for vertex in firsts)


def read_rmf_building(path: Path, document: Entry, choices: Choices) -> LaneGraph:
    choices.warn_of_unused("on an Open-RMF building", "level", "graph")
    system = fields.label("coordinate_system", document.get("coordinate_system")) or "reference_image"
    if system not in ("reference_image", "cartesian_meters"):
        raise InputError(
            f"its coordinate_system is {system}, which needs a map projection; use the nav graph that "
            "Open-RMF's building_map_generator makes of it"
        )
    levels = levels_of(document)
    choices.check("level", levels)
    graphs = {name: _lanes_by_graph(level) for name, level in levels.items() if choices.level in ("", name)}
    numbers = sorted(
        {number for some in graphs.values() for number in some}, key=lambda text: (len(text), text)
    )
    choices.check("graph", numbers)
    if not numbers:
        raise InputError(
            f"level {choices.level!r} has no lanes" if choices.level else "no level has any lanes"
        )
    usable = [name for name, some in graphs.items() if some and choices.graph in ("", *some)]
    _, name, number = choices.settle(level=usable, graph=numbers)
    level, drawn = levels[name], _drawn(levels[name])
    metres = drawn if system == "cartesian_meters" else _from_pixels(path, document, name, drawn)
    # Walls and floors share the list of vertices. RMF numbers those on a lane as it meets them.
    used = {vertex: None for lane in graphs[name][number] for vertex in lane[:2]}
    renumbered, at = {vertex: i for i, vertex in enumerate(used)}, metres.tolist()
    vertices: list[Any] = []

    def keep(vertex: int) -> None:
        row = level["vertices"][vertex]
        vertices.append(
            [at[vertex].real, at[vertex].imag, _parameters(row, 4) | {"name": row[3] if row[3:] else ""}]
        )

    fields.read_each("vertex on a lane", list(used), keep)
    lanes = [[renumbered[tail], renumbered[head], options] for tail, head, options in graphs[name][number]]
    draft = draft_level(path, name, vertices, lanes)
    walls = metres[np.array([wall[:2] for wall in _pairs("wall", level)], np.int64).reshape(-1, 2)]
    draft.walls = np.stack([walls.real, walls.imag], axis=-1)
    return draft.finish()


def _parameters(row: list[Any], place: int) -> Entry:
    """Each is written as [type, value]."""
    given = fields.mapping("its parameters", row[place]) if len(row) > place else {}
    return {key: value[1] if isinstance(value, list) else value for key, value in given.items()}


def _pairs(noun: str, level: Entry) -> list[_Lane]:
    """Lanes, walls and measurements are all laid out alike."""
    count, pairs = len(fields.entries("vertices", level.get("vertices"))), list[_Lane]()

    def read(row: list[Any]) -> None:
        pairs.append(
            _Lane(index("its start", row[0], count), index("its end", row[1], count), _parameters(row, 2))
        )

    fields.read_each(noun, level.get(f"{noun}s"), read)
    return pairs


def _lanes_by_graph(level: Entry) -> dict[str, list[_Lane]]:
    graphs: dict[str, list[_Lane]] = {}

    def sort(lane: _Lane) -> None:
        lanes = graphs.setdefault(fields.label("graph_idx", lane.options.get("graph_idx")) or "0", [])
        lanes.append(lane)
        if fields.flag("bidirectional", lane.options.get("bidirectional")):
            lanes.append(_Lane(lane.head, lane.tail, lane.options))

    fields.read_each("lane", _pairs("lane", level), sort)
    return graphs


def _drawn(level: Entry, key: str = "vertices", noun: str = "vertex") -> Any:
    """The positions as complex numbers, in which turning and scaling is one product."""
    found: list[complex] = []
    fields.read_each(
        noun,
        level.get(key),
        lambda row: found.append(complex(fields.number("x", row[0]), fields.number("y", row[1]))),
    )
    return np.array(found, np.complex128)


def _from_pixels(path: Path, document: Entry, name: str, pixels: Any) -> Any:
    """Pixels have y down. The reference level gives the scale, and the others are fitted onto it."""
    levels = levels_of(document)
    reference = fields.label("reference_level_name", document.get("reference_level_name")) or next(
        iter(levels)
    )
    if reference not in levels:
        raise InputError(f"reference_level_name {reference!r} is no level of the file")
    if name != reference:
        theirs, ours = _fiducials(levels[reference]), _fiducials(levels[name])
        marks = np.array([(theirs[mark], ours[mark]) for mark in theirs if mark in ours]).reshape(-1, 2)
        spans = np.array([b - a for a, b in combinations(marks[:100], 2) if (a != b).all()]).reshape(-1, 2)
        if len(spans):
            # The means that RMF takes, not least squares, so that the metres are those of its nav graph.
            ratios = spans[:, 1] / spans[:, 0]
            factor = np.exp(-1j * np.angle((ratios / abs(ratios)).sum())) / abs(ratios).mean()
            pixels, name = pixels * factor + (marks[:, 0] - marks[:, 1] * factor).mean(), reference
        else:
            warnings.warn(
                f"{path}: level {name!r} shares no two fiducials with {reference!r}, so it keeps its own "
                "origin and scale",
                stacklevel=2,
            )
    return pixels.conjugate() * _scale(name, levels[name])


def _fiducials(level: Entry) -> dict[str, complex]:
    names: list[str] = []
    fields.read_each(
        "fiducial", level.get("fiducials"), lambda row: names.append(fields.label("name", row[2]))
    )
    return dict(zip(names, _drawn(level, "fiducials", "fiducial"), strict=True))


def _scale(name: str, level: Entry) -> float:
    pixels = _drawn(level)
    scales = [
        fields.number("a measurement's distance", options.get("distance")) / abs(pixels[head] - pixels[tail])
        for tail, head, options in _pairs("measurement", level)
        if pixels[head] != pixels[tail]
    ]
    if not scales or min(scales) <= 0:
        raise InputError(
            f"level {name!r} has no measurement with a distance, so its pixels cannot be turned into metres; "
            "draw one in the Traffic Editor"
        )
    return float(np.mean(scales))
