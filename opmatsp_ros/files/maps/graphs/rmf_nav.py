"""Open-RMF's nav graphs, in metres, as its building_map_generator writes them."""

from collections import Counter
from functools import partial
from pathlib import Path
from typing import Any

from opmatsp_ros.errors import InputError
from opmatsp_ros.files.maps.graphs import fields
from opmatsp_ros.files.maps.graphs.choices import Choices
from opmatsp_ros.files.maps.graphs.draft import Draft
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
    return draft_level(path, level, levels[level].get("vertices"), levels[level]["lanes"]).finish()


def levels_of(document: Entry) -> dict[str, Entry]:
    levels = fields.mapping("levels", document["levels"])
    return {
        fields.label("level", name): fields.mapping(f"level {name!r}", level)
        for name, level in levels.items()
    }


def draft_level(path: Path, level: str, vertices: Any, lanes: Any) -> Draft:
    """A vertex is [x, y, options] and a lane [from, to, options]. Nodes without a name are v0, v1, ..."""
    draft, names = Draft(path), list[str]()
    fields.read_each(
        "vertex", vertices, lambda vertex: names.append(fields.label("name", _options(vertex).get("name")))
    )
    fields.read_each("vertex", vertices, partial(_vertex, draft, level, names, Counter(names)))
    fields.read_each("lane", lanes, partial(_lane, draft))
    return draft


def index(name: str, value: Any, count: int) -> int:
    """Of a vertex."""
    if not 0 <= (number := fields.number(name, value)) < count or not number.is_integer():
        raise InputError(f"{name} {number:g} is not the index of one of the level's {count:,} vertices")
    return int(number)


def _options(row: list[Any]) -> Entry:
    if type(row) is not list:
        raise TypeError
    return fields.mapping("its options", row[2]) if len(row) > 2 else {}


def _vertex(draft: Draft, level: str, names: list[str], uses: Counter[str], vertex: list[Any]) -> None:
    number, options = len(draft.positions), _options(vertex)
    node_id = name = names[number]
    if not name or uses[name] > 1:
        node_id = f"v{number}"
        while node_id in uses:
            node_id += "_"
    node = draft.add_node(node_id, (fields.number("x", vertex[0]), fields.number("y", vertex[1])), level)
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


def _lane(draft: Draft, lane: list[Any]) -> None:
    count, options = len(draft.positions), _options(lane)
    tail, head = index("its start", lane[0], count), index("its end", lane[1], count)
    if tail == head:
        return
    speed = fields.limit("speed_limit", options.get("speed_limit"))
    edge = draft.add_edge(f"e{tail}_{head}", tail, head, speed)
    if "mutex" in options and (mutex := fields.label("mutex", options["mutex"])):
        draft.edge_details[edge] = Details(mutex=mutex)
