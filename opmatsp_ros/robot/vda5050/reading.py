"""What vehicles send, in any version, as values. What can be done without may be missing or wrong."""

import json
import math
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from opmatsp_ros.errors import InputError
from opmatsp_ros.floor.base import Point
from opmatsp_ros.robot.vda5050.lenient import first, flag, mapping, mappings, number, text, whole

MAX_BYTES = 2**20

_VERSION = re.compile(r"[23](\.\d{1,4}){1,2}", re.ASCII)
_LISTS = "nodeStates", "edgeStates", "actionStates"
_QUERIES = "stateRequest", "factsheetRequest", "clearInstantActions", "stopCharging"
"""Instant actions that are no sign of an order. Our ids begin with their types."""


class ActionState(NamedTuple):
    status: str
    result: str = ""

    @property
    def has_ended(self) -> bool:
        return self.status in ("FINISHED", "FAILED")


class Error(NamedTuple):
    type: str
    level: str
    description: str
    references: tuple[tuple[str, str], ...]

    def __str__(self) -> str:
        return f"{self.type} ({self.description})" if self.description else self.type


@dataclass(frozen=True)
class State:
    header_id: int
    order: tuple[str, int]
    """Its orderId and orderUpdateId."""
    last_node: tuple[str, int]
    """Its id and sequenceId."""
    next_sequence: int | None
    """Of the first node that it has yet to pass."""
    has_base: bool
    has_horizon: bool
    actions: Mapping[str, ActionState]
    unfinished: frozenset[str]
    """The statuses of the actions that keep it busy."""
    position: Point | None
    heading: float | None
    map_id: str
    is_localised: bool
    speed: float
    is_driving: bool
    is_paused: bool
    mode: str
    emergency_stop: str
    is_field_violated: bool
    is_laden: bool | None
    """None if it cannot tell."""
    battery: float | None
    """From 0 to 1."""
    is_charging: bool
    reach: float | None
    errors: tuple[Error, ...]

    @property
    def has_order(self) -> bool:
        return self.has_base or self.has_horizon or bool(self.unfinished)

    @property
    def is_idle(self) -> bool:
        return not (self.has_order or self.is_driving)

    @property
    def is_acting(self) -> bool:
        return bool(self.unfinished - {"WAITING"})

    @property
    def obeys(self) -> bool:
        """Whether it may be sent anything."""
        return self.mode in ("AUTOMATIC", "SEMIAUTOMATIC")

    @property
    def disability(self) -> str:
        """Why it can do no work until a person has seen to it."""
        if not self.obeys:
            return f"it is in operating mode {self.mode}"
        if fatal := next((error for error in self.errors if error.level == "FATAL"), None):
            return f"it has the fatal error {fatal}"
        return "" if self.is_localised else "it is not localised"

    @property
    def last_error(self) -> str:
        """For the end of a sentence."""
        return f"; its last error is {self.errors[-1]}" if self.errors else ""

    @property
    def hold_up(self) -> str:
        """Why it stands for now, and keeps its order."""
        if self.emergency_stop:
            return f"its emergency stop is active ({self.emergency_stop})"
        if self.is_paused:
            return "it has been paused on the vehicle"
        return "its protective field is violated" if self.is_field_violated else ""


class Factsheet(NamedTuple):
    speed: float | None = None
    fields: frozenset[str] | None = None
    """The last part of each optional field's name that it supports. None if it does not say."""
    most_nodes: int = 0
    order_interval: float = 0.0


def parse(payload: bytes) -> Mapping[str, Any]:
    if len(payload) > MAX_BYTES:
        raise InputError(f"it is larger than the limit of {MAX_BYTES // 2**20} MiB")
    try:
        message = json.loads(payload)
    except (ValueError, RecursionError):
        raise InputError("it is not valid JSON") from None
    if not isinstance(message, dict):
        raise InputError("it is not a JSON object")
    return message


def read_version(message: Mapping[str, Any]) -> str:
    if not _VERSION.fullmatch(version := text(message.get("version"))):
        raise InputError(f"its version is {version!r}; 2.0, 2.1 and 3.0 are supported")
    return version


def read_connection(message: Mapping[str, Any]) -> str:
    """Why the vehicle is away, or nothing if it is online."""
    state = text(message.get("connectionState")).upper().replace("_", "")
    causes = {"ONLINE": "", "CONNECTIONBROKEN": "its connection to the broker is broken"}
    causes |= {"OFFLINE": "it has gone offline", "HIBERNATING": "it hibernates"}
    if state not in causes:
        raise InputError(f"its connectionState is {state!r}")
    return causes[state]


