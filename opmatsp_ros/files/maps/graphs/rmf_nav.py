"""Open-RMF's nav graphs, in metres, as its building_map_generator writes them."""

import math
from collections import Counter
from contextlib import suppress
from functools import partial
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np

from opmatsp_ros.errors import InputError
from opmatsp_ros.files.maps.graphs import fields
from opmatsp_ros.files.maps.graphs.choices import Choices
from opmatsp_ros.files.maps.graphs.draft import Draft
from opmatsp_ros.floor.base import Ints
from opmatsp_ros.floor.lanes.graph import Details, LaneGraph

Entry = dict[str, Any]

_FLAGS = {"is_charger": "charger", "is_parking_spot": "parking"}
_WORKCELLS = {"pickup_dispenser": "storage", "dropoff_ingestor": "station", "workcell_name": "station"}


def read_rmf_nav(path: Path, document: Entry, choices: Choices) -> LaneGraph:
    choices.warn_of_unused("on an Open-RMF nav graph, which holds one graph", "level")
    levels = levels_of(document)
    level = choices.settle(level=[name for name in levels if levels[name].get("lanes")]).level
    if not level:
        raise InputError("no level has any lanes")
    draft = draft_vertices(path, levels[level].get("vertices"))
    lanes = levels[level]["lanes"]
    add_lanes(draft, ends_of("lane", lanes, len(draft.positions)), fields.column("lane", lanes, _options))
    return draft.finish()


def levels_of(document: Entry) -> dict[str, Entry]:
    levels = fields.mapping("levels", document["levels"])
    return {
        fields.label("level", name): fields.mapping(f"level {name!r}", level)
        for name, level in levels.items()
    }


def draft_vertices(path: Path, vertices: Any) -> Draft:
    """Each is [x, y, options]. Those without a name get the ids v0, v1, ..."""
    draft = Draft(path)
    names = fields.column("vertex", vertices, lambda row: fields.label("name", _options(row).get("name")))
    fields.read_each("vertex", vertices, partial(_vertex, draft, names, Counter(names)))
    return draft


def ends_of(noun: str, rows: Any, count: int) -> Ints:
    """The two vertices that each row starts with."""

    def check(row: list[Any]) -> None:
        for name, value in ("its start", row[0]), ("its end", row[1]):
            if not 0 <= (number := fields.number(name, value)) < count or not number.is_integer():
                raise InputError(
                    f"{name} {number:g} is not the index of one of the level's {count:,} vertices"
                )

    with suppress(TypeError, ValueError, LookupError, OverflowError):
        ends = np.column_stack(
            [np.fromiter(map(float, map(itemgetter(i), rows or ())), float) for i in (0, 1)]
        )
        if ((ends >= 0) & (ends < count) & (ends == ends.round())).all():
            return ends.astype(np.int64)
    fields.read_each(noun, rows, check)
    raise InputError(f"the vertices of a {noun} must be plain whole numbers")


def add_lanes(draft: Draft, ends: Ints, options: list[Entry]) -> None:
    kept = np.flatnonzero(ends[:, 0] != ends[:, 1])
    speeds = fields.column(
        "lane",
        options,
        lambda each: fields.limit("speed_limit", each["speed_limit"]) if "speed_limit" in each else math.inf,
    )
    mutexes = fields.column(
        "lane", options, lambda each: "mutex" in each and fields.label("mutex", each["mutex"])
    )
    tails, heads = ends[kept].T
    ids = list(map("e{}_{}".format, tails.tolist(), heads.tolist()))
    for edge, lane in enumerate(kept.tolist(), draft.add_edges(ids, tails, heads, np.array(speeds)[kept])):
        if mutex := mutexes[lane]:
            draft.edge_details[edge] = Details(mutex=mutex)


def _options(row: list[Any]) -> Entry:
    if type(row) is not list:
        raise TypeError
    return fields.mapping("its options", row[2]) if len(row) > 2 else {}


def _vertex(draft: Draft, names: list[str], uses: Counter[str], vertex: list[Any]) -> None:
    number, options = len(draft.positions), _options(vertex)
    node_id = name = names[number]
    if not name or uses[name] > 1:
        node_id = f"v{number}"
        while node_id in uses:
            node_id += "_"
    node = draft.add_node(node_id, (fields.number("x", vertex[0]), fields.number("y", vertex[1])))
    draft.add_name(name, [node])
    if len(options) > ("name" in options):
        for key, role in _FLAGS.items():
            if fields.flag(key, options.get(key)):
                draft.add_role(role, node)
        for key, role in _WORKCELLS.items():
            if fields.label(key, options.get(key)):
                draft.add_role(role, node)
        no_waiting = fields.flag("is_passthrough_point", options.get("is_passthrough_point"))
        if (mutex := fields.label("mutex", options.get("mutex"))) or no_waiting:
            draft.node_details[node] = Details(mutex=mutex, no_waiting=no_waiting)
