"""One vehicle's end of the broker: what it last said, whether it is still there, and messages to it."""

import math
import secrets
from collections import Counter, deque
from collections.abc import Callable, Mapping
from datetime import datetime, timezone
from typing import Any, NamedTuple

from opmatsp_ros.floor.lanes.graph import Action
from opmatsp_ros.robot.vda5050.reading import Factsheet, State
from opmatsp_ros.robot.vda5050.settings import VehicleSettings
from opmatsp_ros.robot.vda5050.writing import Call, Update, Writer

Post = Callable[[str, Mapping[str, Any]], None]
"""Publishes a message on a topic, with QoS 0, or drops it."""

_REPEAT = 2.0
_OVERDUE = 0.8
_DOUBLED = 5, 10.0
"""A headerId that falls so often in so many seconds is that of two vehicles."""
_SEARCH = 1.0, 5.0
"""Seconds between requests to a vehicle that is not heard: at first, and at most."""


class Address(NamedTuple):
    prefix: str
    manufacturer: str
    serial: str


def new_id(kind: str) -> str:
    """No run of ours uses one twice."""
    return f"{kind}-{secrets.token_hex(6)}"


class Link:
    def __init__(self, address: Address, version: str, settings: VehicleSettings, post: Post) -> None:
        self.address, self.version, self.settings, self._post = address, version, settings, post
        self.state: State | None = None
        self.factsheet = Factsheet()
        self.heard = self.ordered = -math.inf
        self.breaks = 0
        """Rises whenever the vehicle may have restarted."""
        self._absence, self._searches = "it has sent no state yet", 0
        self._falls: deque[float] = deque(maxlen=_DOUBLED[0])
        self._is_elsewhere = False
        self._asked: dict[str, tuple[str, float]] = {}
        self._header_ids: Counter[str] = Counter()

    def hear(self, state: State, now: float) -> None:
        """A state outweighs the word of `connection`, which some vehicles never correct."""
        last = self.state.header_id if self.state else -1
        self.breaks += state.header_id <= last
        if state.header_id < last:
            self._falls.append(now)
        self.state, self.heard, self._absence, self._searches = state, now, "", 0
        self._is_elsewhere = False

    def is_doubled(self, now: float) -> bool:
        """Whether the count of its states has fallen more often than restarts explain."""
        return len(self._falls) == self._falls.maxlen and now - self._falls[0] < _DOUBLED[1]

    def interrupt(self, cause: str) -> None:
        """With a cause, the vehicle counts as away until its next state."""
        self.breaks += 1
        self._absence, self._searches = cause or self._absence, 0

    def leave(self, cause: str) -> None:
        """It is no longer ours to command, until its next state."""
        self.interrupt(cause)
        self._is_elsewhere = True

    def silence(self, now: float) -> str:
        """Why its last state can no longer be relied on, if so. It is asked before it comes to that."""
        if not self._absence and now - self.heard > self.settings.state_timeout:
            self.interrupt(f"it has sent no state for {self.settings.state_timeout:g} s")
        elif not self._absence and now - self.heard > _OVERDUE * self.settings.state_timeout:
            self.poll(now, _REPEAT)
        return self._absence

    def search(self, now: float) -> None:
        """Ask a silent vehicle for its state, ever less often."""
        self._searches += self.poll(now, min(_SEARCH[0] * 2 ** min(self._searches, 9), _SEARCH[1]))

    def poll(self, now: float, patience: float) -> bool:
        """Ask for a state, if none has come for so many seconds. The one that mattered may have been lost."""
        _, asked = self._asked.get("stateRequest", ("", -math.inf))
        return now - max(self.heard, asked) >= patience and bool(self.ask("stateRequest", now))

    def insist(self, kind: str, now: float) -> bool:
        """Ask again now and then, unless it is at work on the last request. Returns whether it was asked."""
        name, asked = self._asked.get(kind, ("", -math.inf))
        last = self.state.actions.get(name) if self.state else None
        is_due = now - asked >= _REPEAT and self.heard > asked and (last is None or last.has_ended)
        return is_due and bool(self.ask(kind, now))

    def ask(self, kind: str, now: float) -> str:
        """Send an instant action, and return its id; or nothing, in a mode that forbids it."""
        if self._is_elsewhere or (self.state is not None and not self.state.obeys):
            return ""
        writer = self._writer()
        # From 3.0 on, a vehicle lists every instant action until it is told to forget them.
        kinds = ["clearInstantActions", kind] if writer.is_3 and kind == "stateRequest" else [kind]
        calls = [Call(new_id(each), Action(each, "NONE")) for each in kinds]
        self._send("instantActions", writer.instant_actions(calls))
        self._asked[kind] = calls[-1].id, now
        return calls[-1].id

    def order(self, update: Update, now: float) -> None:
        self.ordered = now
        self._send("order", self._writer().order(update))

    def _writer(self) -> Writer:
        return Writer(
            self.version, self.settings, self.factsheet, (self.state and self.state.map_id) or "map"
        )

    def _send(self, topic: str, body: Mapping[str, Any]) -> None:
        header = {
            "headerId": self._header_ids[topic] % 2**32,
            "timestamp": f"{datetime.now(timezone.utc):%Y-%m-%dT%H:%M:%S.%f}"[:-3] + "Z",
            "version": self.version,
            "manufacturer": self.address.manufacturer,
            "serialNumber": self.address.serial,
        }
        self._header_ids[topic] += 1
        self._post("/".join((*self.address, topic)), {**header, **body})
