"""VDMA's Layout Interchange Format 1.0, read as leniently as real exports need."""

import math
import warnings
from collections import deque
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from opmatsp_ros.errors import InputError
from opmatsp_ros.files.maps.graphs import fields, nurbs
from opmatsp_ros.files.maps.graphs.choices import Choices
from opmatsp_ros.files.maps.graphs.draft import Draft
from opmatsp_ros.floor.lanes.graph import Action, Details, LaneGraph

Entry = dict[str, Any]

_OF_NODE, _OF_EDGE = "vehicleTypeNodeProperties", "vehicleTypeEdgeProperties"
_ROLE_OF_ACTION = {"startcharging": "charger", "parking": "parking", "park": "parking"}
_ROLE_OF_STATION = {"charging": "charger", "charger": "charger", "parking": "parking"}
_FOR_VEHICLE = frozenset(
    {"vehicleOrientation", "orientationType", "rotationAllowed", "maxRotationSpeed", "minHeight", "maxHeight"}
)


class _EdgeRules(NamedTuple):
    speed_limit: float
    empty: bool
    laden: bool
    details: Details | None
    trajectory: Entry | None


def read_lif(path: Path, document: Entry, choices: Choices) -> LaneGraph:
    if "layouts" not in document:
        raise InputError("this is the draft of LIF 2.0, which is not supported; export LIF 1.0")
    choices.warn_of_unused("on a LIF file", "vehicle_type", "level")
    levels: dict[str, list[Entry]] = {}
    fields.read_each("layout", document["layouts"], partial(_sort_into, levels), "layoutId")
    level_of = {
        fields.label("layoutId", each.get("layoutId")): name for name in levels for each in levels[name]
    }
    if choices.level not in levels:
        choices = choices._replace(level=level_of.get(choices.level, choices.level))
    choices.check("level", levels)
    wanted = [choices.level] if choices.level else list(levels)
    types = {level: _vehicle_types(levels[level], "edges", _OF_EDGE) for level in wanted}
    offered = {name: None for names in types.values() for name in names}
    if not any(layout.get("edges") for level in wanted for layout in levels[level]):
        raise InputError("it has no edges")
    if not offered:
        warnings.warn(f"{path}: no edge lists a vehicle type, so all are taken as open to any", stacklevel=2)
        choices = choices._replace(level=choices._replace(vehicle_type="").settle(level=wanted).level)
    else:
        choices.check("vehicle_type", offered)
        usable = [level for level in wanted if choices.vehicle_type in ("", *types[level])]
        choices = choices.settle(level=usable, vehicle_type=offered)
    reader = _Reader(path, choices.vehicle_type, typed=bool(offered))
    return reader.read(
        levels.get(choices.level, []), [each for layouts in levels.values() for each in layouts]
    )


def _sort_into(levels: dict[str, list[Entry]], layout: Entry) -> None:
    """Layouts with one `layoutLevelId` are areas of one level."""
    level = fields.label("layoutLevelId", layout.get("layoutLevelId")) or fields.label(
        "layoutId", layout.get("layoutId")
    )
    if fields.entries("nodes", layout.get("nodes")):
        levels.setdefault(level or str(len(levels)), []).append(layout)


def _vehicle_types(layouts: list[Entry], key: str, properties: str) -> list[str]:
    found: dict[Any, None] = {}

    def note(item: Entry) -> None:
        for each in item.get(properties) or ():
            found[each["vehicleTypeId"]] = None

    for layout in layouts:
        fields.read_each(key[:-1], layout.get(key), note, f"{key[:-1]}Id")
    return [fields.label("vehicleTypeId", name) for name in found]


