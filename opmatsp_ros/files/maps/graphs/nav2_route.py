"""The GeoJSON graphs of Nav2's route server. As there, an edge runs straight between its nodes."""

from dataclasses import replace
from functools import partial
from itertools import compress
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np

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
    edges: list[Entry] = []
    fields.read_each("feature", features, partial(_sort, draft, edges))
    if not draft.positions:
        raise InputError("it has no Point features, so it is no Nav2 route graph")
    if not _add_plain_edges(draft, edges):
        fields.read_each("edge", edges, partial(_edge, draft), "id")
    graph = draft.finish()
    if len(frames := sorted(set(graph.map_ids) - {""})) > 1:
        raise InputError(f"its nodes are in the frames {quoted(frames)}; nothing is transformed, so use one")
    return replace(graph, map_ids=[""] * len(graph.map_ids))


def _sort(draft: Draft, edges: list[Entry], feature: Entry) -> None:
    """Nodes are added, and edges kept for later. Nav2 never reads an edge's geometry, so it may have none."""
    geometry = feature["geometry"]
    if not geometry:
        edges += [feature["properties"]] if "startid" in (feature.get("properties") or ()) else []
    elif geometry["type"] in ("LineString", "MultiLineString"):
        edges.append(feature["properties"])
    elif geometry["type"] == "Point":
        _node(draft, feature["properties"], fields.entries("coordinates", geometry["coordinates"]))


def _node(draft: Draft, properties: Entry, at: list[Any]) -> None:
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


def _add_plain_edges(draft: Draft, edges: list[Entry]) -> bool:
    """All at once, if none has more than its ends, or any fault."""
    try:
        if any("metadata" in edge or "operations" in edge for edge in edges):
            return False
        ids, *ends = (list(map(str, map(itemgetter(key), edges))) for key in ("id", "startid", "endid"))
        tails, heads = (np.fromiter(map(draft.index.__getitem__, names), np.int64) for names in ends)
    except (KeyError, TypeError):
        return False
    kept = tails != heads
    draft.add_edges(list(compress(ids, kept.tolist())), tails[kept], heads[kept])
    return True


def _edge(draft: Draft, properties: Entry) -> None:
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
