"""The .building.yaml of Open-RMF's Traffic Editor, turned into the nav graph that RMF would make of it."""

import warnings
from collections.abc import Callable
from itertools import combinations
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from opmatsp_ros.errors import InputError
from opmatsp_ros.files.maps.graphs import fields
from opmatsp_ros.files.maps.graphs.choices import Choices
from opmatsp_ros.files.maps.graphs.rmf_nav import add_lanes, draft_vertices, ends_of, levels_of
from opmatsp_ros.floor.base import Ints
from opmatsp_ros.floor.lanes.graph import LaneGraph

Entry = dict[str, Any]
T = TypeVar("T")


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
    graphs = {
        name: _graph_of_each_lane(level) for name, level in levels.items() if choices.level in ("", name)
    }
    numbers = sorted(
        {number for some in graphs.values() for number in set(some)}, key=lambda text: (len(text), text)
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
    ends, options = _lanes(level, np.flatnonzero(np.array(graphs[name]) == number))
    # Walls and floors share the list of vertices. RMF numbers those on a lane as it meets them.
    used, first, ends = np.unique(ends.ravel(), return_index=True, return_inverse=True)
    order, at = first.argsort(), metres.tolist()

    def vertex(index: int) -> list[Any]:
        row = level["vertices"][index]
        return [at[index].real, at[index].imag, _parameters(row, 4) | {"name": row[3] if row[3:] else ""}]

    draft = draft_vertices(path, fields.column("vertex on a lane", used[order].tolist(), vertex))
    add_lanes(draft, order.argsort()[ends].reshape(-1, 2), options)
    walls = metres[_ends("wall", level)]
    draft.walls = np.stack([walls.real, walls.imag], axis=-1)
    return draft.finish()


def _parameters(row: list[Any], place: int) -> Entry:
    """Each is written as [type, value]."""
    given = fields.mapping("its parameters", row[place]) if len(row) > place else {}
    return {key: value[1] if isinstance(value, list) else value for key, value in given.items()}


def _ends(noun: str, level: Entry) -> Ints:
    """Lanes, walls and measurements are all laid out alike."""
    return ends_of(noun, level.get(f"{noun}s"), len(fields.entries("vertices", level.get("vertices"))))


def _of_each(noun: str, level: Entry, read: Callable[[Entry], T]) -> list[T]:
    """What `read` makes of each row's parameters. Rows often share them, and those are read once."""
    known: dict[int, T] = {}

    def once(row: list[Any]) -> T:
        if (key := id(row[2]) if len(row) > 2 else 0) not in known:
            known[key] = read(_parameters(row, 2))
        return known[key]

    return fields.column(noun, level.get(f"{noun}s"), once)


def _graph_of_each_lane(level: Entry) -> list[str]:
    return _of_each("lane", level, lambda options: fields.label("graph_idx", options.get("graph_idx")) or "0")


def _lanes(level: Entry, chosen: Ints) -> tuple[Ints, list[Entry]]:
    """The ends and options of these lanes, with each two-way one followed by its way back."""
    options = _of_each("lane", level, dict)
    both = np.array(
        _of_each("lane", level, lambda each: fields.flag("bidirectional", each.get("bidirectional")))
    )
    lanes = np.repeat(chosen, 1 + both[chosen])
    ends, back = _ends("lane", level)[lanes], np.diff(lanes, prepend=-1) == 0
    ends[back] = ends[back, ::-1]
    return ends, [options[lane] for lane in lanes.tolist()]


def _drawn(level: Entry, key: str = "vertices", noun: str = "vertex") -> Any:
    """The positions as complex numbers, in which turning and scaling is one product."""
    found = fields.column(
        noun, level.get(key), lambda row: complex(fields.number("x", row[0]), fields.number("y", row[1]))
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
    names = fields.column("fiducial", level.get("fiducials"), lambda row: fields.label("name", row[2]))
    return dict(zip(names, _drawn(level, "fiducials", "fiducial"), strict=True))


def _scale(name: str, level: Entry) -> float:
    spans = [
        _drawn({"vertices": [level["vertices"][end] for end in ends]}) for ends in _ends("measurement", level)
    ]
    distances = _of_each("measurement", level, lambda each: fields.number("distance", each.get("distance")))
    scales = [metres / abs(b - a) for metres, (a, b) in zip(distances, spans, strict=True) if a != b]
    if not scales or min(scales) <= 0:
        raise InputError(
            f"level {name!r} has no measurement with a distance, so its pixels cannot be turned into metres; "
            "draw one in the Traffic Editor"
        )
    return float(np.mean(scales))
