"""All the vehicles on a broker: whose message is whose, and who belongs to this site."""

import re
from collections.abc import Callable, Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

from opmatsp_ros.errors import InputError
from opmatsp_ros.floor.base import Floor
from opmatsp_ros.model import MAX_ROBOTS
from opmatsp_ros.model.listing import quoted
from opmatsp_ros.names import topic_names
from opmatsp_ros.robot.vda5050 import lenient, reading
from opmatsp_ros.robot.vda5050.layout import Layout
from opmatsp_ros.robot.vda5050.link import Address, Link, Post
from opmatsp_ros.robot.vda5050.reading import State
from opmatsp_ros.robot.vda5050.settings import FleetSettings
from opmatsp_ros.robot.vda5050.vehicle import AWAITS, NO_BROKER, Vehicle

TOPICS = "state", "connection", "factsheet"
"""The last level of each that is read."""

_MOST_LINKS = 2 * MAX_ROBOTS


class Master:
    """Every `now` is in seconds on one steady clock. Each vehicle's files go into `folder`."""

    def __init__(
        self, floor: Floor, settings: FleetSettings, folder: Path, post: Post, warn: Callable[[str], None]
    ) -> None:
        self.vehicles: dict[str, Vehicle] = {}
        """By serial number: each that has sent a state from this site."""
        self.ignored: dict[str, str] = {}
        """Why the state of each other one is of no use, for as long as it sends any."""
        self._ignored_at: dict[str, float] = {}
        self.has_traffic = False
        self._layout, self._settings, self._folder, self._post, self._warn = (
            Layout(floor),
            settings,
            folder,
            post,
            warn,
        )
        self._heard: set[str] = set()
        """Of those that the settings name."""
        self._links: dict[Address, Link] = {}
        self._unheard: set[Address] = set()
        """Those that are to be asked for their first state."""
        self._is_first_start = not any(folder.glob("*.tickets.json"))
        self._awaited: dict[Address, float] = {}
        """Until when. At the first start, traffic control cannot know where an unheard vehicle stands."""
        self._warn_once = lru_cache(maxsize=4 * _MOST_LINKS)(warn)
        self._warned: dict[tuple[str, str], None] = {}

    def use_traffic(self, now: float) -> None:
        if not self.has_traffic:
            self.has_traffic = True
            for vehicle in self.vehicles.values():
                vehicle.use_traffic(now)

    def hear(self, topic: str, payload: bytes, is_retained: bool, now: float) -> None:
        """A bad message changes nothing. An empty one only clears what the broker has retained."""
        prefix, manufacturer, serial, kind = ["", "", "", *topic.rsplit("/", 3)][-4:]
        address = Address(prefix, manufacturer, serial)
        if serial in self._settings.vehicles:
            self._heard.add(serial)
        if not payload or kind not in TOPICS or not self._settings.of(serial).managed:
            return
        try:
            message = reading.parse(payload)
            if (named := lenient.text(message.get("serialNumber"))) not in ("", serial):
                raise InputError(f"its serialNumber is {named!r}, unlike its topic's")
            link = self._link(address, reading.read_version(message))
            if kind == "factsheet":
                link.factsheet = reading.read_factsheet(message)
            elif kind == "connection":
                link.interrupt(absence := reading.read_connection(message))
                if is_retained and not absence and self._is_first_start and address in self._unheard:
                    self._awaited.setdefault(address, now + link.settings.state_timeout)
            elif not is_retained:  # That may be of any age.
                self._hear_state(link, message, now)
        except InputError as error:
            self._complain(topic, serial if kind == "state" else "", str(error), now)

    def lose_broker(self) -> None:
        for link in self._links.values():
            link.interrupt(NO_BROKER)

    def step(self, now: float) -> None:
        for address in self._unheard:
            self._links[address].search(now)
        awaited = [each.serial for each, end in self._awaited.items() if each in self._unheard and now < end]
        order_to_wait = f"{AWAITS} from {quoted(awaited)}" if awaited and self.has_traffic else ""
        for vehicle in self.vehicles.values():
            vehicle.step(now, order_to_wait)
        for serial in [
            s for s, at in self._ignored_at.items() if now - at > self._settings.of(s).state_timeout
        ]:
            del self._ignored_at[serial]
            self.ignored.pop(serial, None)
        if self.danger:
            self._warn_once(self.danger)

    @property
    def danger(self) -> str:
        if self.has_traffic or sum(v.work.list is not None for v in self.vehicles.values()) < 2:
            return ""
        return (
            "there are several vehicles and no traffic control, so nothing keeps them apart; start with "
            "traffic:=true"
        )

    def misspelt(self) -> list[str]:
        """For each entry of the settings that is not heard, while a vehicle with nearly its name is."""
        unlisted = [serial for serial in self.vehicles if serial not in self._settings.vehicles]
        return [
            f"the settings name {entry!r}, which is not heard, and not {close[0]!r}; is that meant?"
            for entry in self._settings.vehicles
            if entry not in self._heard and (close := [s for s in unlisted if _bare(s) == _bare(entry)])
        ]

    def _link(self, address: Address, version: str) -> Link:
        if address not in self._links:
            if len(self._links) >= _MOST_LINKS:
                raise InputError(f"the limit is {_MOST_LINKS:,} vehicles on the broker; narrow `prefixes`")
            topic_names([address.serial])
            self._links[address] = Link(address, version, self._settings.of(address.serial), self._post)
            self._unheard.add(address)
        return self._links[address]

    def _hear_state(self, link: Link, message: Mapping[str, Any], now: float) -> None:
        serial, state = link.address.serial, reading.read_state(message, link.settings.ignore)
        self._unheard.discard(link.address)
        vehicle = self.vehicles.get(serial)
        if vehicle and vehicle.link is not link:
            if (
                not vehicle.link.silence(now)
                or vehicle.link.address.manufacturer != link.address.manufacturer
            ):
                raise InputError(f"its serial number is taken by {'/'.join(vehicle.link.address)!r}")
            link = self._move(vehicle.link, link.address)
        self._check_map(link, state)
        link.version = reading.read_version(message)
        if vehicle is None:
            vehicle = self._join(link, now)
            link.state = state
            link.ask("factsheetRequest", now)
        vehicle.hear(state, now)
        self.ignored.pop(serial, None)
        for error in state.errors:
            if error.level != "FATAL" and not error.references:
                self._warn_once(f"vehicle {serial!r} reports {error.type}")

    def _move(self, link: Link, address: Address) -> Link:
        """An upgrade changes a vehicle's prefix."""
        del self._links[link.address]
        link.address, link.factsheet = address, self._links[address].factsheet
        self._links[address] = link
        return link

    def _check_map(self, link: Link, state: State) -> None:
        """A vehicle on another level is another allocator's."""
        ours = {link.settings.map_id} if link.settings.map_id else self._layout.map_ids
        if ours and state.map_id and state.map_id not in ours:
            cause = (
                f"it is on map {state.map_id!r}, not {quoted(sorted(ours))}; if they are one, set its map_id"
            )
            link.leave(cause)
            raise InputError(cause)

    def _join(self, link: Link, now: float) -> Vehicle:
        serial = link.address.serial
        if len(self.vehicles) >= MAX_ROBOTS:
            raise InputError(f"the limit is {MAX_ROBOTS:,} vehicles")
        topic_names([*self.vehicles, serial])
        vehicle = self.vehicles[serial] = Vehicle(link, self._layout, self._folder, self._warn, now)
        if self.has_traffic:
            vehicle.use_traffic(now)
        return vehicle

    def _complain(self, topic: str, serial: str, cause: str, now: float) -> None:
        """Once for each topic and kind of fault, whatever the values in it."""
        key = topic[:200], cause.partition("'")[0]
        if key not in self._warned and len(self._warned) < 4 * _MOST_LINKS:
            self._warned[key] = None
            self._warn(f"ignoring messages on {lenient.text(topic)!r} like this one: {cause}")
        if serial and serial not in self.vehicles and len(self.ignored) < _MOST_LINKS:
            self.ignored[lenient.text(serial)], self._ignored_at[lenient.text(serial)] = cause, now


def _bare(serial: str) -> str:
    """Without case, punctuation and leading zeros. A fleet's serial numbers differ too little for more."""
    return re.sub(r"[\W_]|(?<!\d)0+(?=\d)", "", serial.casefold())
