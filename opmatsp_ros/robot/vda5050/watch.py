"""Noticing that a vehicle does not get on with its order."""

import math

from opmatsp_ros.floor.base import Point
from opmatsp_ros.robot.vda5050.order import Order
from opmatsp_ros.robot.vda5050.reading import Error, State
from opmatsp_ros.robot.vda5050.settings import VehicleSettings

_MOVED = 0.2
_TO_LIST = 3.0
"""Seconds for which a vehicle may show neither the order's nodes nor that it has arrived."""


class Watch:
    def __init__(self, settings: VehicleSettings) -> None:
        self._settings, self._seconds = settings, 0.0
        self._marks: object = None
        self._state: State | None = None
        self._position: Point | None = None
        self._old_errors: tuple[Error, ...] = ()

    def stall(self, state: State, order: Order | None, seconds: float) -> str:
        """What it has failed to do, if anything. Only a new state shows that. `order` is None if not ours."""
        marks = order and order.id, state.last_node, state.is_acting, state.has_base, state.has_order
        has_moved = state.position and (
            not self._position or math.dist(state.position, self._position) > _MOVED
        )
        is_waiting = order.is_done(state) or order.waited is not None if order else not state.has_order
        if marks != self._marks or has_moved or is_waiting or state.hold_up:
            self._marks, self._position, self._seconds = marks, state.position, 0.0
        self._seconds += seconds
        is_news, self._state = state is not self._state, state
        if order is None:
            self._old_errors = state.errors
        elif critical := [
            each for each in state.errors if each.level == "CRITICAL" and each not in self._old_errors
        ]:
            return f"it has the critical error {critical[0]}"
        if is_waiting or not is_news:
            return ""
        limit, failure = self._limit(state, f"node {order.end.id!r}" if order else "its order's end")
        return failure + state.last_error if self._seconds > limit else ""

    def _limit(self, state: State, place: str) -> tuple[float, str]:
        if state.is_acting or (state.unfinished and not state.has_base):
            limit = self._settings.action_timeout
            return limit, f"it has not finished its action in {limit:g} s"
        if state.has_base or state.is_driving:
            limit = self._settings.drive_timeout
            return limit, f"it has come no nearer to {place} in {limit:g} s"
        return _TO_LIST, f"it has dropped its order before {place}"