def read_state(message: Mapping[str, Any], ignore: Collection[str] = ()) -> State:
    """Without its mode or its lists, nobody can tell whether a vehicle is at rest, so those are required."""
    if not (mode := text(message.get("operatingMode")).upper()):
        raise InputError("it has no operatingMode")
    for key in _LISTS:
        if not isinstance(message.get(key) or [], list):
            raise InputError(f"its {key} is no list")
    nodes, edges, actions = (mappings(message.get(key)) for key in _LISTS)
    released = {flag(each.get("released")) is not False for each in (*nodes, *edges)}
    states = _action_states([*actions, *mappings(message.get("instantActionStates"))])
    queries = {text(each.get("actionId")) for each in actions if each.get("actionType") in _QUERIES}
    busy = (own for name, own in states.items() if not (name in queries or name.startswith(_QUERIES)))
    pose = {} if "agvPosition" in ignore else mapping(first(message, "agvPosition", "mobileRobotPosition"))
    x, y = number(pose.get("x")), number(pose.get("y"))
    is_lost = flag(first(pose, "positionInitialized", "localized")) is False
    is_lost &= "positionInitialized" not in ignore
    power, safety = (
        mapping(first(message, "batteryState", "powerSupply")),
        mapping(message.get("safetyState")),
    )
    charge, loads = number(first(power, "batteryCharge", "stateOfCharge")), message.get("loads")
    stop, velocity = text(first(safety, "eStop", "activeEmergencyStop")), mapping(message.get("velocity"))
    return State(
        header_id=whole(message.get("headerId")),
        order=(text(message.get("orderId")), whole(message.get("orderUpdateId"))),
        last_node=(text(message.get("lastNodeId")), whole(message.get("lastNodeSequenceId"))),
        next_sequence=min((whole(node.get("sequenceId")) for node in nodes), default=None),
        has_base=True in released,
        has_horizon=False in released,
        actions=states,
        unfinished=frozenset(own.status for own in busy if not own.has_ended),
        position=None if x is None or y is None or is_lost else (x, y),
        heading=number(pose.get("theta")),
        map_id=text(pose.get("mapId")),
        is_localised=not is_lost,
        speed=math.hypot(*(number(velocity.get(axis)) or 0.0 for axis in ("vx", "vy"))),
        is_driving=bool(flag(message.get("driving"))),
        is_paused=bool(flag(message.get("paused"))),
        mode=mode,
        emergency_stop="" if stop.upper() == "NONE" else stop,
        is_field_violated=bool(flag(safety.get("fieldViolation"))),
        is_laden=bool(loads) if isinstance(loads, list) and "loads" not in ignore else None,
        battery=None if charge is None or charge < 0 else min(charge / 100, 1.0),
        is_charging=bool(flag(power.get("charging"))),
        reach=number(first(power, "reach", "range")),
        errors=tuple(map(_error, mappings(message.get("errors")))),
    )


def read_factsheet(message: Mapping[str, Any]) -> Factsheet:
    limits, features = mapping(message.get("protocolLimits")), mapping(message.get("protocolFeatures"))
    speed = number(first(mapping(message.get("physicalParameters")), "speedMax", "maximumSpeed")) or 0.0
    listed = [text(each.get("parameter")) for each in mappings(features.get("optionalParameters"))]
    interval = number(first(mapping(limits.get("timing")), "minOrderInterval", "minimumOrderInterval"))
    return Factsheet(
        speed if speed > 1e-3 else None,
        frozenset(name.rpartition(".")[2].lower() for name in listed) if listed else None,
        whole(mapping(first(limits, "maxArrayLens", "maximumArrayLengths")).get("order.nodes")),
        min(interval or 0.0, 5.0),
    )


def _action_states(entries: list[Mapping[str, Any]]) -> dict[str, ActionState]:
    """Of an id that is listed twice, an entry that has ended wins."""
    states: dict[str, ActionState] = {}
    for entry in entries:
        name, result = text(entry.get("actionId")), text(first(entry, "resultDescription", "actionResult"))
        if name not in states or not states[name].has_ended:
            states[name] = ActionState(text(entry.get("actionStatus")).upper(), result)
    return states


def _error(entry: Mapping[str, Any]) -> Error:
    references = mappings(entry.get("errorReferences"))
    return Error(
        text(entry.get("errorType")),
        text(entry.get("errorLevel")).upper(),
        text(first(entry, "errorDescription", "errorDescriptor")),
        tuple((text(each.get("referenceKey")), text(each.get("referenceValue"))) for each in references),
    )
