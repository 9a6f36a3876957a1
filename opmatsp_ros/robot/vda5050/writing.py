"""Orders and instant actions, as the JSON of a vehicle's own version."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from opmatsp_ros.floor.base import Point
from opmatsp_ros.floor.lanes.graph import Action
from opmatsp_ros.robot.vda5050.reading import Factsheet
from opmatsp_ros.robot.vda5050.settings import VehicleSettings

_IN_3 = {
    "maxSpeed": "maximumSpeed",
    "maxHeight": "maximumMobileRobotHeight",
    "minHeight": "minimumLoadHandlingDeviceHeight",
    "rotationAllowed": "reachOrientationBeforeEntering",
}
_BLOCKING = "NONE", "SOFT", "HARD"


class Call(NamedTuple):
    """An action that a vehicle is told to do once."""

    id: str
    action: Action


class Node(NamedTuple):
    id: str
    position: Point
    map_id: str = ""
    heading: float | None = None
    deviation: float | None = None
    offers: tuple[Action, ...] = ()
    """What the site's file says can be done there."""
    calls: tuple[Call, ...] = ()


class Edge(NamedTuple):
    id: str
    fields: Mapping[str, Any]
    """The optional ones, by their names in 2.x."""
    offers: tuple[Action, ...] = ()
    calls: tuple[Call, ...] = ()


class Update(NamedTuple):
    """One message of an order. Edge i leads from node i to the next."""

    order: str
    number: int
    first_sequence: int
    nodes: Sequence[Node]
    edges: Sequence[Edge]
    released: int
    """How many of the nodes."""


class Writer(NamedTuple):
    """It writes all but the header."""

    version: str
    settings: VehicleSettings
    factsheet: Factsheet
    map_id: str
    """For a node that has none."""

    @property
    def is_3(self) -> bool:
        return self.version.startswith("3")

    def order(self, update: Update) -> dict[str, Any]:
        nodes, edges, sequence = [], [], update.first_sequence
        for index, node in enumerate(update.nodes):
            is_released = index < update.released
            if index:
                edge = update.edges[index - 1]
                ends = {"startNodeId": update.nodes[index - 1].id, "endNodeId": node.id}
                edges.append(
                    {"edgeId": edge.id, "sequenceId": sequence + 2 * index - 1, "released": is_released}
                    | ({} if self.is_3 else ends)
                    | self._optional(edge.fields)
                    | {"actions": list(map(self._action, edge.calls))}
                )
            nodes.append(
                {"nodeId": node.id, "sequenceId": sequence + 2 * index, "released": is_released}
                | ({} if "nodePosition" in self.settings.omit else {"nodePosition": self._position(node)})
                | {"actions": list(map(self._action, node.calls))}
            )
        return {"orderId": update.order, "orderUpdateId": update.number, "nodes": nodes, "edges": edges}

    def instant_actions(self, calls: Sequence[Call]) -> dict[str, Any]:
        actions = list(map(self._action, calls))
        return {"actions": actions} | (
            {"instantActions": actions} if self.settings.old_instant_actions else {}
        )

    def _position(self, node: Node) -> dict[str, Any]:
        deviation: Any = node.deviation
        if self.is_3 and deviation is not None:
            deviation = {"a": deviation, "b": deviation, "theta": 0.0}
        x, y = node.position
        return {"x": x, "y": y, "mapId": self.settings.map_id or node.map_id or self.map_id} | self._optional(
            {"theta": node.heading, "allowedDeviationXY": deviation}
        )

    def _optional(self, fields: Mapping[str, Any]) -> dict[str, Any]:
        """A vehicle must reject an order with a field that it cannot use."""
        kept, supported = {}, self.factsheet.fields
        for name, value in fields.items():
            own = _IN_3.get(name, name) if self.is_3 else name
            is_usable = name not in self.settings.omit and (supported is None or own.lower() in supported)
            if value is not None and is_usable:
                kept[own] = not value if own == _IN_3["rotationAllowed"] else value
        return kept

    def _action(self, call: Call) -> dict[str, Any]:
        kind, blocking, _, parameters = call.action
        given = [{"key": key, "value": value} for key, value in parameters if value is not None]
        is_known = blocking in _BLOCKING or (self.is_3 and blocking == "SINGLE")
        action = {"actionType": kind, "actionId": call.id, "blockingType": blocking if is_known else "HARD"}
        return action | ({"actionParameters": given} if given else {})