class _Reader:
    """One level, for one vehicle type. Without `typed`, the file's types close nothing."""

    def __init__(self, path: Path, vehicle_type: str, typed: bool) -> None:
        self._draft, self._type, self._typed = Draft(path), vehicle_type, typed
        self._typed_nodes = typed
        self._closed: set[str] = set()
        self._elsewhere: set[str] = set()
        self._display_names: list[tuple[str, list[int]]] = []
        self._recent: deque[Any] = deque(maxlen=8)
        self._recent_rules: deque[_EdgeRules | None] = deque(maxlen=8)

    def read(self, layouts: list[Entry], everything: list[Entry]) -> LaneGraph:
        self._typed_nodes &= bool(_vehicle_types(layouts, "nodes", _OF_NODE))
        for layout in everything:
            own = any(layout is each for each in layouts)
            fields.read_each("node", layout["nodes"], self._node if own else self._foreign_node, "nodeId")
        for layout in layouts:
            fields.read_each("edge", layout.get("edges"), self._edge, "edgeId")
            fields.read_each("station", layout.get("stations"), self._station, "stationId")
        if len(maps := self._draft.map_ids() - {""}) > 1:
            for name in sorted(maps):
                self._draft.remark(
                    "the nodes of one level are on the maps {}, and are taken to share one origin", name
                )
        # These need not be unique, so one that is not is no fault.
        uses: dict[str, list[list[int]]] = {}
        for name, nodes in self._display_names:
            uses.setdefault(name, []).append(nodes)
        for name, (nodes, *others) in uses.items():
            if not others and not self._draft.knows(name):
                self._draft.add_name(name, nodes)
        return self._draft.finish(
            f"no edge, with both of its nodes, is open to vehicle type {self._type!r}"
            if self._type
            else "it has no edges"
        )

    def _mine(self, listed: Any, typed: bool) -> Entry | None:
        """The properties for our vehicle type. None if the node or edge is closed to it."""
        for each in listed or ():
            name = each["vehicleTypeId"]
            if name == self._type or not self._type or fields.label("vehicleTypeId", name) == self._type:
                return each  # type: ignore[no-any-return]
        return None if typed else {}

    def _foreign_node(self, node: Entry) -> None:
        self._elsewhere.add(fields.label("nodeId", node["nodeId"]))

    def _node(self, node: Entry) -> None:
        draft, name, at = self._draft, fields.label("nodeId", node["nodeId"]), node["nodePosition"]
        position = fields.number("x", at["x"]), fields.number("y", at["y"])
        if (mine := self._mine(node.get(_OF_NODE), self._typed_nodes)) is None:
            self._closed.add(name)
            if not node.get(_OF_NODE):
                draft.remark("the nodes {} list no vehicle type, so they are closed to all", name)
            return
        index = draft.add_node(name, position, fields.label("mapId", node.get("mapId")))
        if (shown := fields.label("nodeName", node.get("nodeName"))) not in ("", name):
            self._display_names.append((shown, [index]))
        if len(mine) > 1:
            actions, heading = _actions(mine), fields.optional_number("theta", mine.get("theta"))
            if heading is not None and abs(heading) > 2 * math.pi + 1e-3:
                draft.remark("the theta of the nodes {} is not in radians, and is ignored", name)
                heading = None
            if actions or heading is not None:
                draft.node_details[index] = Details(actions, heading=heading)
            for action in actions:
                if role := _ROLE_OF_ACTION.get(action.type.lower()):
                    draft.add_role(role, index)

    def _edge(self, edge: Entry) -> None:
        draft, name, listed = self._draft, fields.label("edgeId", edge["edgeId"]), edge.get(_OF_EDGE)
        try:
            tail, head = draft.index[edge["startNodeId"]], draft.index[edge["endNodeId"]]
        except KeyError:
            tail, head = self._end(edge, "startNodeId", name), self._end(edge, "endNodeId", name)
        # Most edges of a site are alike, and comparing is much quicker than reading.
        if listed not in self._recent:
            self._recent.appendleft(listed)
            self._recent_rules.appendleft(_rules(self._mine(listed, self._typed)))
        rules = self._recent_rules[self._recent.index(listed)]
        if rules is None and not listed:
            draft.remark("the edges {} list no vehicle type, so they are closed to all", name)
        if rules is not None and tail != head and tail >= 0 <= head:
            speed, empty, laden, details, trajectory = rules
            index = draft.add_edge(name, tail, head, speed, 1.0, empty, laden)
            if trajectory:
                details = self._with_course(details or Details(), trajectory, name, index, tail, head)
            if details:
                draft.edge_details[index] = details

    def _with_course(
        self, details: Details, trajectory: Entry, name: str, index: int, tail: int, head: int
    ) -> Details:
        draft = self._draft
        try:
            bends = nurbs.bends(trajectory, draft.positions[tail], draft.positions[head])
        except InputError as error:
            draft.remark(f"the trajectory of the edges {{}} {error}, so a straight line is used", name)
            return details
        if len(bends):
            draft.curves[index] = bends
        return details._replace(for_vehicle=(*details.for_vehicle, ("trajectory", trajectory)))

    def _end(self, edge: Entry, key: str, name: str) -> int:
        """-1 for a node that is closed, or on another level."""
        index = self._draft.index
        if (node := fields.label(key, edge[key])) in index:
            return index[node]
        if node in self._elsewhere:
            self._draft.remark("the edges {} lead to another level, and are left out", name)
        elif node not in self._closed:
            raise InputError(f"{key} {node!r} is no node of the file")
        return -1

    def _station(self, station: Entry) -> None:
        draft, name = self._draft, fields.label("stationId", station["stationId"])
        ids = [
            fields.label("a node", node)
            for node in fields.entries("interactionNodeIds", station.get("interactionNodeIds"))
        ]
        if any(
            node not in draft.index and node not in self._closed and node not in self._elsewhere
            for node in ids
        ):
            draft.remark("the stations {} name nodes that are not in the file", name)
        if not (nodes := [draft.index[node] for node in ids if node in draft.index]):
            return
        if draft.index.get(name, nodes[0]) not in nodes:
            draft.remark(
                "{} is the id of a station and of a node elsewhere; as a name it means the node", name
            )
        draft.add_name(name, nodes)
        if shown := fields.label("stationName", station.get("stationName")):
            self._display_names.append((shown, nodes))
        role = _ROLE_OF_STATION.get(
            fields.label("stationType", station.get("stationType")).lower(), "station"
        )
        for node in nodes:
            if role != "station" or not draft.has_role(node):
                draft.add_role(role, node)


def _rules(mine: Entry | None) -> _EdgeRules | None:
    """None for an edge that is closed."""
    loads = fields.mapping("loadRestriction", mine and mine.get("loadRestriction"))
    empty, laden = (fields.flag(key, loads.get(key), default=True) for key in ("unloaded", "loaded"))
    if mine is None or not (empty or laden):
        return None
    details = Details(
        _actions(mine), for_vehicle=tuple(pair for pair in mine.items() if pair[0] in _FOR_VEHICLE)
    )
    speed = fields.limit("maxSpeed", mine.get("maxSpeed"))
    return _EdgeRules(speed, empty, laden, details if any(details) else None, mine.get("trajectory"))


def _actions(properties: Entry) -> tuple[Action, ...]:
    return tuple(map(_action, fields.entries("actions", properties.get("actions"))))


def _action(action: Entry) -> Action:
    requirement = fields.label("requirementType", action.get("requirementType")).upper()
    parameters = fields.entries("actionParameters", action.get("actionParameters"))
    return Action(
        fields.label("actionType", action["actionType"]),
        fields.label("blockingType", action.get("blockingType")).upper() or "HARD",
        requirement == "REQUIRED" if requirement else fields.flag("required", action.get("required")),
        tuple((fields.label("key", each["key"]), each.get("value")) for each in parameters),
    )
