"""Which robot has the charge for which task, with the way on to a charger and a margin."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from opmatsp_ros.dispatch.robots.battery import MARGIN, Battery
from opmatsp_ros.dispatch.robots.record import RobotRecord
from opmatsp_ros.dispatch.settings import DispatchSettings
from opmatsp_ros.dispatch.tasks.coverage import own_costs
from opmatsp_ros.floor.base import Floats, Floor, Point, points
from opmatsp_ros.model import MAX_TASKS, Task

_SPARE = 0.01
"""Of a battery, for the step of a reading and for giving way."""
_QUEUE = 300.0
"""Seconds that a robot may have to wait for a charger."""
_AMPLE = 3.0
"""A robot with the charge for this many of the longest tasks is not checked until it is to be given one."""
_FORGETTING = 0.05


class _Metres(NamedTuple):
    there: Floats
    """From the nearest charger to each pod."""
    onward: Floats
    """From each pod, through its task, to the nearest charger."""
    handling: Floats
    pods: Floats


class Endurance:
    def __init__(self, floor: Floor) -> None:
        self.typical = 0.0
        """The metres from a robot through a usual task to a charger."""
        self._floor, self._chargers = floor, tuple[Point, ...]()
        self._parking: Sequence[Point] = ()
        self._known: dict[tuple[Point, Point, Point], tuple[float, float]] = {}

    def use(self, chargers: Iterable[Point], parking: Sequence[Point] = ()) -> None:
        """The chargers that robots can count on, and the places that they may be parked at first."""
        if (places := (tuple(chargers), parking)) != (self._chargers, self._parking):
            (self._chargers, self._parking), self._known = places, {}

    def spare(self, record: RobotRecord, now: float, settings: DispatchSettings) -> float:
        """Its charge above the reserve once its committed work is done."""
        assert record.battery is not None
        used = _drain(record, record.battery, record.metres_left(now), 0.0)
        return float(record.battery.level - used - settings.reserve)

    def spare_metres(self, record: RobotRecord, now: float, settings: DispatchSettings) -> float:
        """That it could then drive, with the margin."""
        if record.battery is None:
            return math.inf
        spare = self.spare(record, now, settings) - _SPARE
        return float(spare / _drain(record, record.battery, 1.0, 0.0))

    def usual_need(self, record: RobotRecord) -> float:
        assert record.battery is not None
        return float(_drain(record, record.battery, self.typical, _QUEUE) + _SPARE)

    def needs(self, record: RobotRecord, tasks: Sequence[Task], start: Point | None) -> Floats:
        """The charge that each task takes from `start`, or else from the charger nearest to its pod."""
        return self._needs(record, self._metres(tasks), start)

    def _needs(self, record: RobotRecord, metres: _Metres, start: Point | None) -> Floats:
        assert record.battery is not None
        legs = metres.there if start is None else self._floor.table(points([start]), metres.pods)[0]
        needs: Floats = (
            _drain(record, record.battery, legs + metres.onward, metres.handling + _QUEUE) + _SPARE
        )
        return needs

    def affords(
        self, record: RobotRecord, tasks: Sequence[Task], now: float, settings: DispatchSettings
    ) -> int:
        """How many of these it can do in turn."""
        if record.battery is None:
            return len(tasks)
        spare, here = self.spare(record, now, settings), record.end
        for count, task in enumerate(tasks):
            if self.needs(record, [task], here)[0] > spare:
                record.battery.is_scarce = True
                return count
            if count + 1 < len(tasks):
                metres = (
                    self._floor.distances(points([here]), points([task.pod]))[0]
                    + own_costs(self._floor, [task])[0]
                )
                spare, here = spare - _drain(record, record.battery, metres, task.handling_time), task.end
        return len(tasks)

    def too_low(
        self, records: Iterable[RobotRecord], tasks: Sequence[Task], now: float, settings: DispatchSettings
    ) -> dict[str, list[str]]:
        """Task id -> the robots that could not do it next."""
        found: dict[str, list[str]] = {}
        limited = [(record, record.battery) for record in records if record.battery and record.robot]
        if not limited or not tasks:
            return found
        metres = self._metres(tasks)
        longest, usual = (metres.there + metres.onward).max(), float((metres.there + metres.onward).mean())
        self.typical += (usual - self.typical) * (_FORGETTING if self.typical else 1.0)
        for record, battery in limited:
            spare = self.spare(record, now, settings)
            if battery.is_scarce or spare < _AMPLE * (_drain(record, battery, longest, _QUEUE) + _SPARE):
                for index in np.flatnonzero(self._needs(record, metres, record.end) > spare).tolist():
                    found.setdefault(tasks[index].id, []).append(record.id)
        return found

    def beyond_range(
        self, records: Iterable[RobotRecord], settings: DispatchSettings, tasks: Sequence[Task]
    ) -> dict[str, str]:
        """Task id -> why none of the robots that are capable of it could do it on a full battery."""
        known = [record for record in records if record.robot]
        if not (self._chargers and tasks and any(record.battery for record in known)):
            return {}
        least, metres = np.full(len(tasks), np.inf), self._metres(tasks)
        for record in known:
            able = np.array([not t.needs or bool(record.robot and record.robot.can_do(t)) for t in tasks])
            limited = record.battery is not None and record.battery.is_known
            np.minimum(least, self._needs(record, metres, None) if limited else 0.0, out=least, where=able)
            if (least <= settings.charge_to - settings.reserve).all():
                return {}
        room = settings.charge_to - settings.reserve
        return {
            tasks[t].id: f"no full battery would do: its {metres.there[t] + metres.onward[t]:,.0f} m from a "
            f"charger and back to one take {least[t]:.0%} with the margin, and {room:.0%} lie between "
            "reserve and charge_to"
            for t in np.flatnonzero((least > room) & (least < np.inf)).tolist()
        }

    def _metres(self, tasks: Sequence[Task]) -> _Metres:
        keys = [(task.pod, task.destination, task.end) for task in tasks]
        if len(self._known) > MAX_TASKS:
            self._known = {}
        if new := {key: task for key, task in zip(keys, tasks, strict=True) if key not in self._known}:
            chargers, pods, ends = (
                points(self._chargers),
                points(k[0] for k in new),
                points(k[2] for k in new),
            )
            there, home = (
                _nearest(self._floor.table(chargers, pods).T),
                _nearest(self._floor.table(ends, chargers)),
            )
            if self._parking and self._chargers:
                parking = points(self._parking)
                way_back = _nearest(self._floor.table(parking, chargers)).max()
                home = np.maximum(home, _nearest(self._floor.table(ends, parking)) + way_back)
            onward = home + own_costs(self._floor, list(new.values()))
            self._known.update(zip(new, zip(there.tolist(), onward.tolist(), strict=True), strict=True))
        there, onward = np.array([self._known[key] for key in keys]).reshape(-1, 2).T
        return _Metres(
            there, onward, np.array([task.handling_time for task in tasks]), points(key[0] for key in keys)
        )


def _nearest(table: Floats) -> Floats:
    """Of each row; 0 where there is none."""
    least = table.min(axis=1, initial=np.inf)
    return np.where(least < np.inf, least, 0.0)


def _drain(record: RobotRecord, battery: Battery, metres: Any, standing: Any) -> Any:
    assert record.robot is not None
    per_metre = battery.per_metre + battery.per_second * record.pace.value / record.robot.speed
    return (1 + MARGIN) * (metres * per_metre + standing * battery.per_second)
