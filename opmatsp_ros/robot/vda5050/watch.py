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
        self._position: Point | None = None
        self._old_errors: tuple[Error, ...] = ()

    def stall(self, state: State, order: Order | None, seconds: float) -> str:
        """What it has failed to do, if anything. `order` is None for one that is not ours."""
        marks = order and order.id, state.last_node, state.is_acting, state.has_base, state.has_order
        has_moved = state.position and (
            not self._position or math.dist(state.position, self._position) > _MOVED
        )
        is_waiting = order.is_done(state) or order.waited is not None if order else not state.has_order
        if marks != self._marks or has_moved or is_waiting or state.hold_up:
            self._marks, self._position, self._seconds = marks, state.position, 0.0
        self._seconds += seconds
        if order is None:
            self._old_errors = state.errors
        elif critical := [
            each for each in state.errors if each.level == "CRITICAL" and each not in self._old_errors
        ]:
            return f"it has the critical error {critical[0]}"
        return (
            ""
            if is_waiting
            else self._overdue(state, f"node {order.end.id!r}" if order else "its order's end")
        )

    def _overdue(self, state: State, place: str) -> str:
        settings, said = self._settings, f"; its last error is {state.errors[-1]}" if state.errors else ""
        if state.is_acting or (state.unfinished and not state.has_base):
            limit, what = (
                settings.action_timeout,
                f"it has not finished its action in {settings.action_timeout:g} s",
            )
        elif state.has_base or state.is_driving:
            limit, what = (
                settings.drive_timeout,
                f"it has come no nearer to {place} in {settings.drive_timeout:g} s",
            )
        else:
            limit, what = _TO_LIST, f"it has dropped its order before {place}"
        return what + said if self._seconds > limit else ""
