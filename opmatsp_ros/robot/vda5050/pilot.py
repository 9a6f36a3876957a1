"""Taking one vehicle along its route, by orders, whatever becomes of them."""

import math
from collections.abc import Callable, Sequence

from opmatsp_ros.floor.base import Point
from opmatsp_ros.floor.lanes.graph import Action
from opmatsp_ros.robot.leg import LegError
from opmatsp_ros.robot.vda5050.edges import Traits
from opmatsp_ros.robot.vda5050.layout import Layout, Step
from opmatsp_ros.robot.vda5050.link import Link, new_id
from opmatsp_ros.robot.vda5050.order import Order
from opmatsp_ros.robot.vda5050.reading import State
from opmatsp_ros.robot.vda5050.recovery import Recovery
from opmatsp_ros.robot.vda5050.routes import Route, Stretch
from opmatsp_ros.robot.vda5050.watch import Watch
from opmatsp_ros.robot.vda5050.writing import Call, Node

Prepare = Callable[[Node], Call | None]
"""Gives the action for a stop's node, if any, just before that is sent."""

_POLL = 2.0
_OURS = "pick", "drop", "startCharging", "stopCharging"
_ON_NODE = 0.02
"""Metres from its first node within which a vehicle is left to its own tolerance."""
_SLACK = 0.1


