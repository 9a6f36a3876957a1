"""Moving an idle robot off a charger that another needs."""

import numpy as np

from opmatsp_ros.dispatch.charging.chargers import Charger, Chargers
from opmatsp_ros.dispatch.robots.record import RobotRecord
from opmatsp_ros.dispatch.state import State
from opmatsp_ros.dispatch.tasks import trips
from opmatsp_ros.floor.base import Point, points, snapped
from opmatsp_ros.model.checks import LARGEST

_ROOM = 1.5
"""Metres that such a robot keeps from chargers and from other robots."""
_AROUND = np.array([r * np.exp(0.25j * np.pi * k) for r in (2, 3, 5, 8) for k in range(8)]).round(2)
_FARTHEST_PARKING = 30.0


def can_make_room(record: RobotRecord) -> bool:
    return _gives_way(record) or ("park" in record.features and record.condition in ("available", "withheld"))


class Room:
    def __init__(self, state: State, chargers: Chargers) -> None:
        self._state, self._chargers = state, chargers

    def make(self, charger: Charger, blocker: RobotRecord) -> bool:
        """Returns whether that can be left to traffic control. It runs inside a transaction."""
        state = self._state
        if _gives_way(blocker):
            return True
        if not (blocker.trip or blocker.work) and state.now >= blocker.no_trip_until:
            if (place := self._place_aside(blocker)) is not None:
                trips.send(
                    state.ledger, blocker.id, place, "park", f"to make room on charger {charger.place.name!r}"
                )
                state.fleet.sync()
            elif charger.avoided_until <= state.now:
                self._chargers.avoid(charger, f"robot {blocker.id!r} stands on it, and has nowhere to go")
        return False

    def _place_aside(self, record: RobotRecord) -> Point | None:
        """A parking place nearby, or else any free floor."""
        state, floor, here = self._state, self._state.floor, points([record.end])
        others = [r.trip.task.pod if r.trip else r.end for r in state.fleet.records.values() if r.robot]
        taken = np.vstack([points(others), self._chargers.stands])
        around = snapped(floor, here + np.column_stack([_AROUND.real, _AROUND.imag]))
        around = around[np.isfinite(around[:, 0])]
        affordable = min(
            _FARTHEST_PARKING, state.endurance.spare_metres(record, state.now, state.settings) / 4
        )
        for places, farthest in (
            (self._chargers.parking, affordable),
            ([(x, y) for x, y in around.tolist()], LARGEST),
        ):
            if places:
                spots = points(places)
                is_free = np.linalg.norm(spots[:, None] - taken, axis=2).min(axis=1) >= _ROOM
                is_free &= floor.regions(spots) == floor.regions(here)[0]
                metres = np.where(is_free, floor.table(here, spots)[0], np.inf)
                if metres.min() <= farthest:
                    return places[int(metres.argmin())]
        return None


def _gives_way(record: RobotRecord) -> bool:
    return record.outlook is not None and record.outlook.finishes is not None
