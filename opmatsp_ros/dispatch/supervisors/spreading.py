"""With `spread`, idle robots move to where recent tasks suggest that the next will be."""

import math
from contextlib import suppress

import numpy as np

from opmatsp_ros.dispatch.robots.record import ROUNDING, RobotRecord
from opmatsp_ros.dispatch.state import State
from opmatsp_ros.dispatch.tasks import trips
from opmatsp_ros.dispatch.tasks.journal import JournalError
from opmatsp_ros.floor.base import Floats, Point, points, snapped
from opmatsp_ros.floor.reach import onward

PRICE = 0.35
"""Metres of future legs that each metre of a move must be expected to save."""
PLACES = 60
"""Of the recent pods, the latest so many are places to move to."""
_FEWEST_PODS = 8
_PERIOD = 1.0
"""Seconds between two looks, at least. One is taken only if a robot has got work or come free."""
_AMPLE = 4.0
"""A robot's battery must last this many times as far as its move."""


class SpreadingSupervisor:
    """Each recent pod stands for a future one, which its nearest robot will fetch. Moves shorten the legs."""

    def __init__(self, state: State) -> None:
        self._state, self._next, self._is_behind = state, -math.inf, False
        self._idle: set[str] = set()

    def review(self) -> None:
        state = self._state
        if not state.settings.spread or state.ledger.offered or len(state.recent_pods) < _FEWEST_PODS:
            self._is_behind = False
            return
        idle = state.fleet.idle()
        self._is_behind = {record.id for record in idle} != self._idle
        if self._is_behind and state.now >= self._next - ROUNDING:
            self._idle, self._next, self._is_behind = {r.id for r in idle}, state.now + _PERIOD, False
            movers = [r for r in idle if may_spread(r) and not r.trip and state.now >= r.no_trip_until]
            with suppress(JournalError), state.ledger.transaction():
                for record, place in self._moves(movers, len(idle)) if movers else ():
                    trips.send(state.ledger, record.id, place, "park", "to wait where work is likely")
            state.fleet.sync()

    def due_in(self) -> float:
        return self._next - self._state.now if self._is_behind else math.inf

    def _moves(self, movers: list[RobotRecord], idle: int) -> list[tuple[RobotRecord, Point]]:
        """The best move first, and so on while any pays. A robot stays idle for about `idle` tasks."""
        state, floor = self._state, self._state.floor
        pods = points(state.recent_pods)
        places = np.unique(snapped(floor, pods[-PLACES:]), axis=0)
        places = places[np.isfinite(places[:, 0])]
        everyone = [*movers, *(record for record in state.fleet.available() if record not in movers)]
        starts = points(r.trip.task.pod if r.trip else r.end for r in everyone)
        waits = np.array([r.ready_in(state.now) * r.robot.speed if r.robot else 0.0 for r in everyone])
        legs, from_places = floor.table(starts, pods) + waits[:, None], floor.table(places, pods)
        far = 2 * max(each.max(where=each < np.inf, initial=0.0) for each in (legs, from_places))
        legs, from_places = (
            np.vstack([legs, np.full(len(pods), far)]).clip(max=far),
            from_places.clip(max=far),
        )
        costs = PRICE * self._ways(movers, places)
        moves: list[tuple[RobotRecord, Point]] = []
        while True:
            nearest, (least, second) = legs.argmin(axis=0), np.partition(legs, 1, axis=0)[:2]
            # What a place saves with every robot where it is, and what is lost by the mover's leaving.
            saved = np.maximum(least - from_places, 0.0).sum(axis=1)
            lost = np.minimum(second, from_places) - np.minimum(least, from_places)
            is_its = nearest == np.arange(len(movers))[:, None]
            gains = (saved - is_its @ lost.T) * idle / len(pods) - costs
            if not gains.max(initial=0.0) > 0:
                return moves
            mover, place = np.unravel_index(gains.argmax(), gains.shape)
            moves.append((movers[mover], (float(places[place, 0]), float(places[place, 1]))))
            legs[mover], costs[mover], costs[:, place] = from_places[place], np.inf, np.inf

    def _ways(self, movers: list[RobotRecord], places: Floats) -> Floats:
        """Metres, or infinity where a robot could not come back, is kept out, or lacks the charge."""
        state, floor, starts = self._state, self._state.floor, points(record.end for record in movers)
        spare = [
            state.endurance.spare_metres(r, state.now, state.settings) if r.battery else np.inf
            for r in movers
        ]
        metres = np.array(floor.table(starts, places))
        metres[onward(floor, floor.regions(starts))[:, None] != floor.regions(places)] = np.inf
        metres[_AMPLE * metres > np.array(spare)[:, None]] = np.inf
        for column, (x, y) in enumerate(places.tolist()) if (access := state.traffic.access) else ():
            barred = access.barred((x, y), (x, y)) if access else ()
            metres[[record.id in barred for record in movers], column] = np.inf
        return metres


def may_spread(record: RobotRecord) -> bool:
    return "park" in record.features and record.condition == "available"
