"""Each trip from when it is sent: whether its robot gets there and charges, and when it is over."""

import math
from dataclasses import dataclass

from opmatsp_ros.dispatch.charging.chargers import Charger, Chargers
from opmatsp_ros.dispatch.charging.room import can_make_room
from opmatsp_ros.dispatch.robots.battery import Battery
from opmatsp_ros.dispatch.robots.record import RobotRecord
from opmatsp_ros.dispatch.state import State
from opmatsp_ros.dispatch.tasks import trips
from opmatsp_ros.dispatch.tasks.entry import Entry
from opmatsp_ros.floor.base import points

_PATIENCE = 120.0
"""Seconds without a rise before a charger counts as dead, or as long as three steps of 1 % should take."""
_STEPS = 0.03
_RISE = 0.002
_PLATEAU = 0.8, 0.9
"""A battery that stops above the first is as full as it gets; and above the second, if it never rose."""


@dataclass
class Stay:
    """Times are on the ledger's clock."""

    trip: str
    sent: float
    drive: float
    """The seconds that the way there should take."""
    level: float = 0.0
    """Below it, the robot gets no task."""
    arrived: float | None = None
    first: float = math.inf
    """The charge on arrival, and until then the lowest."""
    highest: float = 0.0
    rose: float = 0.0

    def watch(self, level: float, is_there: bool, now: float) -> None:
        """A robot that gains charge is on its charger, wherever it seems to be."""
        if self.arrived is None:
            self.first = min(self.first, level)
            if is_there or level > self.first + _STEPS:
                self.arrived, self.rose, self.first, self.highest = now, now, level, level
        elif level >= self.highest + _RISE:
            self.highest, self.rose = level, now


class Stays:
    """None of this is stored: after a restart, each trip is watched afresh."""

    def __init__(self, state: State, chargers: Chargers) -> None:
        self._state, self._chargers = state, chargers
        self._stays: dict[str, Stay] = {}

    def watch(self, record: RobotRecord, entry: Entry) -> Stay | None:
        """Call the trip off if it is over, inside a transaction. Returns a stay to charge that goes on."""
        state, battery, charger = self._state, record.battery, self._chargers.of(record)
        if entry.commitment is None or entry.commitment.recall or record.condition == "awaited":
            return None
        if record.condition == "lost":
            trips.call_off(state.ledger, entry, "its robot was lost", has_failed=True)
        elif self._is_astray(record, entry, stay := self._stay_of(record, entry)):
            record.pause_trips(state.now)
            trips.call_off(state.ledger, entry, "its robot does not get there", has_failed=True)
        elif charger and battery:
            stay.watch(battery.level, charger.holds(record), state.now)
            if not (ending := self._ending(record, battery, charger, stay, entry.task.handling_time)):
                return stay
            battery.note_charge(stay.highest - stay.first, stay.rose - (stay.arrived or 0.0))
            trips.call_off(state.ledger, entry, ending, has_failed=charger.avoided_until > state.now)
        elif entry.task.handling_time and state.now - stay.sent > _PATIENCE:
            trips.call_off(state.ledger, entry, "its charger, or its robot's charge, is no longer known")
        return None

    def forget_ended(self) -> None:
        self._stays = {r: stay for r, stay in self._stays.items() if stay.trip in self._state.ledger.open}

    def due_in(self, record: RobotRecord, battery: Battery) -> float:
        """Seconds until it has enough, or is full."""
        if (stay := self._stays.get(record.id)) is None or stay.arrived is None:
            return math.inf
        ahead = (
            level for level in (stay.level, self._state.settings.charge_to) if not battery.has_reached(level)
        )
        return (min(ahead, default=math.inf) - battery.level) / battery.rate

    def _stay_of(self, record: RobotRecord, entry: Entry) -> Stay:
        if (stay := self._stays.get(record.id)) is None or stay.trip != entry.task.id:
            assert record.robot is not None
            metres = float(self._state.floor.distances(points([record.end]), points([entry.task.pod]))[0])
            drive = metres / record.robot.speed if metres < math.inf else 0.0
            stay = self._stays[record.id] = Stay(entry.task.id, self._state.now, drive)
        return stay

    def _is_astray(self, record: RobotRecord, entry: Entry, stay: Stay) -> bool:
        state, settings, place = self._state, self._state.settings, entry.task.pod
        if stay.arrived is not None:
            return False
        if (access := state.traffic.access) and record.id in access.barred(place, place):
            return True
        allowed = settings.overdue_factor * stay.drive * max(record.pace.value, 1.0) + settings.overdue_grace
        return state.now - stay.sent > allowed

    def _ending(
        self, record: RobotRecord, battery: Battery, charger: Charger, stay: Stay, longest: float
    ) -> str:
        """Why the trip is over, if it is."""
        state, charged = self._state, f"charged to {battery.level:.0%}"
        if battery.has_reached(state.settings.charge_to):
            return charged
        if stay.arrived is None:
            other = charger.blocker
            return f"robot {other.id!r} stands on its charger" if other and not can_make_room(other) else ""
        if has_risen := stay.highest > stay.first:
            charger.fault, charger.faults = "", 0
        if state.now - stay.rose <= max(_PATIENCE, _STEPS / battery.rate):
            return f"{charged}, in the time that it had" if state.now - stay.arrived > longest else ""
        if battery.level < _PLATEAU[not has_risen]:
            self._chargers.avoid(
                charger, f"robot {record.id!r} has gained nothing on it for {state.now - stay.rose:.0f} s"
            )
            return f"charger {charger.place.name!r} does not charge"
        battery.plateau = battery.level
        state.warnings.append(
            f"robot {record.id!r} charges no further than {battery.level:.0%}, which now counts as full for "
            "it; set charge_to below that"
        )
        return charged
