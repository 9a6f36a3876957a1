"""A pick, a drop or the start of a charge that has been released: what it says, and what became of it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

from opmatsp_ros.floor.base import Point
from opmatsp_ros.floor.lanes.graph import Action
from opmatsp_ros.robot.vda5050 import lenient
from opmatsp_ros.robot.vda5050.order import AT_PLACE
from opmatsp_ros.robot.vda5050.reading import ActionState, State
from opmatsp_ros.robot.vda5050.writing import Node

PICK, DROP, CHARGE = "pick", "drop", "startCharging"

_USUAL = {"stationType": "floor", "loadType": "EPAL"}
"""2.x requires both."""
_NUMBERS = "height", "depth"
"""LIF writes every value as text."""


class Outcome(Enum):
    DONE = auto()
    NOT_BEGUN = auto()
    """Nothing has changed, so it may be asked for again."""
    FAILED = auto()
    """Nothing has changed either."""
    MISPLACED = auto()
    UNKNOWN = auto()


def action_at(node: Node, kind: str, own: Mapping[str, Any]) -> Action:
    """The node's parameters win over the vehicle's own."""
    offered = next((each for each in node.offers if each.type == kind), Action(kind))
    given = {key: value for key, value in offered.parameters if value not in (None, "")}
    numbers = {key: number for key in _NUMBERS if (number := lenient.number(given.get(key))) is not None}
    parameters = {**({} if kind == CHARGE else _USUAL), **own, **given, **numbers}
    blocking = "HARD" if offered.blocking == "NONE" else offered.blocking
    return Action(kind, blocking, parameters=tuple(parameters.items()))


@dataclass
class Handling:
    """The first four are stored."""

    id: str
    kind: str
    place: Point
    before: tuple[str, int]
    """The order that the vehicle had when this was sent."""
    breaks: int = -1
    recoveries: int = -1
    """The link's and the pilot's counts at that time."""
    status: ActionState | None = None

    @property
    def has_begun(self) -> bool:
        return self.status is not None and self.status.status != "WAITING"

    @property
    def has_ended(self) -> bool:
        return self.status is not None and self.status.has_ended

    def hear(self, state: State) -> None:
        if not self.has_ended:
            self.status = state.actions.get(self.id, self.status)

    def outcome(self, state: State, position: Point, breaks: int, recoveries: int) -> Outcome:
        """For a vehicle at rest. The base ended at the place, so one that got there is still there."""
        status, is_pick = self.status and self.status.status, self.kind == PICK
        was_disturbed = (breaks, recoveries) != (self.breaks, self.recoveries)
        if status == "FINISHED" or (self.kind == CHARGE and state.is_charging):
            return Outcome.DONE
        was_there = math.dist(position, self.place) <= AT_PLACE or (self.has_begun and not self.has_ended)
        if self.kind != CHARGE and state.is_laden == is_pick:
            if was_there and (was_disturbed or status != "FAILED"):
                return Outcome.DONE
            return Outcome.UNKNOWN if is_pick else Outcome.MISPLACED
        if status == "FAILED":
            return Outcome.NOT_BEGUN if was_disturbed else Outcome.FAILED
        # A vehicle that has restarted has no order, just like one that has never had any.
        never_got_it = not status and state.order == self.before and (self.before[0] or breaks == self.breaks)
        if never_got_it or not was_there or self.kind == CHARGE or state.is_laden is not None:
            return Outcome.NOT_BEGUN if was_disturbed else Outcome.FAILED
        return Outcome.UNKNOWN

    def describe(self, outcome: Outcome, state: State) -> str:
        """For one that has not ended well."""
        if self.status and self.status.status == "FAILED":
            errors = (str(each) for each in state.errors if ("actionId", self.id) in each.references)
            said = self.status.result or next(errors, "no reason given")
            load = {Outcome.UNKNOWN: ", yet it has a load", Outcome.MISPLACED: ", and it has no load"}
            return f"its {self.kind} has failed{load.get(outcome, '')}: {said}"
        cause = {
            Outcome.UNKNOWN: "and it reports no loads, so nobody knows whether it has the pod",
            Outcome.MISPLACED: "and it has no load",
        }
        return (
            f"the vehicle does not say how its {self.kind} ended, {cause.get(outcome, 'and has not done it')}"
        )