class Pilot:
    """An order ends with its stop's action. So nothing is released beyond that, and it is never stitched."""

    def __init__(self, link: Link, layout: Layout, route: Route, now: float) -> None:
        self.route = route
        self.position: Point | None = None
        self.recovery: Recovery | None = Recovery(link, "it has just been heard", now, cancels=False)
        self.recoveries, self.fault = 0, ""
        """Whoever acts on the `fault` resets it."""
        self.order: Order | None = None
        self._link, self._layout, self._watch = link, layout, Watch(link.settings)
        self._is_closed, self._charging_for = False, 0.0
        self._seconds, self._last = 0.0, now
        self._start, self._restarted = (math.inf, math.inf), now

    def hear(self, state: State) -> None:
        if self.order:
            self.order.hear(state)
        if state.is_localised:
            last = (
                self.order.passed[0].position if self.order else self._layout.position_of(state.last_node[0])
            )
            self.position = state.position or last or self.position

    def is_at_rest(self, state: State) -> bool:
        return self.recovery is None and (self.order is None or self.order.is_done(state))

    def interrupt(self, cause: str, now: float, cancels: bool = True) -> Recovery:
        """Give the order up. There is no other until the vehicle stands."""
        if self.recovery is None:
            self.recovery, self.recoveries = Recovery(self._link, cause, now, cancels), self.recoveries + 1
        self.recovery.cancels |= cancels
        self.order, self._is_closed, self._charging_for = None, False, 0.0
        return self.recovery

    def fail(self, cause: str, now: float) -> None:
        self.fault = cause
        self.interrupt(cause, now).is_forced = True

    def supervise(self, state: State, now: float) -> None:
        """Call this at every step while the vehicle is heard."""
        self._seconds, self._last = min(now - self._last, 1.0), now
        stall = self._watch.stall(state, self.order, self._seconds)
        if self.position is not None:
            passed = self.order.passed[1] if self.order else 0 if self.recovery else self.route.sent
            self.route.observe(passed, self.position, self.is_at_rest(state))
        if self.recovery is None:
            self._check(state, stall, now)
        if (
            self.recovery
            and self.recovery.step(state, bool(stall), now)
            and state.is_localised
            and self.position
        ):
            self.recovery, self._start, self._restarted = None, self.position, now
            self.route.restart(self.position)

    def go(self, state: State, traits: Traits, prepare: Prepare, now: float) -> bool:
        """Release what may be. Returns whether the vehicle stands at its stop, where it has no action."""
        link, order = self._link, self.order
        if self.recovery or (order and (order.waited is not None or self._is_closed)):
            return False
        if now - link.ordered < link.factsheet.order_interval:
            return False
        try:
            stretch = self.route.stretch()
        except LegError as error:
            self.fail(str(error), now)
            return False
        if len(stretch.base) > 1:
            if steps := self._layout.steps(stretch.base, self.route.sent, traits):
                if self._may_leave(state, now):
                    self._release(steps, stretch, state, traits, prepare, now)
                return False
            self.route.sent += len(stretch.base) - 1
        if not self.is_at_rest(state):
            return False
        if order and order.has_horizon and (stretch.is_at_stop or not stretch.horizon):
            order.extend((), (), state, now)
            return False
        self.order = None if stretch.is_at_stop else order
        return stretch.is_at_stop

    def act(self, state: State, prepare: Prepare, now: float) -> None:
        """Have a vehicle that stands at its stop do the action there, by an order of one node."""
        (point, *_) = self.route.stretch().base
        if self._may_leave(state, now) and (call := prepare(self._layout.node_at(point))):
            self.order, self._is_closed = self._new_order(point, state, call), True
            self.order.extend((), (), state, now)

    def stop_charging(self, state: State, now: float) -> bool:
        """Returns whether it has stopped, or will by itself."""
        if not state.is_charging or self._link.settings.charging in ("order", "contact"):
            self._charging_for = 0.0
            return True
        self._charging_for += self._seconds
        if self._charging_for > self._link.settings.action_timeout:
            self.fail(f"it has not stopped charging in {self._charging_for:.0f} s", now)
        else:
            self._link.insist("stopCharging", now)
            self._link.poll(now, _POLL)
        return False

    def _may_leave(self, state: State, now: float) -> bool:
        """A vehicle may also charge as it drives."""
        return not self.is_at_rest(state) or self.stop_charging(state, now)

    def _check(self, state: State, stall: str, now: float) -> None:
        order = self.order
        if cause := self.route.must_stop or (state.disability if order else ""):
            has_tried = self._link.ordered >= self._restarted and state.is_idle and not state.disability
            is_futile = has_tried and math.dist(self.position or self._start, self._start) < _SLACK
            (self.fail if is_futile else self.interrupt)(cause, now)
        elif order is None:
            if not state.is_idle:
                self.interrupt("it has moved, or has taken an order of someone else", now, cancels=False)
        elif self._is_over(order, state):
            self.order, self._is_closed = None, False
        elif not order.is_known_to(state):
            self.interrupt("it has lost its order, as after a restart", now, cancels=False)
        elif cause := order.deliver(state, self._seconds, now) or stall:
            self.fail(cause, now)
        elif not (order.is_done(state) or state.hold_up):
            self._link.poll(now, _POLL)

    def _is_over(self, order: Order, state: State) -> bool:
        """Some vehicles forget an order as soon as they have finished it."""
        cannot_go_on = self._is_closed or state.is_charging or not order.is_known_to(state)
        return cannot_go_on and order.is_done(state) and not order.has_horizon

    def _release(
        self, steps: list[Step], stretch: Stretch, state: State, traits: Traits, prepare: Prepare, now: float
    ) -> None:
        most = (
            max(self._link.factsheet.most_nodes - 1, 1) if self._link.factsheet.most_nodes > 0 else math.inf
        )
        base = [_with_required(step) for count, step in enumerate(steps) if count < most]
        is_whole, horizon, last = len(base) == len(steps), [], base[-1].node
        if is_whole and stretch.is_at_stop and (call := prepare(last)):
            base[-1], self._is_closed = base[-1]._replace(node=last._replace(calls=(*last.calls, call))), True
        elif (
            is_whole
            and not stretch.is_at_stop
            and (count := min(self._link.settings.horizon, most - len(base)))
        ):
            horizon = self._layout.steps([stretch.base[-1], *stretch.horizon], 0, traits)[: int(count)]
        self.order = self.order or self._new_order(stretch.base[0], state)
        self.route.sent = self.route.sent + len(stretch.base) - 1 if is_whole else base[-1].number
        self.order.extend(base, horizon, state, now)

    def _new_order(self, point: Point, state: State, *calls: Call) -> Order:
        """The vehicle is not asked to turn before it counts as being on its first node."""
        node = self._layout.node_at(point)
        gap = math.dist(node.position, self.position or node.position)
        if state.is_charging and self._link.settings.charging == "order":
            calls = Call(new_id("stopCharging"), Action("stopCharging")), *calls
        deviation = round(gap + _SLACK, 3) if gap > _ON_NODE else None
        return Order(
            self._link, node._replace(heading=None, deviation=deviation, calls=calls), self.route.sent
        )


def _with_required(step: Step) -> Step:
    """With the actions that the site's file asks of every vehicle that passes."""

    def calls(offers: Sequence[Action]) -> tuple[Call, ...]:
        return tuple(
            Call(new_id("action"), each) for each in offers if each.required and each.type not in _OURS
        )

    number, edge, node = step
    return Step(number, edge._replace(calls=calls(edge.offers)), node._replace(calls=calls(node.offers)))
