"""One vehicle, as the allocator is to see it."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from opmatsp_ros.dispatch import Follower
from opmatsp_ros.dispatch.values import FEATURES
from opmatsp_ros.model import Robot
from opmatsp_ros.names import topic_name
from opmatsp_ros.robot.vda5050.edges import Traits
from opmatsp_ros.robot.vda5050.layout import Layout
from opmatsp_ros.robot.vda5050.link import Link
from opmatsp_ros.robot.vda5050.pilot import Pilot
from opmatsp_ros.robot.vda5050.reading import State
from opmatsp_ros.robot.vda5050.routes import FreeRoute, ReleasedRoute
from opmatsp_ros.robot.vda5050.work import Work
from opmatsp_ros.traffic.control import Progress, Release

NO_BROKER, AWAITS = "the broker is away", "it waits to hear"
"""Causes that all vehicles have at once, and that are therefore not logged for each."""

_LASTING = 3.0
"""Seconds after which a passing cause is worth telling."""
_LONGEST_REST = 60.0
_SPEEDS = 0.3, 1.0, 10.0
"""The least reported speed that counts, the guess until there is one, and the most."""
_TELLING_CHARGE = 0.2
"""Above it, the reach that a vehicle reports gives its range."""


class Sighting(NamedTuple):
    robot: Robot
    features: tuple[str, ...]
    is_held: bool
    """Whether it can take no task, and cannot give way."""
    cause: str


class Vehicle:
    def __init__(
        self, link: Link, layout: Layout, folder: Path, warn: Callable[[str], None], now: float
    ) -> None:
        self.id, self.link, self._layout, self._warn = link.address.serial, link, layout, warn
        name = topic_name(self.id)
        self.follower = Follower(self.id, folder / f"{name}.tickets.json", reports_lifts=True)
        self._pilot = Pilot(link, layout, FreeRoute(layout, link.settings.lookahead), now)
        self.work = Work(link, self._pilot, self.follower, layout.floor, folder / f"{name}.stage.json")
        self.cause, self.is_held = "", True
        self._released: ReleasedRoute | None = None
        self._fastest, self._range = 0.0, link.settings.range
        self._faults, self._rest_until = self.work.faults, -math.inf
        self._passing_since, self._is_away = now, False

    @property
    def speed(self) -> float:
        return self.link.settings.speed or self.link.factsheet.speed or self._fastest or _SPEEDS[1]

    def use_traffic(self, now: float) -> None:
        self._released = self._pilot.route = ReleasedRoute(
            self.id, self._layout.floor, self.link.settings.lookahead
        )
        if self._pilot.recovery is None:
            self._pilot.interrupt("traffic control has begun", now)

    def receive_release(self, release: Release) -> None:
        if self._released:
            self._released.receive(release)

    def hear(self, state: State, now: float) -> None:
        self.link.hear(state, now)
        self._pilot.hear(state)
        self.work.hear(state)
        if state.speed >= _SPEEDS[0]:
            self._fastest = max(self._fastest, round(min(state.speed, _SPEEDS[2]), 1))
        if self._range is None and (state.reach or 0) > 1 and (state.battery or 0) > _TELLING_CHARGE:
            self._range = round((state.reach or 0) / (state.battery or 1))

    def step(self, now: float, order_to_wait: str = "") -> None:
        state, silence = self.link.state, self.link.silence(now)
        self._is_away = bool(silence)
        if state is None or silence:
            self.link.search(now)
            self._passing_since = now
            self._tell(silence, True, is_news=silence != NO_BROKER)
            return
        self._pilot.supervise(state, now)
        if self.work.faults is not self._faults:
            self._faults = self.work.faults
            self._rest_until = now + min(2.0 ** len(self._faults) - 1, _LONGEST_REST)
        if self.link.is_doubled(now):
            order_to_wait = "two vehicles seem to send under its serial number; give each its own"
        may_drive = not (state.disability or state.hold_up or order_to_wait or now < self._rest_until)
        self.work.step(state, Traits(False, self.speed, self.link.settings.follows_curves), may_drive, now)
        self._explain(state, order_to_wait, now)

    def sighting(self) -> Sighting | None:
        """None while it is away, so that the allocator loses it."""
        state, position, settings = self.link.state, self._pilot.position, self.link.settings
        if state is None or position is None or self._is_away:
            return None
        range_, charge_time = (None, None) if state.battery is None else (self._range, settings.charge_time)
        robot = Robot(
            self.id,
            position,
            self.speed,
            capabilities=settings.capabilities,
            battery=state.battery,
            range=range_,
            charge_time=charge_time,
        )
        features = tuple(each for each in FEATURES if each != "charge" or settings.charging != "never")
        return Sighting(robot, features, self.is_held, self.cause)

    def progress(self, now: float) -> Progress | None:
        if self._released is None or self._is_away:
            return None
        return self._released.report(self.cause if self.is_held else "", now)

    def _explain(self, state: State, order_to_wait: str, now: float) -> None:
        pilot, waited = self._pilot, self._pilot.order and self._pilot.order.waited
        if pilot.position is None:
            held = (
                state.disability
                or f"it reports no position, and its last node {state.last_node[0]!r} is not on the site"
            )
        else:
            held = state.disability or self.work.obstacle or order_to_wait
        if now < self._rest_until:
            held = held or f"{self._faults[-1]}; it is tried again shortly"
        passing = state.hold_up or (pilot.recovery.describe(now) if pilot.recovery else "")
        if not (passing or waited):
            self._passing_since = now
        has_lasted = now - self._passing_since > _LASTING
        if held or (passing and has_lasted):
            self._tell(held or passing, True, is_news=not held.startswith(AWAITS))
        else:
            self._tell("it has yet to acknowledge its order" if has_lasted else "", self.work.list is None)

    def _tell(self, cause: str, is_held: bool, is_news: bool = True) -> None:
        if is_news and cause and cause != self.cause:
            self._warn(f"vehicle {self.id!r}: {cause}")
        self.cause, self.is_held = cause, is_held
