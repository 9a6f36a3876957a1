"""Sends robots to charge as a rule wishes, withholds them until they have enough, and calls them off."""

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from opmatsp_ros.dispatch.charging import rules
from opmatsp_ros.dispatch.charging.chargers import Charger, Chargers
from opmatsp_ros.dispatch.charging.room import Room, can_make_room
from opmatsp_ros.dispatch.charging.rules import Rule, Wish
from opmatsp_ros.dispatch.charging.shortages import Shortages
from opmatsp_ros.dispatch.charging.stays import Stays
from opmatsp_ros.dispatch.robots.battery import Battery
from opmatsp_ros.dispatch.robots.record import ROUNDING, RobotRecord
from opmatsp_ros.dispatch.state import State
from opmatsp_ros.dispatch.tasks import trips
from opmatsp_ros.dispatch.tasks.journal import JournalError
from opmatsp_ros.model.checks import LARGEST

_REASON = "charging"
_LONGEST_STAY = 1.5, 300.0
"""A trip lasts at most this many times as long as filling up should take, and these seconds more."""
_TO_MAKE_ROOM = 30.0
"""Seconds."""
_TAKEN = 20.0
"""Metres farther that a free charger may be, and still be preferred to one that must be made free."""


class ChargingSupervisor:
    def __init__(self, state: State, make_rule: Callable[[State, Chargers], Rule]) -> None:
        self.chargers = Chargers(state)
        self._state, self._rule, self._shortages = state, make_rule(state, self.chargers), Shortages(state)
        self._stays, self._room = Stays(state, self.chargers), Room(state, self.chargers)
        self._next_review, self._is_behind = -math.inf, False
        self._reasons: dict[str, str] = {}
        self._begun: dict[str, tuple[Wish, float]] = {}
        """The wishes that another robot is making room for. They hold for a while, whatever the rule."""

    def note_failure(self, record: RobotRecord, said: str) -> None:
        """Before its trip is taken off the record."""
        record.pause_trips(self._state.now)
        if charger := self.chargers.of(record):
            self.chargers.avoid(
                charger, f"robot {record.id!r} could not get onto it ({said or 'no reason given'})"
            )

    def review(self) -> bool:
        """Returns whether it has changed which robots are withheld."""
        state = self._state
        self._is_behind = state.now < self._next_review - ROUNDING
        if self._is_behind:
            return False
        state.fleet.sync()
        records = [record for record in state.fleet.records.values() if record.battery or record.trip]
        if not (records or self._reasons or state.short_of_charge):
            return False
        self._next_review = state.now + rules.period(state)
        self.chargers.survey()
        self._shortages.review()
        self._reasons, before = {}, self._reasons
        with suppress(JournalError), state.ledger.transaction():  # It is tried again at the next step.
            for record in records:
                self._hold(record)
            self._grant(self._wishes(records))
        self._stays.forget_ended()
        for robot in before.keys() & state.fleet.records.keys():
            state.fleet.records[robot].withheld.pop(_REASON, None)
        for robot, reason in self._reasons.items():
            state.fleet.records[robot].withheld[_REASON] = reason
        state.fleet.sync()
        return self._reasons.keys() != before.keys()

    def due_in(self) -> float:
        state = self._state
        waits = [math.inf, self._next_review - state.now if self._is_behind else 0.0]
        for record in state.fleet.records.values() if self.chargers.all else ():
            if record.battery and record.trip:
                waits.append(self._stays.due_in(record, record.battery))
            elif record.battery and not record.work:
                waits += record.idle_since + rules.LULL - state.now, record.no_trip_until - state.now
        return min(wait for wait in waits if wait > ROUNDING)

    def _hold(self, record: RobotRecord, level: float = 0.0) -> None:
        """Watch its trip, and withhold it until it has that charge, and is low no more."""
        state, stay = self._state, record.trip and self._stays.watch(record, record.trip)
        if not (stay and record.battery and (charger := self.chargers.of(record))):
            return
        if charger.blocker and stay.arrived is None:
            self._room.make(charger, charger.blocker)
        low = state.settings.reserve + rules.LOW * state.endurance.usual_need(record)
        wanted = self._shortages.levels.get(record.id, (0.0,))[0]
        stay.level = min(max(stay.level, level, low, wanted), state.settings.charge_to)
        if not record.battery.has_reached(stay.level):
            doing = "is on its way to charger" if stay.arrived is None else "is charging at"
            self._reasons[record.id] = f"{doing} {charger.place.name!r}"

    def _wishes(self, records: list[RobotRecord]) -> list[Wish]:
        state, able = self._state, []
        for record in records if self.chargers.all else ():
            if record.battery and self._may_go(record, record.battery):
                able.append((record, record.battery))
        wanted = self._shortages.levels
        first = [
            Wish(record, wanted[record.id][0], f"task {wanted[record.id][1]!r} needs more", 0.0)
            for record, _ in able
            if record.id in wanted and rules.is_nearly_free(state, record)
        ]
        wishes = {wish.record.id: wish for wish in self._rule.wishes(able)}
        for wish in first:
            other = wishes.get(wish.record.id, wish)
            wishes[wish.record.id] = wish._replace(level=max(wish.level, other.level))
        self._begun = {r.id: kept for r, _ in able if (kept := self._begun.get(r.id)) and state.now < kept[1]}
        wishes = {robot: wish for robot, (wish, _) in self._begun.items() if not wish.record.work} | wishes
        return sorted(wishes.values(), key=lambda wish: not wish.level)

    def _may_go(self, record: RobotRecord, battery: Battery) -> bool:
        return (
            "charge" in record.features
            and record.condition in ("available", "withheld")
            and record.withheld.keys() <= {_REASON}
            and not (record.trip or (record.robot and record.robot.ready_in))
            and self._state.now >= record.no_trip_until - ROUNDING
            and battery.level < min(self._state.settings.charge_to, battery.plateau) - 0.01
        )

    def _grant(self, wishes: list[Wish]) -> None:
        left = self.chargers.working()
        for wish in wishes:
            record, battery = wish.record, wish.record.battery
            assert battery is not None
            if (charger := self._choose(wish, left)) is None:
                if wish.stops_work:
                    self._reasons[record.id] = "waits for a charger"
                continue
            left.remove(charger)
            if wish.level:
                self._reasons[record.id] = f"is to charge at {charger.place.name!r}"
            if record.work:
                continue
            if self._make_free(charger, record):
                self._send(wish, battery, charger)
            else:
                self._begun.setdefault(record.id, (wish, self._state.now + _TO_MAKE_ROOM))

    def _choose(self, wish: Wish, chargers: list[Charger]) -> Charger | None:
        """One that it can reach above its reserve; or, if there is none such, the nearest."""
        record, state = wish.record, self._state
        if not (usable := [charger for charger in chargers if self._may_have(wish, charger)]):
            return None
        working = self.chargers.working()
        metres = dict(zip(working, self.chargers.distances(record, working).tolist(), strict=True))
        spare = state.endurance.spare_metres(record, state.now, state.settings)
        reach = max(spare, min(min(metres.values()) + ROUNDING, LARGEST))
        taken = [bool(each.user or each.blocker not in (None, record)) for each in usable]
        lengths = np.array([metres[each] for each in usable])
        costs = np.where(lengths <= reach, lengths + _TAKEN * np.array(taken), np.inf)
        return usable[int(costs.argmin())] if costs.min() < np.inf else None

    def _may_have(self, wish: Wish, charger: Charger) -> bool:
        if charger.blocker and charger.blocker is not wish.record and not can_make_room(charger.blocker):
            return False
        if (user := charger.user) is None or (
            user.trip and user.trip.commitment and user.trip.commitment.recall
        ):
            return True
        is_free = user.id not in self._reasons and user.condition in ("available", "withheld")
        return (
            is_free
            and user.battery is not None
            and user.battery.level >= wish.displaces
            and can_make_room(user)
        )

    def _make_free(self, charger: Charger, record: RobotRecord) -> bool:
        """Returns whether it is."""
        ledger, user, blocker = self._state.ledger, charger.user, charger.blocker
        if user and user.trip:
            trips.call_off(ledger, user.trip, f"made room for robot {record.id!r}")
            return False
        return blocker is None or blocker is record or self._room.make(charger, blocker)

    def _send(self, wish: Wish, battery: Battery, charger: Charger) -> None:
        state, record = self._state, wish.record
        if record.trip:  # It has just been sent to make room.
            return
        seconds = math.ceil(_LONGEST_STAY[0] * (1 - battery.level) / battery.rate + _LONGEST_STAY[1])
        why = f"to charge at {charger.place.name!r} from {battery.level:.0%}, as {wish.why}"
        trips.send(state.ledger, record.id, charger.place, "charge", why, min(seconds, LARGEST))
        state.fleet.sync()
        self._hold(record, wish.level)
