"""The GeoJSON graphs of Nav2's route server. As there, an edge runs straight between its nodes."""

from functools import partial
from pathlib import Path
from typing import Any

from opmatsp_ros.errors import InputError
from opmatsp_ros.files.maps.graphs import fields
from opmatsp_ros.files.maps.graphs.choices import Choices
from opmatsp_ros.files.maps.graphs.draft import Draft
from opmatsp_ros.floor.lanes.graph import Action, Details, LaneGraph
from opmatsp_ros.floor.locations import ROLES
from opmatsp_ros.model.listing import quoted

Entry = dict[str, Any]


def read_nav2_route(path: Path, document: Entry, choices: Choices) -> LaneGraph:
    choices.warn_of_unused("on a Nav2 route graph")
    draft, features = Draft(path), document["features"]
    fields.read_each("feature", features, partial(_node, draft))
    if not draft.positions:
        raise InputError("it has no Point features, so it is no Nav2 route graph")
    fields.read_each("feature", features, partial(_edge, draft))
    graph = draft.finish()
    if len(frames := sorted(set(graph.map_ids) - {""})) > 1:
        raise InputError(f"its nodes are in the frames {quoted(frames)}; nothing is transformed, so use one")
    return graph


def _node(draft: Draft, feature: Entry) -> None:
    geometry = feature["geometry"]
    if not geometry or geometry["type"] != "Point":
        return
    properties, at = feature["properties"], fields.entries("coordinates", geometry["coordinates"])
    position = fields.number("x", at[0]), fields.number("y", at[1])
    frame = fields.label("frame", properties.get("frame"))
    node = draft.add_node(fields.label("id", properties["id"]), position, frame)
    if "metadata" in properties or "operations" in properties or "name" in properties:
        metadata = fields.mapping("metadata", properties.get("metadata"))
        draft.add_name(fields.label("name", metadata.get("name", properties.get("name"))), [node])
        for key in ("role", "class"):
            if (role := str(metadata.get(key)).lower()) in ROLES:
                draft.add_role(role, node)
        if (details := _details(properties, metadata)) != Details():
            draft.node_details[node] = details


def _edge(draft: Draft, feature: Entry) -> None:
    # A table's editor may drop an edge's geometry, which Nav2 does not read anyway.
    geometry, properties = feature["geometry"], feature.get("properties") or {}
    if not (
        "startid" in properties if not geometry else geometry["type"] in ("LineString", "MultiLineString")
    ):
        return
    name, tail, head = (
        fields.label("id", properties["id"]),
        _end(draft, properties, "startid"),
        _end(draft, properties, "endid"),
    )
    if tail == head:
        return
    if "metadata" not in properties and "operations" not in properties:
        draft.add_edge(name, tail, head)
        return
    metadata = fields.mapping("metadata", properties.get("metadata"))
    percent = min(fields.limit("speed_limit", metadata.get("speed_limit")), 100)
    if percent <= 1:
        draft.remark(
            "the speed_limit of the edges {} is read as a fraction, though Nav2 takes a percentage", name
        )
    speed = fields.limit("abs_speed_limit", metadata.get("abs_speed_limit"))
    edge = draft.add_edge(name, tail, head, speed, percent if percent <= 1 else percent / 100)
    if (details := _details(properties, metadata)) != Details():
        draft.edge_details[edge] = details


def _end(draft: Draft, properties: Entry, key: str) -> int:
    if (node := draft.index.get(name := fields.label(key, properties[key]))) is None:
        raise InputError(f"{key} {name!r} is no node of the file")
    return node


def _details(properties: Entry, metadata: Entry) -> Details:
    actions = tuple(
        Action(
            fields.label("type", each["type"]),
            parameters=tuple(fields.mapping("metadata", each.get("metadata")).items()),
        )
        for each in fields.mapping("operations", properties.get("operations")).values()
    )
    return Details(actions, mutex=fields.label("mutex", metadata.get("mutex")))
