"""The site's chargers: which are taken, and which do not charge."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from opmatsp_ros.dispatch.robots.record import RobotRecord
from opmatsp_ros.dispatch.state import State
from opmatsp_ros.floor.base import Floats, Point, points, snapped
from opmatsp_ros.floor.locations import NamedPoint
from opmatsp_ros.floor.reach import onward
from opmatsp_ros.model import Trip
from opmatsp_ros.model.listing import quoted

NEAR = 0.75
"""Metres within which a robot stands on a charger. Nav2 may stop 0.65 m from its goal."""
_AVOIDED = 600.0
"""Seconds for which a charger that has failed is left alone. Each further time doubles it, up to an hour."""
_LONGEST_AVOIDED = 3_600.0


@dataclass(eq=False)
class Charger:
    place: NamedPoint
    stand: Point
    """Where a robot stands for it."""
    user: RobotRecord | None = None
    """The robot that has a trip to it."""
    blocker: RobotRecord | None = None
    """One that stands on it without such a trip, and is not just passing."""
    fault: str = ""
    faults: int = 0
    avoided_until: float = 0.0

    def holds(self, record: RobotRecord) -> bool:
        return record.robot is not None and math.dist(record.robot.position, self.stand) <= NEAR


class Chargers:
    def __init__(self, state: State) -> None:
        self._state, places = state, state.locations.with_role("charger")
        stands = snapped(state.floor, points(places)).tolist() if places else []
        self.all = [Charger(place, (x, y)) for place, (x, y) in zip(places, stands, strict=True) if x == x]
        self.parking: Sequence[Point] = state.locations.with_role("parking")
        self._by_place = {tuple(charger.place): charger for charger in self.all}
        self.stands = points(charger.stand for charger in self.all)
        state.endurance.use(charger.place for charger in self.all)
        if off := [place.name for place in places if tuple(place) not in self._by_place]:
            state.warnings.append(
                f"the chargers {quoted(off)} are off the floor, so no robot is sent to them"
            )

    def working(self) -> list[Charger]:
        return [charger for charger in self.all if charger.avoided_until <= self._state.now]

    def of(self, record: RobotRecord) -> Charger | None:
        """The one that its trip is to."""
        trip = record.trip and record.trip.task
        return (
            self._by_place.get(tuple(trip.pod))
            if isinstance(trip, Trip) and trip.purpose == "charge"
            else None
        )

    def survey(self) -> None:
        """Bring `user` and `blocker` up to date."""
        records = self._state.fleet.records.values()
        for each in self.all:
            each.user = each.blocker = None
        for record in records:
            if (charger := self.of(record)) and record.condition != "lost":
                charger.user = record
        standing = [
            r for r in records if not r.left and (not r.work or r.condition == "lost" or r.standstill)
        ]
        seen = [(record, record.robot.position) for record in standing if record.robot]
        if seen and self.all:
            gaps = np.linalg.norm(points(place for _, place in seen)[:, None] - self.stands, axis=2)
            for row in np.flatnonzero(gaps.min(axis=1) <= NEAR).tolist():
                charger, record = self.all[int(gaps[row].argmin())], seen[row][0]
                if charger.user is not record and (record.condition == "lost" or self.of(record) is None):
                    charger.blocker = record
        # With none left, the nearest is still the best place to end up near.
        parking = self.parking if self._state.traffic.outlooks else ()
        self._state.endurance.use((charger.place for charger in self.working() or self.all), parking)

    def avoid(self, charger: Charger, fault: str) -> None:
        seconds = min(_AVOIDED * 2 ** min(charger.faults, 8), _LONGEST_AVOIDED)
        charger.fault, charger.faults, charger.avoided_until = (
            fault,
            charger.faults + 1,
            self._state.now + seconds,
        )
        self._state.warnings.append(
            f"charger {charger.place.name!r} is avoided for {seconds:g} s: {fault}; check both"
        )

    def distances(self, record: RobotRecord, chargers: list[Charger]) -> Floats:
        """From where its work ends. Infinite to those that it cannot get to, or back from."""
        state, start, places = (
            self._state,
            points([record.end]),
            points(charger.place for charger in chargers),
        )
        metres, here = np.array(state.floor.table(start, places)[0]), state.floor.regions(start)
        metres[~np.isin(state.floor.regions(places), [here[0], onward(state.floor, here)[0]])] = np.inf
        if access := state.traffic.access:
            metres[[record.id in access.barred(each.place, each.place) for each in chargers]] = np.inf
        return metres
